import { type Application, locateSteps, type Policy, type Step } from "../model/application.ts";
import { allFinished } from "../model/concurrency.ts";
import { type Definition, type DefinitionKind, type DefinitionSource, definitionKey } from "../model/definition.ts";
import type { Workflow } from "../model/external.ts";
import type { JsonObject, Path } from "../model/json.ts";
import { type ComponentPatch, isEnginePolicy, parseProperties, policiesOf } from "../model/policies.ts";
import { didYouMean, InvalidInputError, type Problem, problemsOf, under } from "../model/problem.ts";
import type { Snapshot } from "../model/revision.ts";
import { defaultSteps } from "./default-workflow.ts";

/** The step that is put first when an Application has custom policies, and applies what they render. */
export const POLICY_STEP = "apply-custom-policies";

/** What one namespace's Applications can refer to. */
export interface Catalog extends DefinitionSource {
  policy(name: string): Promise<Policy | undefined>;
  workflow(name: string): Promise<Workflow | undefined>;
}

/** Gathers everything that an Application refers to. Throws InvalidInputError for whatever is missing. */
export async function freeze(application: Application, catalog: Catalog, runContext?: JsonObject): Promise<Snapshot> {
  checkPolicies(application.spec.policies ?? [], (index) => ["spec", "policies", index]);
  const workflow = await resolveWorkflow(application, catalog);
  const draft = { application, workflow, policies: application.spec.policies ?? [], definitions: {}, runContext };
  const policies = [...draft.policies, ...(await externalPolicies(draft, catalog))];
  if (draft.policies.some(({ type }) => !isEnginePolicy(type))) {
    const after = (step: Step) => ({ ...step, dependsOn: [...(step.dependsOn ?? []), POLICY_STEP] });
    const rest = workflow.mode.steps === "DAG" ? workflow.steps.map(after) : workflow.steps;
    workflow.steps = [{ name: POLICY_STEP, type: POLICY_STEP }, ...rest];
  }
  return { ...draft, policies, definitions: await gatherDefinitions({ ...draft, policies }, catalog) };
}

/** Where a step stands in the user's document: at its own entry, else at whatever it was made from. */
export function pathOfStep({ application: { spec }, runContext }: Snapshot, step: Step): Path {
  const at = ["spec", runContext ? "workflowSpec" : "workflow", "steps"];
  const written = locateSteps(spec.workflow?.steps ?? [], at).find((other) => other.step.name === step.name);
  if (written) return written.path;
  if (spec.workflow?.ref) return runContext ? ["spec", "workflowRef"] : ["spec", "workflow", "ref"];
  const component = spec.components.findIndex(({ name }) => name === step.properties?.component);
  return component >= 0 ? ["spec", "components", component] : ["spec", "policies"];
}

function checkPolicies(policies: readonly Policy[], pathOf: (index: number) => Path): void {
  const problems = policies.flatMap(({ type, properties }, index) => {
    try {
      if (isEnginePolicy(type)) parseProperties(type, properties);
      return [];
    } catch (error) {
      return under(pathOf(index), problemsOf(error));
    }
  });
  if (problems.length > 0) throw new InvalidInputError(problems);
}

async function resolveWorkflow(application: Application, catalog: Catalog): Promise<Snapshot["workflow"]> {
  const { workflow } = application.spec;
  const referenced = workflow?.ref ? await catalog.workflow(workflow.ref) : undefined;
  if (workflow?.ref && !referenced) {
    const message = `there is no Workflow "${workflow.ref}" in namespace ${application.metadata.namespace}`;
    throw new InvalidInputError([{ path: ["spec", "workflow", "ref"], message }]);
  }
  const mode = workflow?.mode ?? referenced?.mode;
  const steps = referenced?.steps ?? workflow?.steps ?? [];
  return {
    mode: { steps: mode?.steps ?? (workflow ? "StepByStep" : "DAG"), subSteps: mode?.subSteps ?? "DAG" },
    steps: steps.length > 0 ? steps : defaultSteps(application),
  };
}

/** Policy objects that steps name. A name that is found nowhere is reported when the step is previewed. */
async function externalPolicies({ workflow, policies }: Snapshot, catalog: Catalog): Promise<Policy[]> {
  const named = locateSteps(workflow.steps).flatMap(({ step }) => {
    const names = step.properties?.policies;
    return Array.isArray(names) ? names.filter((name) => typeof name === "string") : [];
  });
  const missing = [...new Set(named)].filter((name) => !policies.some((policy) => policy.name === name));
  const found = (await Promise.all(missing.map((name) => catalog.policy(name)))).filter((policy) => !!policy);
  checkPolicies(found, (index) => [`Policy ${found[index]?.name}`]);
  return found;
}

interface Use {
  kind: DefinitionKind;
  type: string;
  path: Path;
}

async function gatherDefinitions(snapshot: Snapshot, catalog: Catalog): Promise<Record<string, Definition>> {
  const definitions: Record<string, Definition> = {};
  const problems: Problem[] = [];
  const uses = usesOf(snapshot);
  const distinct = [...new Map(uses.map((use) => [definitionKey(use.kind, use.type), use]))];
  const found = new Map(
    await allFinished(distinct.map(async ([key, { kind, type }]) => [key, await catalog.find(kind, type)] as const)),
  );
  for (const { kind, type, path } of uses) {
    const definition = found.get(definitionKey(kind, type));
    if (definition) {
      definitions[definitionKey(kind, type)] = definition;
      continue;
    }
    const noun = kind.replace("Definition", "").replace("WorkflowStep", "step").toLowerCase();
    const hint = didYouMean(type, await catalog.names(kind)) || "; `skysail def list` shows the known ones";
    problems.push({ path, message: `unknown ${noun} type "${type}"${hint}` });
  }
  if (problems.length > 0) throw new InvalidInputError(problems);
  return definitions;
}

function usesOf(snapshot: Snapshot): Use[] {
  const { application, policies, workflow } = snapshot;
  const ofComponent = ({ type, traits = [] }: ComponentPatch, at: Path): Use[] => [
    ...(type ? [{ kind: "ComponentDefinition" as const, type, path: [...at, "type"] }] : []),
    ...traits.flatMap(({ type, disable }, index): Use[] =>
      disable ? [] : [{ kind: "TraitDefinition", type, path: [...at, "traits", index, "type"] }],
    ),
  ];
  const ofPolicy = (policy: Policy, index: number): Use[] => {
    const at =
      index < (application.spec.policies?.length ?? 0) ? ["spec", "policies", index] : [`Policy ${policy.name}`];
    if (!isEnginePolicy(policy.type)) return [{ kind: "PolicyDefinition", type: policy.type, path: [...at, "type"] }];
    const patches = (list: ComponentPatch[] = [], ...path: Path) =>
      // Without a name, a patch's type only selects.
      list.flatMap((patch, inner) =>
        ofComponent({ ...patch, type: patch.name && patch.type }, [...at, "properties", ...path, "components", inner]),
      );
    return [
      ...policiesOf([policy], "override").flatMap(({ components }) => patches(components)),
      ...policiesOf([policy], "env-binding").flatMap(({ envs }) =>
        envs.flatMap(({ patch }, env) => patches(patch?.components, "envs", env, "patch")),
      ),
    ];
  };
  return [
    ...application.spec.components.flatMap((component, index) => ofComponent(component, ["spec", "components", index])),
    ...policies.flatMap(ofPolicy),
    ...locateSteps(workflow.steps).map(
      ({ step }): Use => ({
        kind: "WorkflowStepDefinition",
        type: step.type,
        path: [...pathOfStep(snapshot, step), "type"],
      }),
    ),
  ];
}
