import type { Health } from "../../health/verdict.ts";
import type { JsonObject } from "../../model/json.ts";

/** What is known of one object's health, and what that means for its run. All of it is kept in its inventory entry. */
export interface Standing {
  /** Left out until the object has been judged. */
  health?: Health;
  /** Masked. Left out for a healthy object, which keeps the head small. */
  cause?: string;
  /** The digest of the HealthRule that it was judged by, so that re-sync notices a change of rule. */
  healthRule?: string;
  /** For one that is not healthy, where waiting will not simply tell. */
  outlook?: Outlook;
  /** `awaited`: the run needs it healthy. `blamed`: it is a reason why its definition's health policy is not met. */
  role?: "awaited" | "blamed";
  /** The step that answers for it. */
  step?: string;
  /** Kept while a step waits for it. */
  progress?: ObjectProgress;
  once?: Once;
}

export type Outlook =
  /** It ran once, and failed or was lost. */
  | "failed"
  /** Its controller has given up on the rollout. */
  | "stalled"
  /** Its own manifest keeps it from being healthy, or nothing can be known of it any more. */
  | "accepted"
  /** It counts against the Application's health, and holds no run. */
  | "excused";

export interface ObjectProgress {
  /** When the step first saw it unready. */
  since: number;
  /** The least that has been left to do for this generation, so that a pod which keeps restarting is no progress. */
  left?: number;
  generation?: number;
  /** The time of a ProgressDeadlineExceeded that was there before the step, and whose cause may have been mended. */
  stalledBefore?: string;
}

/** What has become of an object that runs once. It outlives the object. */
export interface Once {
  /** Of the spec that was started. Left out for an object that we did not start. */
  hash?: string;
  uid?: string;
  /** The hash of a spec that is about to be started. */
  next?: string;
  /** Its last status, once it has been seen to end. */
  ended?: JsonObject;
  /** Why it failed. Its pods told that, and go with it. */
  cause?: string;
  /** The `ttlSecondsAfterFinished` that it is still to be given. */
  ttl?: number;
  /** A run has gone on without seeing it end, so no later one waits for that. */
  excused?: true;
  /** An earlier release delivered it, and kept no outcome. */
  unrecorded?: true;
}

/** Whether an object makes its Application unhealthy. */
export function ails({ role, health, outlook }: Standing): boolean {
  return role === "awaited" && health !== "healthy" && outlook !== "accepted";
}

/** Whether an object keeps its run from succeeding. */
export function holdsRun(standing: Standing): boolean {
  return ails(standing) && standing.outlook !== "excused";
}
