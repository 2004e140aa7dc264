import { isSecret } from "../../cluster/manifest.ts";
import { type Cue, CueError } from "../../cue/cue.ts";
import { givingUpOnOverruns } from "../../cue/overrun.ts";
import { locateSteps, type Mode, type Step } from "../../model/application.ts";
import { declaredSecrets } from "../../model/declared-secrets.ts";
import { foldedSecrets, propertiesIn } from "../../model/folded-secrets.ts";
import type { Path } from "../../model/json.ts";
import { canonicalJson } from "../../model/json.ts";
import { livesInTable } from "../../model/kinds.ts";
import { type KubeObject, LOCAL_CLUSTER } from "../../model/object.ts";
import {
  didYouMean,
  errorMessage,
  formatProblem,
  InvalidInputError,
  type Problem,
  problemsOf,
  under,
} from "../../model/problem.ts";
import type { Revision, Snapshot } from "../../model/revision.ts";
import { Redactor, type SecretEntry } from "../../model/secrets.ts";
import { IncompleteArgumentError, StepEvaluation } from "../../providers/calls.ts";
import { knownCall } from "../../providers/known-call.ts";
import { stepContext, stepDefinition, stepPackages, stepProgram } from "../../providers/program.ts";
import type { StepScope } from "../../providers/scope.ts";
import { checkProperties } from "../../render/parameters.ts";
import { PlacementError } from "../../render/placement.ts";
import { pathOfStep } from "../../render/snapshot.ts";
import { GROUP_TYPE } from "../../workflow/create.ts";
import { componentOf, findCycles, findUnknownNames, planSteps } from "../../workflow/dependencies.ts";
import type { Outcome } from "../../workflow/outcome.ts";
import { retryRules } from "../../workflow/retry.ts";
import { componentInputPath, stepParameters } from "../../workflow/step-parameters.ts";
import { PreviewDelivery, type Surroundings } from "./preview-delivery.ts";

export interface Preview {
  objects: { cluster: string; object: KubeObject }[];
  warnings: Problem[];
  /** What is left out because it is known only at run time. */
  deferred: Problem[];
  secrets: SecretEntry[];
}

const REFUSED = "a submission would be refused";
/** Without a step that makes one of these calls, the objects shown would not be the ones delivered. */
const PLACING_CALLS = /#\w*(Deploy|Component|Application|Remaining|EnvBind)|"vela\/rollout"/;

const noted = (problems: readonly Problem[], note: string) =>
  problems.map((problem) => ({ ...problem, message: `${problem.message} (${note})` }));

/** Thrown when a previewed step reaches for the outside. */
class RunTimeOnly extends Error {}

/**
 * What a revision would deliver, found by evaluating its steps with nothing live behind them. It is also the
 * check that a submission must pass. With `lenient`, a name that leads nowhere and a step that lacks an argument
 * are only warnings, since `vela dry-run` renders such Applications. Throws InvalidInputError.
 */
export async function preview(
  evaluator: Cue,
  revision: Revision,
  { lenient, ...surroundings }: Surroundings & { lenient?: boolean } = {},
): Promise<Preview> {
  const cue = givingUpOnOverruns(evaluator);
  const all = locateSteps(revision.workflow.steps).map(({ step }) => step);
  const pathOf = (step: Step) => pathOfStep(revision, step);
  const strays = all.filter((step) => step.type === "apply-component" && !componentOf(revision, step));
  const steps = all.filter((step) => !strays.includes(step));
  const unknown = [...strays.map((step) => unknownComponent(revision, step)), ...findUnknownNames(revision, pathOf)];
  const structural = [...checkStructure(revision, all), ...findCycles(revision, pathOf), ...(lenient ? [] : unknown)];
  if (structural.length > 0) throw new InvalidInputError(structural);

  const delivery = new PreviewDelivery(cue, revision, surroundings);
  delivery.warnings.push(...noted(unknown, REFUSED));
  const options = { lenient, failureForeseen: all.some((step) => step.if) };
  const redactor = await evaluateAll(cue, revision, steps, delivery, options);
  await delivery.guardSpec();
  const shown = (problems: Problem[]) => redactor.problems(distinct(problems));
  if (delivery.errors.length > 0) throw new InvalidInputError(shown(delivery.errors));
  return {
    objects: delivery.objects,
    warnings: shown([...delivery.warnings, ...delivery.mergeWarnings]),
    deferred: shown(delivery.deferred),
    secrets: redactor.entries,
  };
}

