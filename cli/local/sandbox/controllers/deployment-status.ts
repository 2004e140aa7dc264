import type { JsonObject } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, textAt, timestamp } from "../fields.ts";
import { condition, conditionOf } from "./conditions.ts";
import { countAt, report, sum } from "./objects.ts";
import { MAX_PODS, podsIn } from "./pods.ts";
import { isDue, type Turn } from "./turn.ts";

export const REVISION = "deployment.kubernetes.io/revision";

type Counts = Record<"replicas" | "updatedReplicas" | "readyReplicas" | "availableReplicas", number>;

export function revisionOf({ metadata }: KubeObject): number {
  return Number(metadata.annotations?.[REVISION]) || 0;
}

/** How far a rolling update may go above, and below, the wanted number of pods. */
export function limitsOf(deployment: KubeObject): { surge: number; unavailable: number } {
  const { type, rollingUpdate } = mapAt(deployment, "spec", "strategy");
  if (type === "Recreate") return { surge: 0, unavailable: 0 };
  const wanted = countAt(deployment, "spec", "replicas", 1);
  const { maxSurge = "25%", maxUnavailable = "25%" } = mapAt(rollingUpdate);
  // A million pods are not replaced one at a time.
  const surge = Math.max(podsIn(maxSurge, wanted, Math.ceil), Math.floor((wanted - 1) / MAX_PODS));
  const unavailable = podsIn(maxUnavailable, wanted, Math.floor) || Number(surge === 0);
  return { surge, unavailable: Math.min(unavailable, wanted) };
}

/** `sets` are all of the Deployment's ReplicaSets, and `newest` the one of its template. */
export function reportDeployment(
  turn: Turn,
  deployment: KubeObject,
  newest: KubeObject | undefined,
  sets: readonly KubeObject[],
): void {
  const total = (field: string) => sum(sets, (set) => countAt(set, "status", field));
  const counts = {
    replicas: total("replicas"),
    updatedReplicas: newest ? countAt(newest, "status", "replicas") : 0,
    readyReplicas: total("readyReplicas"),
    availableReplicas: total("availableReplicas"),
  };
  const unavailableReplicas = sum(sets, (set) => countAt(set, "spec", "replicas")) - counts.availableReplicas;
  const enough =
    counts.availableReplicas >= countAt(deployment, "spec", "replicas", 1) - limitsOf(deployment).unavailable;
  const available = enough
    ? condition(turn, deployment, "Available", true, "MinimumReplicasAvailable", "Enough pods are available.")
    : condition(turn, deployment, "Available", false, "MinimumReplicasUnavailable", "Too few pods are available.");
  const failure = [newest, ...sets].map((set) => conditionOf(set, "ReplicaFailure")).find(Boolean);
  const status = {
    observedGeneration: deployment.metadata.generation,
    ...Object.fromEntries(Object.entries({ ...counts, unavailableReplicas }).filter(([, count]) => count > 0)),
    conditions: [available, progressing(turn, deployment, newest, counts), ...(failure ? [failure] : [])],
  };
  const { metadata } = deployment;
  const annotations = newest
    ? { ...metadata.annotations, [REVISION]: String(revisionOf(newest)) }
    : metadata.annotations;
  report(turn, deployment, status, { ...metadata, annotations });
}

function progressing(turn: Turn, deployment: KubeObject, newest: KubeObject | undefined, counts: Counts): JsonObject {
  const old = conditionOf(deployment, "Progressing");
  const fresh = (value: boolean | "Unknown", reason: string, message: string): JsonObject => ({
    ...condition(turn, deployment, "Progressing", value, reason, message),
    lastUpdateTime: timestamp(turn.now),
  });
  const enter: typeof fresh = (value, reason, message) =>
    old?.reason === reason && old.message === message ? old : fresh(value, reason, message);
  if (!newest || mapAt(deployment, "spec").paused === true)
    return enter("Unknown", "DeploymentPaused", "The Deployment is paused.");

  const subject = `ReplicaSet "${newest.metadata.name}"`;
  const wanted = countAt(deployment, "spec", "replicas", 1);
  const sameRevision = revisionOf(newest) === revisionOf(deployment);
  const allUpdated = counts.replicas === counts.updatedReplicas;
  // A rollout that has finished stays so, whatever becomes of its pods.
  const finished = sameRevision && old?.reason === "NewReplicaSetAvailable";
  if (allUpdated && (finished || (counts.replicas === wanted && counts.availableReplicas === wanted)))
    return enter(true, "NewReplicaSetAvailable", `${subject} is rolled out.`);

  const goesOn = sameRevision && old?.status !== "Unknown" && !finished && !hasAdvanced(deployment, counts);
  const current = old && goesOn ? old : fresh(true, "ReplicaSetUpdated", `${subject} is rolling out.`);
  const deadline =
    Date.parse(textAt(current, "lastUpdateTime")) + 1000 * countAt(deployment, "spec", "progressDeadlineSeconds", 600);
  if (current.status === "False" || !isDue(turn, deadline)) return current;
  return fresh(false, "ProgressDeadlineExceeded", `${subject} has timed out progressing.`);
}

function hasAdvanced(deployment: KubeObject, counts: Counts): boolean {
  const before = (field: keyof Counts) => countAt(deployment, "status", field);
  return (
    counts.replicas - counts.updatedReplicas < before("replicas") - before("updatedReplicas") ||
    (["updatedReplicas", "readyReplicas", "availableReplicas"] as const).some((field) => counts[field] > before(field))
  );
}
