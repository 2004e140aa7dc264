import { allSteps, type Run, type StepState } from "./run.ts";

/** The step has only just looked, if it was the last to finish. */
const FIRST_LOOK_MS = 1_000;

/**
 * A step lets later ones start while a workload that it applied is unready, since they may supply what it lacks.
 * When all have succeeded, such a step is opened again, to wait. Returns whether any was.
 */
export function reopenUnsettled(run: Run, now: number): boolean {
  const steps = allSteps(run);
  if (run.stopped || steps.some(({ progress }) => progress.phase === "failed")) return false;
  const unsettled = steps.filter(({ unsettled, progress }) => unsettled && progress.phase === "succeeded");
  for (const step of unsettled) {
    // Its workload may have run out of time while it lacked something, so it gets as long again to recover.
    const graceUntil = now + (now - (step.updatedAt ?? now));
    step.settling = { since: now, graceUntil, message: step.message };
    step.progress = { phase: "running", wakeAt: now + FIRST_LOOK_MS, after: "wait" };
    Object.assign(step, { message: step.unsettled, unsettled: undefined, repeats: 0, waitingSince: undefined });
  }
  for (const step of run.steps) {
    if (step.group?.steps.some((member) => unsettled.includes(member)))
      Object.assign(step, { progress: { phase: "entered" }, settling: { since: now } });
  }
  return unsettled.length > 0;
}

/** Handlers that were skipped while a step looked successful get another turn when it fails. Returns whether any did. */
export function rearmHandlers(run: Run): boolean {
  const steps = allSteps(run);
  const failedLate = steps.some(({ settling, progress }) => settling && progress.phase === "failed");
  for (const step of steps) step.settling = undefined;
  if (!failedLate) return false;
  const rearm = (step: StepState) =>
    Object.assign(step, { progress: { phase: "pending" }, startedAt: undefined, updatedAt: undefined });
  const handlers = run.steps.filter(
    ({ condition, progress }) => condition === "handler" && progress.phase === "skipped",
  );
  allSteps({ steps: handlers }).forEach(rearm);
  return handlers.length > 0;
}