/** The objects and secrets of as much of a revision as can be evaluated. Nothing is refused. */
export async function rehearse(
  cue: Cue,
  revision: Revision,
  surroundings: Surroundings = {},
): Promise<Pick<Preview, "objects" | "secrets">> {
  const delivery = new PreviewDelivery(cue, revision, surroundings);
  const steps = locateSteps(revision.workflow.steps)
    .map(({ step }) => step)
    .filter((step) => step.type !== "apply-component" || componentOf(revision, step));
  const { entries } = await evaluateAll(cue, revision, steps, delivery, { lenient: true });
  return { objects: delivery.objects, secrets: entries };
}

/** Evaluates the steps, and then the components that none has applied. Returns the secrets that it met. */
async function evaluateAll(
  cue: Cue,
  revision: Revision,
  steps: readonly Step[],
  delivery: PreviewDelivery,
  options: StepOptions,
): Promise<Redactor> {
  const redactor = new Redactor([...declaredSecrets(revision.application), ...declaredSecrets(givenBeside(revision))]);
  for (const step of steps)
    if (step.type !== GROUP_TYPE) await previewStep(cue, revision, step, delivery, redactor, options);
  for (const component of revision.application.spec.components) {
    const pendingInputs = component.inputs?.flatMap(({ parameterKey }) =>
      parameterKey ? [componentInputPath(parameterKey)] : [],
    );
    await delivery.checkUnreached({ component, placement: { cluster: LOCAL_CLUSTER }, pendingInputs });
  }
  redactor.add(declaredSecrets(delivery.objects));
  addFoldedSecrets(revision, delivery.objects, redactor);
  return redactor;
}

/** What users give to a revision's templates, besides its Application. */
function givenBeside({ policies, workflow, runContext }: Snapshot) {
  return { policies, workflow, run: { kind: "WorkflowRun", spec: { context: runContext } } };
}

/** Adds the properties that went into the secrets which the redactor knows. */
export function addFoldedSecrets(snapshot: Snapshot, objects: Preview["objects"], redactor: Redactor): void {
  const { entries } = redactor;
  if (entries.length === 0) return;
  // A child's own spec is no more delivered in plain than its parent's.
  const plain = objects.map(({ object }) => (isSecret(object) || livesInTable(object) ? object.metadata : object));
  redactor.add(foldedSecrets(propertiesIn([snapshot.application, givenBeside(snapshot)]), entries, plain));
}

/** What a run that waits at `gate` would deliver from there to the next gates, or to its end. */
export async function previewRest(
  cue: Cue,
  revision: Revision,
  { gate, finished, ...surroundings }: Surroundings & { gate: string; finished: readonly string[] },
) {
  const delivery = new PreviewDelivery(cue, revision, surroundings);
  const redactor = new Redactor();
  const plans = planSteps(revision);
  const held = new Set<string>();
  const visit = async (siblings: readonly Step[], mode: Mode) => {
    let heldBefore = false;
    for (const step of siblings.filter(({ name }) => !finished.includes(name))) {
      const { dependsOn, inputs, condition } = plans.of(step);
      const size = held.size;
      const behind: boolean =
        (heldBefore && mode === "StepByStep") ||
        [...dependsOn, ...inputs.map((input) => input.step)].some((name) => held.has(name));
      if (behind) for (const { step: part } of locateSteps([step])) held.add(part.name);
      else if (step.type === GROUP_TYPE) await visit(step.subSteps ?? [], step.mode ?? revision.workflow.mode.subSteps);
      else if (
        await previewStep(cue, revision, step, delivery, redactor, { stopAtGate: step.name !== gate && !condition })
      )
        held.add(step.name);
      if (held.size > size) held.add(step.name);
      heldBefore ||= held.has(step.name);
    }
  };
  await visit(revision.workflow.steps, revision.workflow.mode.steps);
  const { objects, errors, deferred } = delivery;
  return {
    objects,
    errors,
    deferred,
    secrets: redactor.entries,
    reachesEnd: held.size === 0,
    complete: errors.length + deferred.length === 0,
  };
}

function unknownComponent(revision: Revision, step: Step): Problem {
  const components = revision.application.spec.components.map(({ name }) => name);
  const name = String(step.properties?.component ?? "");
  const message = name ? `no component is named "${name}"${didYouMean(name, components)}` : "required (string)";
  return { path: [...pathOfStep(revision, step), "properties", "component"], message };
}

function checkStructure(revision: Revision, steps: readonly Step[]): Problem[] {
  const names = steps.map(({ name }) => name);
  const members = revision.workflow.steps.flatMap(({ subSteps = [] }) => subSteps);
  const ofStep = (step: Step): Problem[] => {
    if (step.type !== GROUP_TYPE && step.subSteps?.length)
      return [{ path: ["subSteps"], message: `only a ${GROUP_TYPE} has subSteps` }];
    if (step.type === GROUP_TYPE && members.includes(step)) return [{ path: ["type"], message: "groups do not nest" }];
    return [];
  };
  const unknownSteps = retryRules(revision)
    .flatMap((rule) => rule.steps ?? [])
    .filter((name) => !names.includes(name));
  return [
    ...steps.flatMap((step) => under(pathOfStep(revision, step), ofStep(step))),
    ...unknownSteps.map((name) => ({
      message: `a retry rule names the step "${name}", which does not exist${didYouMean(name, names)}`,
    })),
  ];
}

