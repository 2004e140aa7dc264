import { type FailureReason, type Gate, nextGateId, type RetryRule, type Run, type StepState } from "./run.ts";
import { advance, finish, stop } from "./schedule.ts";

/** How one attempt at a step ended. */
export type Outcome = {
  message?: string;
  /** Something that the step waits for has come closer, so its progress deadline starts again. */
  progressed?: boolean;
} & (
  | { type: "succeeded" | "skipped" }
  /** A group's condition held. */
  | { type: "entered" }
  /** The step succeeded, and ends the run. */
  | { type: "break" }
  /** A `bounded` wait is for health or for a cluster, and has the progress deadline. */
  | { type: "waiting"; bounded?: boolean }
  /** The worker's time ran short; the step goes on in the next invocation. */
  | { type: "yielded" }
  | { type: "frozen"; retryAt: number }
  /** Without a duration, it opens a gate. */
  | {
      type: "suspended";
      call: string;
      durationMs?: number;
      expiresInMs?: number;
      gate?: Pick<Gate, "rule" | "release">;
    }
  /** May pass if tried again. */
  | { type: "error" }
  | { type: "failed"; reason: FailureReason }
);

/** KubeVela's delays in seconds are 1 (six times), 3, 6, 12, 25, 51 and so on. */
export function backoffMs(repeats: number, maxMs: number, initialMs?: number): number {
  const delay = initialMs === undefined ? Math.floor(0.05 * 2 ** repeats) * 1000 : initialMs * 2 ** repeats;
  return Math.min(Math.max(delay, initialMs ?? 1000), maxMs);
}

/** Records an attempt, unless a command or a timeout has settled the step meanwhile. */
export function recordOutcome(run: Run, step: StepState, outcome: Outcome, now: number): void {
  if (step.progress.phase !== "running") return;
  const rule = { ...run.retry, ...step.retry };
  const { message } = outcome;
  step.updatedAt = now;
  if (outcome.progressed) step.waitingSince = undefined;
  switch (outcome.type) {
    case "succeeded":
    case "skipped":
      finish(step, { phase: outcome.type }, now, message);
      break;
    case "entered":
      step.progress = { phase: "entered" };
      break;
    case "break":
      finish(step, { phase: "succeeded", reason: "Terminate" }, now, message);
      stop(run, message ?? `stopped by step ${step.name}`, now);
      break;
    case "failed":
      finish(step, { phase: "failed", reason: outcome.reason }, now, message);
      break;
    case "yielded":
      step.progress = { phase: "running", wakeAt: now };
      break;
    case "frozen":
      Object.assign(step, {
        message,
        waitingSince: undefined,
        progress: { phase: "running", wakeAt: outcome.retryAt, after: "freeze" },
      });
      break;
    case "suspended":
      suspend(run, step, outcome, now);
      break;
    case "waiting":
      wait(step, outcome, rule, now);
      break;
    case "error":
      retry(step, message, rule, now);
  }
  advance(run, now);
}

function suspend(run: Run, step: StepState, outcome: Outcome & { type: "suspended" }, now: number): void {
  const { call, durationMs, message } = outcome;
  step.message = message;
  if (durationMs !== undefined) {
    step.progress = { phase: "suspending", hold: { type: "timer", call, until: now + durationMs } };
    return;
  }
  const expiresAt = outcome.expiresInMs === undefined ? undefined : now + outcome.expiresInMs;
  const id = nextGateId(run, step);
  run.gates.push({ id, step: step.name, message, openedAt: now, expiresAt, ...outcome.gate, decisions: [] });
  step.progress = { phase: "suspending", hold: { type: "gate", call, gate: id, until: expiresAt } };
}

function wait(
  step: StepState,
  { message, bounded }: Outcome & { type: "waiting" },
  rule: RetryRule,
  now: number,
): void {
  step.repeats =
    step.progress.phase === "running" && step.progress.after && step.message === message ? step.repeats + 1 : 0;
  step.message = message;
  step.waitingSince = bounded && step.timeoutMs === undefined ? (step.waitingSince ?? now) : undefined;
  const deadline = (step.waitingSince ?? Infinity) + rule.progressDeadlineMs;
  if (now >= deadline) {
    const cause = `no progress within ${rule.progressDeadlineMs / 1000}s: ${message ?? "still waiting"}`;
    finish(step, { phase: "failed", reason: "Timeout" }, now, cause);
    return;
  }
  const wakeAt = Math.min(now + backoffMs(step.repeats, rule.maxWaitDelayMs), deadline);
  step.progress = { phase: "running", wakeAt, after: "wait" };
}

function retry(step: StepState, message: string | undefined, rule: RetryRule, now: number): void {
  step.message = message;
  step.errors += 1;
  if (step.errors <= rule.limit) {
    const wakeAt = now + backoffMs(step.errors - 1, rule.maxErrorDelayMs, rule.initialDelayMs);
    step.progress = { phase: "running", wakeAt, after: "error" };
  } else if (rule.suspendOnFailure) {
    step.progress = { phase: "suspending", hold: { type: "failure" } };
  } else {
    finish(step, { phase: "failed", reason: "FailedAfterRetries" }, now, message);
  }
}
