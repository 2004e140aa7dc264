import type { JsonObject } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, textAt, timestamp } from "../fields.ts";
import { isStatusHeld } from "../status-owner.ts";
import { condition, conditionOf, holds, since } from "./conditions.ts";
import { announce } from "./events.ts";
import { containersOf, hasEnded } from "./kubelet.ts";
import { countAt, remove, report, sum, update } from "./objects.ts";
import { childrenOf } from "./ownership.ts";
import { createPods, deletePod, isReady, MAX_PODS, sample } from "./pods.ts";
import { type Controller, isDue, type Turn } from "./turn.ts";

/** An ended pod is counted once, and is then marked, so that the count does not change when it is deleted. */
const COUNTED = "sandbox.skysail.dev/counted";

interface Tally {
  active: KubeObject[];
  succeeded: number;
  failed: number;
}

/** A failed pod is replaced at once, where a real cluster waits ten seconds or more. */
export const runJob: Controller = (turn, job) => {
  const end = ["Complete", "Failed"].find((type) => holds(job, type));
  if (end) {
    const seconds = countAt(job, "spec", "ttlSecondsAfterFinished", -1);
    if (seconds >= 0 && isDue(turn, since(job, end) + 1000 * seconds)) remove(turn, job);
  } else if (!isStatusHeld(job)) report(turn, job, advance(turn, job, tallyOf(turn, job)));
};

function tallyOf(turn: Turn, job: KubeObject): Tally {
  const pods = childrenOf(turn, job, "Pod");
  const ended = pods.filter((pod) => hasEnded(pod) && !pod.metadata.annotations?.[COUNTED]);
  for (const pod of ended) {
    const annotations = { ...pod.metadata.annotations, [COUNTED]: "true" };
    update(turn, pod, { ...pod, metadata: { ...pod.metadata, annotations } });
  }
  const count = (field: string, phase: string) =>
    countAt(job, "status", field) + ended.filter((pod) => textAt(pod, "status", "phase") === phase).length;
  return {
    active: pods.filter((pod) => !hasEnded(pod)),
    succeeded: count("succeeded", "Succeeded"),
    failed: count("failed", "Failed"),
  };
}

/** Starts and stops pods, and returns the status. */
function advance(turn: Turn, job: KubeObject, tally: Tally): JsonObject {
  const { active, succeeded, failed } = tally;
  const counts = { succeeded: succeeded || undefined, failed: failed || undefined, ready: 0 };
  const keep = (count: number) => {
    for (const pod of active.slice(count)) deletePod(turn, job, pod);
  };
  if (mapAt(job, "spec").suspend === true) {
    keep(0);
    return { ...counts, conditions: [condition(turn, job, "Suspended", true, "JobSuspended", "The Job is suspended")] };
  }
  const startTime = textAt(job, "status", "startTime") || timestamp(turn.now);
  const resumed = conditionOf(job, "Suspended")
    ? [condition(turn, job, "Suspended", false, "JobResumed", "The Job is resumed")]
    : [];
  const ending = (types: string[], reason: string, message: string) => {
    keep(0);
    return {
      ...counts,
      startTime,
      conditions: [...resumed, ...types.map((type) => condition(turn, job, type, true, reason, message))],
    };
  };

  const failure = failureOf(turn, job, tally, Date.parse(startTime));
  if (failure) {
    announce(turn, job, "Warning", ...failure);
    return { ...ending(["FailureTarget", "Failed"], ...failure), failed: failed + active.length || undefined };
  }
  const parallelism = countAt(job, "spec", "parallelism", 1);
  // Without `completions`, the first pod to succeed says that the work is done, and no more are started.
  const asked = countAt(
    job,
    "spec",
    "completions",
    succeeded > 0 ? succeeded + active.length : Math.max(parallelism, 1),
  );
  const { size, scale } = sample(asked);
  if (succeeded >= size) {
    announce(turn, job, "Normal", "Completed", "The Job has completed");
    const done = ending(["SuccessCriteriaMet", "Complete"], "CompletionsReached", "Enough pods have succeeded");
    return { ...done, succeeded: scale(succeeded) || undefined, completionTime: timestamp(turn.now) };
  }
  const wanted = Math.min(parallelism, size - succeeded);
  keep(wanted);
  createPods(turn, job, wanted - active.length, podDetails(job));
  const conditions = resumed.length > 0 ? resumed : undefined;
  return { ...counts, startTime, active: active.length || undefined, ready: active.filter(isReady).length, conditions };
}

function failureOf(
  turn: Turn,
  job: KubeObject,
  { active, failed }: Tally,
  start: number,
): [reason: string, message: string] | undefined {
  const limit = Math.min(countAt(job, "spec", "backoffLimit", 6), MAX_PODS);
  const restarts = sum(active.flatMap(containersOf), ({ restartCount }) => Number(restartCount) || 0);
  if (failed > limit || restarts >= Math.max(limit, 1))
    return ["BackoffLimitExceeded", "Job has reached the specified backoff limit"];
  const seconds = countAt(job, "spec", "activeDeadlineSeconds", -1);
  if (seconds >= 0 && isDue(turn, start + 1000 * seconds))
    return ["DeadlineExceeded", "Job was active longer than specified deadline"];
  return undefined;
}

function podDetails(job: KubeObject) {
  const { name, uid = "" } = job.metadata;
  const marks = Object.entries({ "job-name": name, "controller-uid": uid });
  const labels = Object.fromEntries(
    marks.flatMap(([key, value]) => [
      [key, value],
      [`batch.kubernetes.io/${key}`, value],
    ]),
  );
  const restartPolicy =
    textAt(job, "spec", "template", "spec", "restartPolicy") === "OnFailure" ? "OnFailure" : "Never";
  return { labels, spec: { restartPolicy } };
}
