import { ConflictError, NotFoundError } from "../model/errors.ts";
import { didYouMean } from "../model/problem.ts";
import { freshStep } from "./create.ts";
import { allSteps, type Decision, findStep, type Gate, openGates, type Run, type StepState } from "./run.ts";
import { advance, isUnapproved, release, stop } from "./schedule.ts";

export function terminate(run: Run, by: string, now: number): void {
  requireUnfinished(run, "terminate");
  stop(run, `terminated by ${by}`, now);
  advance(run, now);
}

export function pause(run: Run): void {
  requireUnfinished(run, "suspend");
  run.paused = true;
}

/** Lifts a pause and releases the suspended steps: all of them, or the named step or group. It passes no approval. */
export function resume(run: Run, by: string, now: number, name?: string): void {
  advance(run, now);
  requireUnfinished(run, "resume");
  const gateOf = (step: StepState) => openGates(run).find((gate) => gate.step === step.name);
  const steps = allSteps(name === undefined ? run : { steps: [requireStep(run, name)] });
  const suspended = steps.filter(({ progress }) => progress.phase === "suspending");
  const passable = suspended.filter((step) => !gateOf(step)?.rule);
  if (passable.length === 0 && !run.paused) {
    if (suspended[0]) throw new ConflictError(`step ${suspended[0].name} needs an approval, and a resume is none`);
    throw new ConflictError(`${name === undefined ? "the workflow" : `step ${name}`} is not suspended`);
  }
  for (const step of passable) {
    const gate = gateOf(step);
    if (gate) Object.assign(gate, { verdict: "approve", decisions: [{ verdict: "approve", by, at: now }] });
    release(step, now);
  }
  run.paused = undefined;
  advance(run, now);
}

export function requireGate(run: Run, id: string): Gate {
  const gate = run.gates.find((candidate) => candidate.id === id);
  if (!gate) throw new ConflictError("this gate belongs to a run that has been replaced");
  return gate;
}

/**
 * Records a decision: one rejection settles a gate, and so does a quorum of different people's approvals.
 * Returns false for a decision that changes nothing, having been made already.
 */
export function decide(run: Run, gateId: string, decision: Decision, personOf = (subject: string) => subject): boolean {
  const { verdict, by, at, comment } = decision;
  // A time limit that has passed counts, even if no worker has noticed it yet.
  advance(run, at);
  const gate = requireGate(run, gateId);
  const step = requireStep(run, gate.step);
  if (!openGates(run).includes(gate)) {
    if (gate.verdict === verdict) return false;
    const past =
      gate.verdict && `${gate.verdict === "approve" ? "approved" : "rejected"} by ${gate.decisions.at(-1)?.by}`;
    throw new ConflictError(past ? `this gate was already ${past}` : `this gate is closed: ${step.message}`);
  }
  if (gate.decisions.some((earlier) => personOf(earlier.by) === personOf(by) && earlier.verdict === verdict))
    return false;
  gate.decisions.push(decision);
  if (verdict === "approve" && gate.decisions.length < (gate.rule?.quorum ?? 1)) {
    step.message = `${gate.message} (${gate.decisions.length} of ${gate.rule?.quorum} approvals)`;
    return true;
  }
  gate.verdict = verdict;
  if (verdict === "approve") release(step, at);
  else stop(run, `rejected by ${by}${comment ? `: ${comment}` : ""}`, at);
  advance(run, at);
  return true;
}

/** Runs a failed step again, with everything that came after it or depends on it. */
export function restartFrom(run: Run, name: string, now: number): void {
  const target = requireStep(run, name);
  const { progress } = target;
  if (progress.phase !== "failed" && !(progress.phase === "suspending" && progress.hold.type === "failure")) {
    throw new ConflictError(`step ${name} has not failed; only a failed step can be restarted`);
  }
  const redo = stepsToRedo(run, target);
  const renew = (step: StepState): StepState => {
    if (redo.has(step.name))
      return freshStep(step, step.group && { ...step.group, steps: step.group.steps.map(renew) });
    if (!step.group?.steps.some((member) => redo.has(member.name))) return step;
    const group = { ...step.group, steps: step.group.steps.map(renew) };
    return { ...step, group, progress: { phase: "entered" }, startedAt: now, message: undefined };
  };
  run.steps = run.steps.map(renew);
  run.gates = run.gates.filter((gate) => !redo.has(gate.step));
  run.variables = run.variables.filter((variable) => !redo.has(variable.step));
  Object.assign(run, { stopped: undefined, paused: undefined, endedAt: undefined });
  advance(run, now);
}

function stepsToRedo(run: Run, target: StepState): Set<string> {
  const redo = new Set(allSteps({ steps: [target] }).map((step) => step.name));
  // The restart lifts the stop, so a gate that caused it must open again.
  for (const step of allSteps(run)) {
    const expired = run.stopped && run.gates.some((gate) => gate.step === step.name && gate.expiresAt && !gate.verdict);
    if (expired || isUnapproved(run, step)) redo.add(step.name);
  }
  // Steps that a stop cut short or skipped must run too, or the run could succeed without them and prune their work.
  const cutShort = ({ progress }: StepState) =>
    run.stopped && (progress.phase === "skipped" || ("reason" in progress && progress.reason === "Terminate"));
  const touched = (name: string) =>
    redo.has(name) || (findStep(run, name)?.group?.steps.some((member) => redo.has(member.name)) ?? false);
  const visit = (siblings: StepState[], inOrder: boolean) =>
    siblings.forEach((step, index) => {
      const earlier = inOrder ? siblings.slice(0, index).map(({ name }) => name) : [];
      const needs = [...earlier, ...step.dependsOn, ...step.inputs.map((input) => input.step)];
      const skippedGroup = step.group && step.progress.phase === "skipped";
      if (needs.some(touched) || (cutShort(step) && (!step.group || skippedGroup))) {
        for (const { name } of allSteps({ steps: [step] })) redo.add(name);
      }
      if (step.group) visit(step.group.steps, step.group.mode === "StepByStep");
    });
  for (let size = 0; size !== redo.size; ) {
    size = redo.size;
    visit(run.steps, run.mode.steps === "StepByStep");
  }
  return redo;
}

export function requireStep(run: Run, name: string): StepState {
  const step = findStep(run, name);
  if (step) return step;
  const names = allSteps(run).map((other) => other.name);
  throw new NotFoundError(`the workflow has no step "${name}"${didYouMean(name, names)}`);
}

function requireUnfinished(run: Run, verb: string): void {
  if (run.endedAt !== undefined)
    throw new ConflictError(`cannot ${verb} a workflow that has ended; restart it instead`);
}
