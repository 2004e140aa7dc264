import type { JsonObject } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { mapAt, mapsAt, textAt, timestamp } from "./fields.ts";

/** An image whose pods never become ready. Any name with `never-ready` in it does the same. */
export const NEVER_READY = "sandbox-never-ready";

/** From the range that is reserved for documentation, so it leads nowhere. */
const LOAD_BALANCER = { ingress: [{ ip: "192.0.2.1" }] };

/** The status of a built-in object whose status follows from its spec alone. Workloads have controllers. */
export function settledStatus(object: KubeObject): JsonObject | undefined {
  const spec = mapAt(object, "spec");
  switch (object.kind) {
    case "Namespace":
      return { phase: object.metadata.deletionTimestamp ? "Terminating" : "Active" };
    case "Service":
      return { loadBalancer: spec.type === "LoadBalancer" ? LOAD_BALANCER : {} };
    case "Ingress":
      return { loadBalancer: LOAD_BALANCER };
    case "PersistentVolumeClaim":
      return { phase: "Bound", accessModes: spec.accessModes, capacity: mapAt(spec, "resources").requests };
    // Nothing here scales or evicts. These two report all the same, since a chart's run waits for every object.
    case "HorizontalPodAutoscaler": {
      const replicas = spec.minReplicas ?? 1;
      const conditions = [condition("AbleToScale", "ReadyForNewScale")];
      return { currentReplicas: replicas, desiredReplicas: replicas, conditions };
    }
    case "PodDisruptionBudget":
      return { observedGeneration: object.metadata.generation, currentHealthy: 0, desiredHealthy: 0 };
    case "CustomResourceDefinition":
      return {
        acceptedNames: spec.names,
        conditions: [condition("NamesAccepted", "NoConflicts"), condition("Established")],
        storedVersions: mapsAt(spec, "versions").flatMap((version) => (version.storage ? textAt(version, "name") : [])),
      };
    default:
      return undefined;
  }
}

function condition(type: string, reason?: string): JsonObject {
  return { type, status: "True", reason, lastTransitionTime: timestamp() };
}
