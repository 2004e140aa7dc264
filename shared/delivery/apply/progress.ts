import { conditionOf } from "../../health/conditions.ts";
import { Fields } from "../../health/fields.ts";
import type { KubeObject } from "../../model/object.ts";
import type { ObjectProgress } from "../state/standing.ts";
import { hasReport, isWorkload } from "./judgement.ts";

/** When a Deployment's controller gave up on its present spec, if it has. */
export function stalledAt(live: KubeObject): string | undefined {
  return live.kind === "Deployment" && isWorkload(live) && hasReport(live) ? stallOnRecord(live) : undefined;
}

/** The condition stays until a pod becomes ready, also through changes that start no new rollout. */
export function stallOnRecord(live: KubeObject): string | undefined {
  const condition = conditionOf(new Fields(live), "Progressing");
  return condition?.reason === "ProgressDeadlineExceeded" ? String(condition.time) : undefined;
}

/** Takes in a new look at an unready object. Returns whether it has come further than ever before. */
export function advanceProgress(progress: ObjectProgress, live: KubeObject): boolean {
  if (!isWorkload(live) || !hasReport(live)) return false;
  const left = workLeft(new Fields(live));
  const generation = Number(live.metadata.generation ?? 0);
  const least = progress.generation === generation ? progress.left : undefined;
  Object.assign(progress, { generation, left: Math.min(left, least ?? left) });
  return least !== undefined && left < least;
}

/** Counts the pods still to be created, to become ready and to be removed. */
function workLeft(workload: Fields): number {
  const count = (field: string) => workload.count(`status.${field}`);
  if (workload.kind === "Job") return -count("succeeded");
  const [wanted, present, updated, ready] =
    workload.kind === "DaemonSet"
      ? [
          count("desiredNumberScheduled"),
          count("currentNumberScheduled"),
          count("updatedNumberScheduled"),
          count("numberReady"),
        ]
      : [workload.number("spec.replicas") ?? 1, count("replicas"), count("updatedReplicas"), count("readyReplicas")];
  const outdated = Math.max(present - updated, 0);
  const newAndReady = Math.max(ready - outdated, 0);
  return Math.abs(wanted - updated) + Math.max(wanted - newAndReady, 0) + outdated;
}
