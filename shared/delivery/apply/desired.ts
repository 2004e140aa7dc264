import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { asApplied, POD_SPECS } from "../../cluster/manifest.ts";
import { type Json, parsePath, valueAt, withValueAt } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { groupOf, type KubeObject } from "../../model/object.ts";
import { managedFieldsOf, setByUs } from "./fields.ts";
import { leavingFilledFields } from "./filled-fields.ts";
import { type Owner, SHARED_BY, sharersOf } from "./ownership.ts";
import { withoutShadowedEnv } from "./shadowed-env.ts";

const REPLICAS = ["spec", "replicas"];
const AUTOSCALER = { apiVersion: "autoscaling/v2", kind: "HorizontalPodAutoscaler" };

export interface Circumstances {
  application: Owner;
  cluster: Cluster;
  live: KubeObject | undefined;
  shared: boolean;
  /** Paths whose live values stand. */
  keep: readonly string[];
  /** The objects delivered with this one, among which its autoscaler may be. */
  siblings: readonly KubeObject[];
}

/** What to apply for a manifest, given what is live: it leaves alone what others have the right to set. */
export async function desiredState(manifest: KubeObject, circumstances: Circumstances): Promise<KubeObject> {
  const { application, live, shared, keep } = circumstances;
  let desired: Json = withoutShadowedEnv(asApplied(manifest), live);
  if (live) desired = leavingFilledFields(desired as KubeObject, live);
  const paths = keep.map(parsePath);
  if (live && (await isAutoscaled(manifest, live, circumstances))) paths.push(REPLICAS);
  for (const path of paths) {
    const value = valueAt(live, path);
    if (value !== undefined) desired = withValueAt(desired, path, value);
  }
  if (live) desired = withServiceAccountAlias(desired, live);
  // Others who share the object stay listed, even if this application has stopped offering it.
  const others = live ? sharersOf(live) : [];
  if (shared || others.some((id) => id !== idOf(application))) {
    const sharers = new Set([...others, idOf(application)]);
    desired = withValueAt(desired, ["metadata", "annotations", SHARED_BY], [...sharers].join(","));
  }
  return desired as KubeObject;
}

/**
 * The server copies a pod's `serviceAccountName` to the deprecated `serviceAccount`, and back. The copy has no owner,
 * and would undo the removal of the original. So to change the account, both are applied.
 */
function withServiceAccountAlias(manifest: Json, live: KubeObject): Json {
  return POD_SPECS.reduce((desired, podSpec) => {
    const paths = ["serviceAccountName", "serviceAccount"].map((field) => [...podSpec, field]);
    const [actual, copy] = paths.map((path) => valueAt(live, path));
    const wanted = paths.map((path) => valueAt(desired, path)).find(Boolean) ?? "";
    const changes = actual && actual === copy && actual !== wanted && paths.some((path) => setByUs(live, path));
    return changes ? paths.reduce((result, path) => withValueAt(result, path, wanted), desired) : desired;
  }, manifest);
}

/** Asks the cluster only when applying the manifest would change the replica count. */
async function isAutoscaled(manifest: KubeObject, live: KubeObject, { cluster, siblings }: Circumstances) {
  const [wanted, actual] = [valueAt(manifest, REPLICAS), valueAt(live, REPLICAS)];
  if (actual === undefined || actual === (wanted ?? 1)) return false;
  // An autoscaler does not act on a workload at zero, so zero is drift, or a request to stop.
  if (wanted === 0) return false;
  const scales = (object: KubeObject) => {
    const target = (field: string) => valueAt(object, ["spec", "scaleTargetRef", field]);
    const sameGroup = groupOf(String(target("apiVersion") ?? live.apiVersion)) === groupOf(live.apiVersion);
    const couldHaveSet = actual !== 0 || object.kind !== AUTOSCALER.kind || mayScaleToZero(object);
    return target("kind") === live.kind && target("name") === live.metadata.name && sameGroup && couldHaveSet;
  };
  if (siblings.some(scales)) return true;
  try {
    return (await cluster.list({ ...AUTOSCALER, namespace: live.metadata.namespace })).some(scales);
  } catch (error) {
    if (!(error instanceof ClusterError) || error.failure === "unreachable") throw error;
    return managedFieldsOf(live).some(
      ({ manager, subresource }) => subresource === "scale" && manager === "kube-controller-manager",
    );
  }
}

/** KEDA scales to zero around the autoscaler that it owns. */
function mayScaleToZero(autoscaler: KubeObject): boolean {
  return (
    valueAt(autoscaler, ["spec", "minReplicas"]) === 0 ||
    valueAt(autoscaler, ["metadata", "ownerReferences", 0, "kind"]) === "ScaledObject"
  );
}
