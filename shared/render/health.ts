import type { Cue } from "../cue/cue.ts";
import type { JsonObject } from "../model/json.ts";
import { describeRef } from "../model/object.ts";
import { unmetCondition } from "./conditions.ts";
import type { ComponentHealth, HealthRequest, Origin, RenderedObject, TraitHealth } from "./rendered.ts";
import { evaluateStatus, type Status } from "./status.ts";
import { definitionIn } from "./template.ts";

type Observed = HealthRequest["objects"][number];

/** What a component's own definition renders, or the trait with this index. */
export type Part = "workload" | number;

export function partOf(origin: Origin): Part {
  return (origin.from === "outputs" ? origin.trait : undefined) ?? "workload";
}

/** Which of a part's objects its definition's `healthPolicy` answers for. */
export function policyOver({ revision, component, objects }: HealthRequest, part: Part) {
  const { name, status, stage } =
    part === "workload"
      ? definitionIn(revision, "ComponentDefinition", component.type, [])
      : definitionIn(revision, "TraitDefinition", component.traits?.[part]?.type ?? "", ["traits", part]);
  const isEvaluated = part !== "workload" || objects.some(({ origin }) => origin.from === "workload");
  // The policy of ref-objects looks at a Deployment that comes first, and passes anything else unseen.
  const looksAt = ({ origin, object }: RenderedObject) =>
    name !== "ref-objects" || (origin.from === "workload" && object.kind === "Deployment");
  return {
    postDispatch: stage === "PostDispatch",
    covers: (rendered: RenderedObject) => isEvaluated && !!status?.healthPolicy?.trim() && looksAt(rendered),
  };
}

/** Judges a component's live objects by the status snippets of its definition and of its traits'. */
export async function judgeHealth(cue: Cue, request: HealthRequest): Promise<ComponentHealth> {
  const { revision, component, objects } = request;
  const madeBy = (part: Part) => objects.filter(({ origin }) => partOf(origin) === part);
  const context = { name: component.name, appName: revision.application.metadata.name, appRevision: revision.name };

  const judge = async (
    snippets: Parameters<typeof evaluateStatus>[1],
    own: readonly Observed[],
    parameter: JsonObject = {},
  ): Promise<Status> => {
    const missing = own.find(({ live }) => !live);
    if (missing) return { healthy: false, message: `${describeRef(missing.ref)} does not exist` };
    return evaluateStatus(cue, snippets, { ...context, ...liveContext(own), parameter }, parameter);
  };

  // Without a workload (a trait manages it, or the template gives none), the snippets have nothing to judge.
  const { status, unpacks } = definitionIn(revision, "ComponentDefinition", component.type, []);
  const hasWorkload = objects.some(({ origin }) => origin.from === "workload");
  const judged = await judge(hasWorkload ? status : undefined, madeBy("workload"), component.properties);
  const lives = () => madeBy("workload").flatMap(({ live }) => live ?? []);
  const unmet = unpacks === "helmchart" && judged.healthy && unmetCondition(component.properties, lives());
  const workload: Status = unmet ? { healthy: false, message: unmet } : judged;

  const traits: TraitHealth[] = [];
  for (const [index, { type, properties }] of (component.traits ?? []).entries()) {
    const definition = definitionIn(revision, "TraitDefinition", type, ["traits", index]);
    if (request.withoutPostDispatch && definition.stage === "PostDispatch") {
      traits.push({ type, healthy: false, pending: true, message: "waiting for the workload to be healthy" });
    } else {
      traits.push({ type, ...(await judge(definition.status, madeBy(index), properties)) });
    }
  }

  const applied = traits.filter(({ pending }) => !pending);
  const message = workload.message ?? applied.find((trait) => trait.message)?.message;
  return {
    ...workload,
    healthy: workload.healthy && applied.every(({ healthy }) => healthy),
    workloadHealthy: workload.healthy,
    ...(message ? { message } : {}),
    traits,
  };
}

function liveContext(objects: readonly Observed[]): JsonObject {
  const outputs = objects.flatMap(({ origin, live }) => (origin.from === "outputs" ? [[origin.key, lean(live)]] : []));
  return {
    output: lean(objects.find(({ origin }) => origin.from === "workload")?.live),
    outputs: outputs.length > 0 ? Object.fromEntries(outputs) : undefined,
  };
}

/** `managedFields` is often most of an object, and says nothing of its health. */
function lean(live: Observed["live"]): JsonObject | undefined {
  return live && { ...live, metadata: { ...live.metadata, managedFields: undefined } };
}
