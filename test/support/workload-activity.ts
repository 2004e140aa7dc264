import { listAt, mapAt, mapsAt, textAt } from "../../cli/local/sandbox/fields.ts";
import { valueAt } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";

/** `busy`: a controller has something to do now. `timed`: one will soon, with no further cause. */
export type Activity = "busy" | "timed" | "idle";

export const WORKLOAD_TYPES = [
  ...["Deployment", "ReplicaSet", "StatefulSet", "DaemonSet"].map((kind) => ({ apiVersion: "apps/v1", kind })),
  { apiVersion: "batch/v1", kind: "Job" },
  { apiVersion: "v1", kind: "Pod" },
];

/** No test waits out a longer delay, so `slow-3600` is as good as never. */
const SOON_SECONDS = 60;
const REVISION = "deployment.kubernetes.io/revision";

/** What the controllers have yet to do about all the workloads and pods of some namespaces. */
export function activityOf(objects: readonly KubeObject[]): Activity {
  const uids = new Set(objects.map(({ metadata }) => metadata.uid));
  const owned = (owner: KubeObject) => objects.filter((one) => controllerOf(one)?.uid === owner.metadata.uid);
  const all = objects.map((object): Activity => {
    const owner = controllerOf(object);
    const abandoned = WORKLOAD_TYPES.some(({ kind }) => kind === owner?.kind) && !uids.has(String(owner?.uid));
    if (abandoned) return "busy";
    if (object.metadata.deletionTimestamp) return isHeldByTest(object) ? "idle" : "busy";
    if (object.kind === "Pod") return ofPod(object);
    if (object.kind === "Job") return ofJob(object, owned(object));
    if (count(object, "observedGeneration") !== object.metadata.generation) return "busy";
    return object.kind === "Deployment" ? ofDeployment(object, owned(object)) : ofSet(object, owned(object));
  });
  return all.includes("busy") ? "busy" : all.includes("timed") ? "timed" : "idle";
}

function ofPod(pod: KubeObject): Activity {
  if (hasEnded(pod) || conditionOf(pod, "PodScheduled")?.status === "False") return "idle";
  if (count(pod, "observedGeneration") !== pod.metadata.generation) return "busy";
  const starting = containersOf(pod).filter((one) => !one.ready && valueAt(one, ["state", "running"]));
  return starting.some((one) => isSoon(/slow-(\d+)/.exec(textAt(one, "image"))?.[1])) ? "timed" : "idle";
}

function ofDeployment(deployment: KubeObject, sets: readonly KubeObject[]): Activity {
  const spec = mapAt(deployment, "spec");
  const agrees = (field: string) => count(deployment, field) === sets.reduce((sum, set) => sum + count(set, field), 0);
  if (!["replicas", "readyReplicas", "availableReplicas"].every(agrees)) return "busy";
  const done = ["replicas", "updatedReplicas", "availableReplicas"].every(
    (field) => count(deployment, field) === spec.replicas,
  );
  if (done || spec.paused) return "idle";
  const newest = sets.find(
    ({ metadata }) => metadata.annotations?.[REVISION] === deployment.metadata.annotations?.[REVISION],
  );
  if (!newest || count(newest, "availableReplicas") === valueAt(newest, ["spec", "replicas"])) return "busy";
  if (holds(newest, "ReplicaFailure") !== holds(deployment, "ReplicaFailure")) return "busy";
  const awaitsDeadline = conditionOf(deployment, "Progressing")?.reason === "ReplicaSetUpdated";
  return awaitsDeadline && isSoon(spec.progressDeadlineSeconds) ? "timed" : "idle";
}

/** A ReplicaSet, StatefulSet or DaemonSet. */
function ofSet(set: KubeObject, pods: readonly KubeObject[]): Activity {
  const spec = mapAt(set, "spec");
  const [present = 0, ready = 0, available = 0, updated = 0] = (
    set.kind === "DaemonSet"
      ? ["currentNumberScheduled", "numberReady", "numberAvailable", "updatedNumberScheduled"]
      : ["replicas", "readyReplicas", "availableReplicas", "updatedReplicas"]
  ).map((field) => count(set, field));
  const wanted = Number(spec.replicas ?? count(set, "desiredNumberScheduled"));
  if (present !== pods.length || ready !== pods.filter((pod) => holds(pod, "Ready")).length) return "busy";
  if (available < ready) return !spec.minReadySeconds ? "busy" : isSoon(spec.minReadySeconds) ? "timed" : "idle";
  if (set.kind === "ReplicaSet") return present === wanted || holds(set, "ReplicaFailure") ? "idle" : "busy";
  // These two go no further while a pod is unready.
  if (ready < present) return "idle";
  const strategy = mapAt(spec, "updateStrategy");
  const kept = strategy.type === "OnDelete" ? wanted : Number(mapAt(strategy, "rollingUpdate").partition ?? 0);
  return present === wanted && updated >= wanted - kept ? "idle" : "busy";
}

function ofJob(job: KubeObject, pods: readonly KubeObject[]): Activity {
  const spec = mapAt(job, "spec");
  if (holds(job, "Complete") || holds(job, "Failed")) {
    return spec.ttlSecondsAfterFinished === 0 ? "busy" : isSoon(spec.ttlSecondsAfterFinished) ? "timed" : "idle";
  }
  if (spec.suspend) return holds(job, "Suspended") ? "idle" : "busy";
  const active = pods.filter((pod) => !hasEnded(pod));
  if (active.length !== count(job, "active") || (active.length === 0 && spec.parallelism !== 0)) return "busy";
  // Restarts count against the Job's limit.
  const crashing = active.flatMap(containersOf).some(({ restartCount }) => restartCount !== 0);
  return (crashing && Number(spec.backoffLimit) <= 8) || isSoon(spec.activeDeadlineSeconds) ? "timed" : "idle";
}

const count = (object: KubeObject, field: string) => Number(mapAt(object, "status")[field] ?? 0);
const isSoon = (seconds: unknown) => Number(seconds) <= SOON_SECONDS;
const controllerOf = ({ metadata }: KubeObject) => mapsAt(metadata, "ownerReferences").find((one) => one.controller);
const conditionOf = (object: KubeObject, type: string) =>
  mapsAt(object, "status", "conditions").find((condition) => condition.type === type);
const holds = (object: KubeObject, type: string) => conditionOf(object, type)?.status === "True";
const hasEnded = (pod: KubeObject) => ["Succeeded", "Failed"].includes(textAt(pod, "status", "phase"));
const containersOf = (pod: KubeObject) =>
  ["initContainerStatuses", "containerStatuses"].flatMap((field) => mapsAt(pod, "status", field));
const isHeldByTest = ({ metadata }: KubeObject) =>
  listAt(metadata, "finalizers").some(
    (name) => !/^(orphan|foregroundDeletion|batch\.kubernetes\.io\/.*)$/.test(String(name)),
  );
