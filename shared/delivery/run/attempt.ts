import { CueError } from "../../cue/cue.ts";
import { exportTree } from "../../cue/tree.ts";
import { locateSteps, type Step } from "../../model/application.ts";
import { type Json, type JsonObject, parsePath, valueAt, withValueAt } from "../../model/json.ts";
import { LOCAL_CLUSTER } from "../../model/object.ts";
import { errorMessage, InvalidInputError } from "../../model/problem.ts";
import { StepEvaluation } from "../../providers/calls.ts";
import { knownCall } from "../../providers/known-call.ts";
import { stepContext, stepDefinition, stepPackages, stepProgram } from "../../providers/program.ts";
import { checkProperties } from "../../render/parameters.ts";
import { conditionStatus, holds } from "../../workflow/condition.ts";
import { outputsOf, stepAliases } from "../../workflow/dependencies.ts";
import type { Outcome } from "../../workflow/outcome.ts";
import { evaluateOutputs } from "../../workflow/outputs.ts";
import { findStep, type StepState } from "../../workflow/run.ts";
import { stepParameters } from "../../workflow/step-parameters.ts";
import { outcomeOfError } from "../apply/failures.ts";
import { ANNOTATION } from "../state/annotations.ts";
import type { Execution } from "./execution.ts";
import { StepSession } from "./step-session.ts";
import { awaitObjects } from "./waiting.ts";

/** Makes one attempt at a step, and records how it ended. */
export async function attemptStep(execution: Execution, state: StepState, signal: AbortSignal): Promise<void> {
  const session = new StepSession(execution, state, signal);
  const attempt = state.settling ? awaitObjects(session.context) : evaluateStep(execution, session, state);
  const outcome = await attempt.catch((error) => outcomeOfError(error, signal));
  await session.conclude(outcome);
}

function stepNamed({ revision }: Execution, name: string): Step {
  const step = locateSteps(revision.workflow.steps).find((located) => located.step.name === name)?.step;
  if (!step) throw new Error(`revision ${revision.name} has no step ${name}`);
  return step;
}

async function evaluateStep(execution: Execution, session: StepSession, state: StepState): Promise<Outcome> {
  const { turn, revision } = execution;
  const { cue } = turn.services;
  const step = stepNamed(execution, state.name);
  const context = await liveContext(execution, step, state);
  const { parameter: given, inputs } = stepParameters(revision, step);
  const values = new Map<string, Json | undefined>();
  for (const { from } of inputs)
    values.set(from, await inputValue(execution, session, state, from, { context, parameter: given }));

  if (state.condition && step.if) {
    const status = conditionStatus(turn.head.run, stepAliases(revision.workflow.steps));
    const known = Object.fromEntries([...values].map(([from, value]) => [from, value ?? null]));
    if (!(await holds(cue, step.if, { context, parameter: given, inputs: known, status }))) return { type: "skipped" };
  }
  if (state.group) return { type: "entered" };

  let parameter = given;
  for (const { from, path } of inputs) {
    const value = values.get(from);
    if (path && value !== undefined) parameter = withValueAt(parameter, path, value) as JsonObject;
    // A step with a condition has chosen to run after failures, so it makes do with its own properties.
    else if (path && !state.condition)
      return { type: "failed", reason: "Input", message: missingInput(execution, state, from) };
  }
  const definition = stepDefinition(revision, step);
  if (parameter !== given) {
    const { errors } = await checkProperties(cue, definition, parameter, { packages: stepPackages(), context });
    if (errors.length > 0) return { type: "failed", reason: "Input", message: new InvalidInputError(errors).message };
  }

  const evaluation = new StepEvaluation(
    await stepProgram(cue, definition, context, parameter),
    session.scope,
    session.journal,
    knownCall(step, parameter),
  );
  try {
    const outcome = await evaluation.run();
    const ended = outcome.type === "succeeded" || outcome.type === "failed" || outcome.type === "break";
    return ended ? await withOutputs(execution, session, step, evaluation, outcome) : outcome;
  } catch (error) {
    throw error instanceof CueError && !evaluation.begun ? new InvalidInputError(error.message) : error;
  } finally {
    if (wantsDebug(execution)) session.debug = await evaluatedValue(execution, evaluation);
  }
}

