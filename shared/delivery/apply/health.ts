import { valueAt } from "../../model/json.ts";
import { livesInTable } from "../../model/kinds.ts";
import { describeRef, type KubeObject, refOf } from "../../model/object.ts";
import type { Revision } from "../../model/revision.ts";
import { judgeHealth } from "../../render/health.ts";
import type { ComponentHealth } from "../../render/rendered.ts";
import type { ComponentInstance, ManifestSet } from "../state/inventory.ts";
import type { AdmissionServices } from "../state/services.ts";

/** Judges a component by its definitions. One that renders Applications is no healthier than they are. */
export async function judgeComponent(
  { cue }: Pick<AdmissionServices, "cue">,
  revision: Revision,
  { component, objects, withoutPostDispatch }: ManifestSet,
  lives: ReadonlyMap<number, KubeObject>,
): Promise<ComponentHealth> {
  if (!component) throw new Error("only a component's manifest set has health");
  const judged = objects.map(({ origin, object }, index) => ({ origin, ref: refOf(object), live: lives.get(index) }));
  const health = await judgeHealth(cue, { revision, component, objects: judged, withoutPostDispatch });
  const phaseOf = (live: KubeObject) =>
    valueAt(live, ["status", "skysail", "rolledBack"]) ? "rolled back" : valueAt(live, ["status", "status"]);
  const ailing = [...lives.values()].find(
    (live) => livesInTable(live) && live.kind === "Application" && phaseOf(live) !== "running",
  );
  if (!ailing) return health;
  return { ...health, healthy: false, message: `${describeRef(refOf(ailing))} is ${phaseOf(ailing)}` };
}

/** An observation that is missing never counts as healthy. */
export function unknownHealth(cause: string): ComponentHealth {
  return { healthy: false, workloadHealthy: false, message: `health unknown: ${cause}`, traits: [] };
}

/** Names the object that is not healthy, and why. Undefined if the instance is healthy. */
export function describeUnready({
  component,
  cluster,
  namespace,
  workload,
  health,
}: ComponentInstance): string | undefined {
  if (health.healthy) return undefined;
  const trait = health.traits.find(({ healthy, pending }) => !healthy && !pending);
  const part =
    health.workloadHealthy && trait ? `trait ${trait.type}` : workload && `${workload.kind} ${workload.name}`;
  const cause = (health.workloadHealthy && trait?.message) || health.message;
  return [`component ${component} in ${cluster}/${namespace} is not healthy`, part, cause].filter(Boolean).join(": ");
}
