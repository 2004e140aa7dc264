import type { Mode } from "../model/application.ts";
import { allSteps, type FailureReason, isFinished, type Progress, type Run, type StepState } from "./run.ts";
import { rearmHandlers, reopenUnsettled } from "./settle.ts";

/** A failed group takes the first of these that any of its members has. */
const GROUP_REASONS: FailureReason[] = ["FailedAfterRetries", "Timeout", "Action", "Rendering", "Input", "Output"];

/**
 * Makes every move that needs no evaluation: starts, skips, timeouts, timers, the ends of groups and of the run.
 * It depends on the run and the time alone, and a second call changes nothing.
 */
export function advance(run: Run, now: number): void {
  if (run.endedAt !== undefined) return;
  const steps = new Map(allSteps(run).map((step) => [step.name, step]));
  for (const step of steps.values()) stopIfUnapproved(run, step, now);
  while (advanceSiblings({ run, steps, now }, run.steps, run.mode.steps));
  if (!run.steps.every(isFinished) || reopenUnsettled(run, now)) return;
  if (rearmHandlers(run)) advance(run, now);
  else Object.assign(run, { endedAt: now, paused: undefined });
}

/** The steps to attempt now. */
export function readySteps(run: Run, now: number): StepState[] {
  if (run.paused) return [];
  return allSteps(run).filter(({ progress }) => progress.phase === "running" && progress.wakeAt <= now);
}

/** When the run next moves by itself, leaving out attempts of the steps in `busy`. Undefined if only people move it. */
export function nextMove(run: Run, busy: { has(id: string): boolean } = new Set()): number | undefined {
  const times = allSteps(run).flatMap((step) => {
    const { progress } = step;
    if (isFinished(step)) return [];
    return [
      expiryOf(step),
      progress.phase === "running" && !run.paused && !busy.has(step.id) ? progress.wakeAt : undefined,
      progress.phase === "suspending" && progress.hold.type !== "failure" ? progress.hold.until : undefined,
    ].filter((time) => time !== undefined);
  });
  return times.length > 0 ? Math.min(...times) : undefined;
}

/** Ends a step, and with it whatever has not ended inside it. */
export function finish(step: StepState, progress: Progress, now: number, message?: string): void {
  Object.assign(step, { progress, message, updatedAt: now, startedAt: step.startedAt ?? now });
  for (const member of step.group?.steps ?? []) {
    if (!isFinished(member))
      finish(member, progress.phase === "failed" ? progress : { phase: "skipped" }, now, message);
  }
}

/** Fails whatever is under way. Of the steps to come, only handlers will run. */
export function stop(run: Run, message: string, now: number): void {
  run.stopped ??= { message };
  run.paused = undefined;
  for (const step of allSteps(run)) {
    if (step.progress.phase === "running" || step.progress.phase === "suspending") {
      finish(step, { phase: "failed", reason: "Terminate" }, now, message);
    }
  }
}

/** An approval that nobody gave stops the run as a rejection does, so that no step can find a way around it. */
function stopIfUnapproved(run: Run, step: StepState, now: number): void {
  if (!run.stopped && isUnapproved(run, step)) stop(run, `step ${step.name} was not approved: ${step.message}`, now);
}

/** Whether a step that takes named people has failed without their approval, in whatever way. */
export function isUnapproved({ gates }: Run, { name, type, progress }: StepState): boolean {
  if (progress.phase !== "failed") return false;
  const gate = gates.findLast(({ step }) => step === name);
  return (type.split("@")[0] === "approval" || !!gate?.rule) && gate?.verdict !== "approve";
}

function expire(run: Run, step: StepState, now: number): void {
  finish(step, { phase: "failed", reason: "Timeout" }, now, "the approval expired");
  stop(run, `the approval at step ${step.name} expired`, now);
}

/** Lets a suspended step go on. Its suspend call is journalled, so the next attempt passes it. */
export function release(step: StepState, now: number): void {
  if (step.progress.phase !== "suspending") return;
  const { hold } = step.progress;
  if (hold.type === "failure") step.errors = 0;
  else step.journal[hold.call] = { inline: {} };
  step.progress = { phase: "running", wakeAt: now };
  Object.assign(step, { message: undefined, repeats: 0, waitingSince: undefined, updatedAt: now });
}

