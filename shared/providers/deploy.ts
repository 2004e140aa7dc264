import pLimit from "p-limit";
import type { Policy } from "../model/application.ts";
import { allFinished } from "../model/concurrency.ts";
import { type Json, type Path, parsePath, toJsonObject, valueAt, withValueAt } from "../model/json.ts";
import { policiesOf } from "../model/policies.ts";
import { InvalidInputError } from "../model/problem.ts";
import type { Placement } from "../model/revision.ts";
import { applyOverride } from "../render/override.ts";
import { placementKey } from "../render/placement.ts";
import { type Replica, replicate } from "../render/replication.ts";
import { FrozenError } from "../rules/freeze-window.ts";
import { variableOf } from "../workflow/dependencies.ts";
import { evaluateOutputs } from "../workflow/outputs.ts";
import { componentInputPath } from "../workflow/step-parameters.ts";
import type { ComponentObjects, Delivery, StepScope } from "./scope.ts";

type DeployScope = Pick<StepScope, "revision" | "cue" | "variables" | "previewing"> & {
  delivery: Pick<Delivery, "applyComponent" | "isHealthy">;
};

interface Task extends Replica {
  placement: Placement;
}

interface TaskResult {
  unready?: string;
  unsettled?: string;
  outputs: Map<string, Json>;
}

/**
 * Delivers every component to every placement, each once the health policies of those that it depends on are met.
 * Returns what is not healthy yet, or undefined when all is.
 */
export async function deployTo(
  scope: DeployScope,
  policies: readonly Policy[],
  placements: readonly Placement[],
  parallelism: number,
) {
  const components = policiesOf(policies, "override").reduce(applyOverride, scope.revision.application.spec.components);
  const replicas = replicate(components, policiesOf(policies, "replication"));
  const tasks = placements.flatMap((placement) => replicas.map((replica): Task => ({ ...replica, placement })));
  // Counted per cluster, so that a slow one does not take the others' turns.
  const limits = new Map(placements.map(({ cluster }) => [cluster, pLimit(Math.max(parallelism, 1))]));
  const started = new Map<Task, Promise<TaskResult>>();

  function resultOf(task: Task): Promise<TaskResult> {
    const result = started.get(task) ?? perform(task);
    started.set(task, result);
    return result;
  }

  async function perform(task: Task): Promise<TaskResult> {
    const waiting = (what: string): TaskResult => ({
      unready: `component ${task.component.name} waits for ${what}`,
      outputs: new Map(),
    });
    for (const name of task.component.dependsOn ?? []) {
      const dependencies = nearest(task, tasks, (other) => other.component.name === name);
      const results = await allFinished(dependencies.map(resultOf));
      const healthy =
        dependencies.length > 0 ? results.every(({ unready }) => !unready) : scope.delivery.isHealthy(name);
      if (!healthy) return waiting(dependencies.length > 0 ? name : `${name}, which this run has not delivered`);
    }
    let component: Json = toJsonObject(task.component);
    const pendingInputs: Path[] = [];
    for (const { from, parameterKey } of task.component.inputs ?? []) {
      const input = await inputOf(task, from);
      if (input === "unready") return waiting(`its input ${from}`);
      if (input.value === undefined && !scope.previewing) {
        throw new InvalidInputError(
          `component ${task.component.name} needs the input "${from}", which nothing in this run has produced`,
        );
      }
      if (!parameterKey?.trim()) continue;
      if (input.value === undefined) pendingInputs.push(componentInputPath(parameterKey));
      else component = withValueAt(component, componentInputPath(parameterKey), input.value);
    }
    const request = {
      ...task,
      component: component as Task["component"],
      pendingInputs,
      statusOnly: !task.component.outputs?.length,
    };
    const apply = () => scope.delivery.applyComponent(request);
    const applied = await (limits.get(task.placement.cluster)?.(apply) ?? apply());
    if (applied.unready) return { unready: applied.unready, outputs: new Map() };
    return { ...(await outputsOf(scope, task, applied)), unsettled: applied.unsettled };
  }

  async function inputOf(task: Task, from: string): Promise<{ value: Json | undefined } | "unready"> {
    const variable = ({ component }: Task) => variableOf(from, component.outputs?.map(({ name }) => name) ?? []);
    const [producer] = nearest(task, tasks, (other) => variable(other) !== undefined);
    if (!producer) return { value: await scope.variables.get(from) };
    const { unready, outputs } = await resultOf(producer);
    const name = variable(producer) ?? "";
    return unready ? "unready" : { value: valueAt(outputs.get(name), parsePath(from.slice(name.length))) };
  }

  const settled = await Promise.allSettled(tasks.map(resultOf));
  const results = settled.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
  const errors = settled.flatMap((result) => (result.status === "rejected" ? [result.reason] : []));
  const faults = errors.filter((error) => !(error instanceof FrozenError));
  // A freeze is waited out only once everything that it does not hold is healthy.
  if (faults.length > 0 || (errors.length > 0 && results.every(({ unready }) => !unready)))
    throw faults[0] ?? errors[0];
  for (const [name, value] of new Map(results.toReversed().flatMap(({ outputs }) => [...outputs]))) {
    await scope.variables.set(name, value, { overwrite: true });
  }
  const unready = [
    ...results.flatMap((result) => result.unready ?? []),
    ...results.flatMap((result) => (result.unready ? [] : (result.unsettled ?? []))),
  ];
  const causes = unready.filter((text) => !/^component \S+ waits for /.test(text));
  const [first] = causes.length > 0 ? causes : unready;
  return first && (unready.length > 1 ? `${first} (and ${unready.length - 1} more)` : first);
}

/** The matching tasks at the same placement: those with the same replica key, else those with none, else all. */
function nearest(task: Task, tasks: readonly Task[], matches: (other: Task) => boolean): Task[] {
  const here = tasks.filter(
    (other) => other !== task && matches(other) && placementKey(other.placement) === placementKey(task.placement),
  );
  const keyed = (replicaKey: string | undefined) => here.filter((other) => other.replicaKey === replicaKey);
  return [keyed(task.replicaKey), keyed(undefined), here].find((found) => found.length > 0) ?? [];
}

async function outputsOf(
  { cue, previewing }: DeployScope,
  { component }: Task,
  objects: ComponentObjects,
): Promise<TaskResult> {
  const declared = component.outputs ?? [];
  const outputs = new Map<string, Json>();
  if (declared.length === 0) return { outputs };
  const fills = [
    { path: "output", value: objects.output ?? {} },
    { path: "outputs", value: objects.outputs },
  ];
  const program = { filename: "outputs", source: "output: _\noutputs: _\n", fills };
  const results = await evaluateOutputs(
    cue,
    program,
    declared.map(({ valueFrom }) => valueFrom),
  );
  for (const [index, { name }] of declared.entries()) {
    const result = results[index];
    if (result && "value" in result) outputs.set(name, result.value);
    // A status field can appear some time after the object is healthy.
    else if (!previewing)
      return {
        outputs,
        unready: `the output ${name} of component ${component.name} has no value: ${result?.issue.message}`,
      };
  }
  return { outputs };
}
