import { Fields } from "../../health/fields.ts";
import type { Health, Verdict } from "../../health/verdict.ts";
import type { KubeObject } from "../../model/object.ts";

export interface ObjectStatus {
  /** A few words, as `kubectl get` would give. */
  status: string;
  health: Health;
  /** Left out while the health is not known. */
  healthy?: boolean;
  /** Why it is not healthy. */
  message?: string;
}

export function statusOf(status: string, { health, message }: Verdict): ObjectStatus {
  const healthy = health === "healthy";
  return { status, health, healthy, message: healthy ? undefined : message };
}

/** Describes an object by its counts or its phase, and does not judge it. */
export function summaryOf(live: KubeObject): string {
  const object = new Fields(live);
  const count = (field: string) => object.count(`status.${field}`);
  const condition = (type: string) => object.list("status.conditions").find((one) => one.text("type") === type);
  const holds = (type: string) => condition(type)?.flag("status");
  if (live.metadata.deletionTimestamp) return "Terminating";
  switch (`${live.apiVersion} ${live.kind}`) {
    case "apps/v1 Deployment":
    case "apps/v1 ReplicaSet":
    case "apps/v1 StatefulSet":
      return `${count("readyReplicas")}/${object.number("spec.replicas") ?? 1} ready`;
    case "apps/v1 DaemonSet":
      return `${count("numberReady")}/${count("desiredNumberScheduled")} ready`;
    case "batch/v1 Job":
      return ["Failed", "Complete", "Suspended"].find(holds) ?? "Running";
    case "v1 Pod":
      return object.text("status.phase") || "Pending";
    case "core.oam.dev/v1beta1 Application":
      return object.text("status.status");
  }
  const readiness = ["Ready", "Available"].find(condition);
  if (readiness) return holds(readiness) ? readiness : `Not${readiness}`;
  return object.text("status.phase") || "present";
}
