import { conditionOf, conditionsOf, describe, holding, joined, UNREPORTED, UNSEEN } from "./conditions.ts";
import type { Fields } from "./fields.ts";
import { degraded, healthy, progressing, suspended, type Verdict } from "./verdict.ts";

/** Until its controller has seen this spec, a workload's counts and conditions are those of the last. */
export function unobserved(workload: Fields): Verdict | undefined {
  if (workload.entries("status").length === 0) return progressing(UNREPORTED);
  const seen = workload.count("status.observedGeneration") >= workload.count("metadata.generation");
  return seen ? undefined : progressing(UNSEEN);
}

function short(have: number, wanted: number, state: string): Verdict | undefined {
  return have < wanted ? progressing(`${have}/${wanted} pods ${state}`) : undefined;
}

function surplus(have: number, wanted: number): Verdict | undefined {
  const extra = have - wanted;
  return extra > 0 ? progressing(`${extra} old ${extra === 1 ? "pod is" : "pods are"} still to stop`) : undefined;
}

function ready(wanted: number): Verdict {
  return healthy(`${wanted}/${wanted} pods ready`);
}

export function judgeDeployment(deployment: Fields): Verdict {
  const wanted = deployment.number("spec.replicas") ?? 1;
  const updated = deployment.count("status.updatedReplicas");
  const available = deployment.count("status.availableReplicas");
  if (deployment.flag("spec.paused")) return suspended(`the rollout is paused with ${updated}/${wanted} pods updated`);
  const early = unobserved(deployment);
  if (early) return early;
  const waiting =
    short(updated, wanted, "updated") ??
    (deployment.count("status.replicas") > updated && available < deployment.count("status.replicas")
      ? progressing(`${updated}/${wanted} pods updated, and not all are available`)
      : surplus(deployment.count("status.replicas"), updated)) ??
    short(available, wanted, "available") ??
    surplus(updated, wanted);
  if (conditionOf(deployment, "Progressing")?.reason === "ProgressDeadlineExceeded")
    return degraded(joined("ProgressDeadlineExceeded", waiting?.message));
  const denial = conditionsOf(deployment).find(
    ({ type, holds }) => holds === false && /^(Progressing|Available)$/.test(type),
  );
  return waiting ?? (denial ? progressing(describe(denial)) : ready(wanted));
}

export function judgeStatefulSet(set: Fields): Verdict {
  const wanted = set.number("spec.replicas") ?? 1;
  const waiting =
    unobserved(set) ??
    short(set.count("status.readyReplicas"), wanted, "ready") ??
    surplus(set.count("status.replicas"), wanted);
  if (waiting || updatesOnDelete(set)) return waiting ?? ready(wanted);
  const updated = set.count("status.updatedReplicas");
  const partition = set.count("spec.updateStrategy.rollingUpdate.partition");
  if (partition > 0)
    return (
      short(updated, wanted - partition, "updated above the partition") ??
      healthy(`${wanted}/${wanted} pods ready, ${updated} updated (partition ${partition})`)
    );
  // The controller moves currentRevision on when it has replaced the last pod.
  const replaced = set.text("status.currentRevision") === set.text("status.updateRevision");
  const current =
    set.number("status.updatedReplicas") ?? (replaced ? (set.number("status.currentReplicas") ?? wanted) : 0);
  return short(current, wanted, "updated") ?? ready(wanted);
}

/** Such a workload replaces no pod by itself, so there is no update to wait for. */
export function updatesOnDelete(workload: Fields): boolean {
  return workload.text("spec.updateStrategy.type") === "OnDelete";
}

export function judgeDaemonSet(set: Fields): Verdict {
  const wanted = set.number("status.desiredNumberScheduled");
  if (wanted === undefined) return progressing(UNREPORTED);
  return (
    unobserved(set) ??
    (updatesOnDelete(set) ? undefined : short(set.count("status.updatedNumberScheduled"), wanted, "updated")) ??
    short(set.count("status.numberAvailable"), wanted, "available") ??
    short(set.number("status.numberReady") ?? wanted, wanted, "ready") ??
    (wanted === 0 ? healthy("no node is meant to run it") : ready(wanted))
  );
}

/** Also a ReplicationController. */
export function judgeReplicaSet(set: Fields): Verdict {
  const wanted = set.number("spec.replicas") ?? 1;
  const failure = holding(set, "ReplicaFailure");
  return (
    unobserved(set) ??
    (failure && degraded(describe(failure))) ??
    short(set.count("status.availableReplicas"), wanted, "available") ??
    short(set.number("status.readyReplicas") ?? wanted, wanted, "ready") ??
    surplus(set.count("status.replicas"), wanted) ??
    ready(wanted)
  );
}

export function judgeJob(job: Fields): Verdict {
  // FailureTarget is final too. Failed follows once the pods have stopped.
  const failure = holding(job, "Failed") ?? holding(job, "FailureTarget");
  if (failure) return degraded(describe(failure));
  if (holding(job, "Complete")) return healthy("completed");
  if (job.flag("spec.suspend") ?? holding(job, "Suspended")) return suspended("the Job is suspended");
  if (!job.has("status.startTime") && job.count("status.active") === 0 && conditionsOf(job).length === 0)
    return progressing("not started");
  const counts = ["active", "succeeded", "failed"].map((field) => `${job.count(`status.${field}`)} ${field}`);
  return progressing(`running: ${counts.join(", ")}`);
}

export function judgeCronJob(cronJob: Fields): Verdict {
  if (cronJob.flag("spec.suspend")) return suspended("the schedule is suspended");
  const scheduled = cronJob.time("status.lastScheduleTime");
  if (scheduled === undefined) return healthy("no run has been due");
  if (cronJob.list("status.active").length > 0) return healthy("a run is under way");
  const succeeded = cronJob.time("status.lastSuccessfulTime");
  if (succeeded !== undefined && succeeded >= scheduled) return healthy("the last run succeeded");
  // The controllers of the beta API did not record successes.
  if (succeeded === undefined && cronJob.text("apiVersion") !== "batch/v1") return healthy("scheduled");
  return degraded(`the run of ${cronJob.text("status.lastScheduleTime")} did not succeed`);
}