/** The default cluster stands for KubeVela's control plane, and is asked its version only if the template wants it. */
async function liveContext({ turn, revision }: Execution, step: Step, { id }: StepState): Promise<JsonObject> {
  const context = stepContext(revision, step, id);
  if (revision.runContext || !`${stepDefinition(revision, step).template} ${step.if}`.includes("clusterVersion"))
    return context;
  return { ...context, clusterVersion: { ...(await turn.clusters.open(LOCAL_CLUSTER).version()) } };
}

async function inputValue(execution: Execution, session: StepSession, state: StepState, from: string, own: JsonObject) {
  const producer = findStep(execution.turn.head.run, state.inputs.find((input) => input.from === from)?.step ?? "");
  const value =
    (await session.scope.variables.get(from)) ??
    (producer && !producer.reported ? await unreported(execution, producer, from) : undefined);
  return value ?? valueAt(own, parsePath(from));
}

/** A step that timed out or was skipped never evaluated its outputs. Those that need no call still have a value. */
async function unreported(execution: Execution, producer: StepState, from: string): Promise<Json | undefined> {
  const { revision } = execution;
  const { cue } = execution.turn.services;
  const step = stepNamed(execution, producer.name);
  const output = outputsOf(revision, step).find(({ name }) => from === name || from.startsWith(`${name}.`));
  if (!output) return undefined;
  const context = stepContext(revision, step, producer.id);
  const program = await stepProgram(
    cue,
    stepDefinition(revision, step),
    context,
    stepParameters(revision, step).parameter,
  );
  const [result] = await evaluateOutputs(cue, program, [output.valueFrom]);
  return result && "value" in result ? valueAt(result.value, parsePath(from.slice(output.name.length))) : undefined;
}

function missingInput({ turn }: Execution, state: StepState, from: string): string {
  const producer = findStep(turn.head.run, state.inputs.find((input) => input.from === from)?.step ?? "");
  if (!producer) return `the input "${from}" has no value`;
  const fate =
    producer.progress.phase === "succeeded"
      ? "gave it none"
      : producer.progress.phase === "skipped"
        ? "was skipped"
        : "failed";
  return `the input "${from}" has no value: step ${producer.name} ${fate}`;
}

/** An output that cannot be evaluated is left unset, and only the step's message says so. */
async function withOutputs(
  { turn, revision }: Execution,
  session: StepSession,
  step: Step,
  evaluation: StepEvaluation,
  outcome: Outcome,
): Promise<Outcome> {
  const outputs = outputsOf(revision, step);
  if (outputs.length === 0) return outcome;
  const results = await evaluateOutputs(
    turn.services.cue,
    evaluation.program,
    outputs.map(({ valueFrom }) => valueFrom),
  );
  const notes = outcome.message ? [outcome.message] : [];
  session.reported = true;
  for (const [index, { name }] of outputs.entries()) {
    const result = results[index];
    try {
      if (result && "value" in result) await session.scope.variables.set(name, result.value);
      else notes.push(`the output "${name}" has no value: ${result?.issue.message}`);
    } catch (error) {
      if (!(error instanceof InvalidInputError)) throw error;
      return { type: "failed", reason: "Output", message: error.message };
    }
  }
  return { ...outcome, message: notes.join("; ") || undefined };
}

function wantsDebug({ revision }: Execution): boolean {
  return (
    revision.policies.some(({ type }) => type === "debug") ||
    revision.application.metadata.annotations?.[ANNOTATION.workflowRunDebug] === "true"
  );
}

async function evaluatedValue({ turn }: Execution, { program }: StepEvaluation): Promise<Json> {
  try {
    const [tree] = (await turn.services.cue.query(program, { reads: [{ path: "", as: "data" }] })).values;
    return (tree && exportTree(tree).value) ?? {};
  } catch (error) {
    return { error: errorMessage(error) };
  }
}