interface Moment {
  run: Run;
  steps: ReadonlyMap<string, StepState>;
  now: number;
}

function advanceSiblings(moment: Moment, siblings: StepState[], mode: Mode): boolean {
  let moved = false;
  let earlierFailure = false;
  for (const step of siblings) {
    if (!isFinished(step) && advanceStep(moment, step, earlierFailure)) {
      moved = true;
      for (const part of allSteps({ steps: [step] })) stopIfUnapproved(moment.run, part, moment.now);
    }
    if (mode === "DAG" || (step.settling && !isFinished(step))) continue;
    if (!isFinished(step)) break;
    earlierFailure ||= step.progress.phase === "failed";
  }
  return moved;
}

function advanceStep(moment: Moment, step: StepState, earlierFailure: boolean): boolean {
  const { run, now } = moment;
  const { progress } = step;
  if (progress.phase === "pending" && run.paused) return timeOut(step, now);
  step.startedAt ??= now;
  if (progress.phase === "entered" && advanceGroup(moment, step)) return true;
  if (timeOut(step, now)) return true;
  if (progress.phase === "suspending" && progress.hold.type !== "failure" && (progress.hold.until ?? Infinity) <= now) {
    if (progress.hold.type === "timer") release(step, now);
    else expire(run, step, now);
    return true;
  }
  return progress.phase === "pending" && start(moment, step, earlierFailure);
}

function expiryOf({ startedAt, settling, timeoutMs }: StepState): number | undefined {
  return startedAt === undefined || timeoutMs === undefined ? undefined : (settling?.since ?? startedAt) + timeoutMs;
}

function timeOut(step: StepState, now: number): boolean {
  if (now < (expiryOf(step) ?? Infinity)) return false;
  for (const part of allSteps({ steps: [step] }).reverse()) {
    if (!isFinished(part))
      finish(
        part,
        { phase: "failed", reason: "Timeout" },
        now,
        part.message ? `timed out: ${part.message}` : "timed out",
      );
  }
  return true;
}

function start({ run, steps, now }: Moment, step: StepState, earlierFailure: boolean): boolean {
  const unfinished = (name: string) => {
    const other = steps.get(name);
    return other !== undefined && !isFinished(other);
  };
  const dependency = step.dependsOn.find(unfinished);
  const input = step.inputs.find((candidate) => unfinished(candidate.step));
  if (dependency || input) {
    step.message = dependency ? `Pending on DependsOn: ${dependency}` : `Pending on Input: ${input?.from}`;
    return false;
  }
  const blocked = step.dependsOn.length > 0 ? !dependenciesSucceeded(step, steps) : earlierFailure;
  const skipped = run.stopped ? step.condition !== "handler" : step.condition === undefined && blocked;
  if (skipped) finish(step, { phase: "skipped" }, now);
  else Object.assign(step, { progress: { phase: "running", wakeAt: now }, message: undefined, updatedAt: now });
  return true;
}

function dependenciesSucceeded(step: StepState, steps: ReadonlyMap<string, StepState>): boolean {
  const names = new Set(step.dependsOn);
  for (const name of names) {
    const dependency = steps.get(name);
    if (dependency?.progress.phase !== "succeeded") return false;
    for (const further of dependency.dependsOn) names.add(further);
  }
  return true;
}

function advanceGroup(moment: Moment, step: StepState): boolean {
  const members = step.group?.steps ?? [];
  const moved = advanceSiblings(moment, members, step.group?.mode ?? "DAG");
  if (!members.every(isFinished)) return moved;
  const reasons = members.flatMap(({ progress }) => (progress.phase === "failed" ? [progress.reason] : []));
  const allSkipped = members.length > 0 && members.every(({ progress }) => progress.phase === "skipped");
  const reason = GROUP_REASONS.find((candidate) => reasons.includes(candidate)) ?? reasons[0];
  finish(step, reason ? { phase: "failed", reason } : { phase: allSkipped ? "skipped" : "succeeded" }, moment.now);
  return true;
}