interface StepOptions {
  /** Go no further than a gate. */
  stopAtGate?: boolean;
  lenient?: boolean;
  /** The workflow has conditions, so a step that fails may be what its author means. */
  failureForeseen?: boolean;
}

/** Returns whether the step stopped at a gate. */
async function previewStep(
  cue: Cue,
  revision: Revision,
  step: Step,
  delivery: PreviewDelivery,
  redactor: Redactor,
  { stopAtGate, lenient, failureForeseen }: StepOptions,
): Promise<boolean> {
  let gated = false;
  const at = pathOfStep(revision, step);
  const definition = stepDefinition(revision, step);
  const context = stepContext(revision, step, "preview");
  const { parameter, inputs } = stepParameters(revision, step);
  const pending = inputs.flatMap(({ path }): Path[] => (path ? [path] : []));
  const defer = (message: string) => delivery.deferred.push({ path: at, message: `step ${step.name}: ${message}` });
  const located = (problems: readonly Problem[]) => {
    const fromElsewhere = at.at(-1) === "ref" || at.at(-1) === "workflowRef";
    const flattened = problems.map((problem) => ({ message: `step ${step.name}: ${formatProblem(problem)}` }));
    return under(at, fromElsewhere ? flattened : problems);
  };
  const placesComponents = PLACING_CALLS.test(definition.template);
  const excuse = (problems: readonly Problem[], note: string) => {
    delivery.warnings.push(...noted(located(problems), note));
  };
  const evaluate = async () => {
    const options = { packages: stepPackages(), pending: pending.map((path) => ["properties", ...path]), context };
    const onlyCall = knownCall(step, parameter);
    const { errors, warnings, missing } = onlyCall
      ? { errors: [], warnings: [], missing: 0 }
      : await checkProperties(cue, definition, step.properties ?? {}, options);
    delivery.warnings.push(...under(at, warnings));
    if (lenient && !placesComponents && missing > 0 && missing === errors.length) return excuse(errors, REFUSED);
    if (errors.length > 0) throw new InvalidInputError(errors);
    const program = await stepProgram(cue, definition, context, parameter);
    const scope = previewScope(cue, revision, step, delivery, redactor);
    const evaluation = new StepEvaluation(program, scope, NO_JOURNAL, onlyCall);
    try {
      const passes = (halt: Outcome) =>
        halt.type === "waiting" || (halt.type === "suspended" && (!stopAtGate || halt.durationMs !== undefined));
      gated = (await evaluation.run(passes)).type === "suspended";
    } catch (error) {
      if (error instanceof CueError && !evaluation.begun && pending.length === 0)
        throw new InvalidInputError(error.message);
      if (error instanceof PlacementError) throw new InvalidInputError(error.message);
      if (error instanceof InvalidInputError && pending.length === 0) {
        if (placesComponents || !(lenient || failureForeseen)) throw error;
        return excuse(error.problems, failureForeseen ? "the step would fail" : REFUSED);
      }
      const expected = [RunTimeOnly, IncompleteArgumentError, CueError, InvalidInputError].some(
        (type) => error instanceof type,
      );
      if (!expected) throw error;
      delivery.incomplete = true;
      defer(
        error instanceof RunTimeOnly
          ? "what it reads or sends is known only at run time"
          : `known only at run time: ${errorMessage(error)}`,
      );
    }
  };
  delivery.step = { name: step.name, path: at };
  delivery.stepInputs = pending.flatMap(([first, ...rest]) =>
    componentOf(revision, step) && first === "value" ? [rest] : [],
  );
  await evaluate().catch((error) => delivery.errors.push(...located(problemsOf(error))));
  return gated;
}

const NO_JOURNAL = { read: async () => undefined, write: async () => undefined };

function previewScope(
  cue: Cue,
  revision: Revision,
  step: Step,
  delivery: PreviewDelivery,
  redactor: Redactor,
): StepScope {
  return {
    revision,
    step: { name: step.name, id: "preview" },
    cue,
    now: Date.now,
    previewing: true,
    delivery,
    redactor,
    variables: { get: async () => undefined, set: async () => undefined },
    say: () => undefined,
    log: () => undefined,
    get outside(): never {
      throw new RunTimeOnly();
    },
  };
}

/** A component that goes to many placements has the same problem at each. */
function distinct(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((problem) => [canonicalJson(problem), problem])).values()];
}
