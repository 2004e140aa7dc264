import { LABEL } from "../../model/labels.ts";
import { DEFAULT_NAMESPACE, type KubeObject, LOCAL_CLUSTER } from "../../model/object.ts";
import { formatProblem, InvalidInputError, problemsOf } from "../../model/problem.ts";
import type { Revision } from "../../model/revision.ts";
import type { ComponentObjects } from "../../providers/scope.ts";
import type { RenderedObject } from "../../render/rendered.ts";

/** Objects that a step applies itself, placed and labelled with whose they are. */
export function stepObjects(
  { application, runContext }: Revision,
  target: string,
  objects: readonly KubeObject[],
): RenderedObject[] {
  const { name, namespace } = application.metadata;
  const cluster = target || LOCAL_CLUSTER;
  const labels: Record<string, string> = runContext
    ? { "workflowrun.oam.dev/name": name, "workflowrun.oam.dev/namespace": namespace }
    : { [LABEL.application]: name, [LABEL.namespace]: namespace, [LABEL.cluster]: cluster };
  return objects.map(({ metadata, ...rest }) => ({
    cluster,
    object: {
      ...rest,
      metadata: {
        ...metadata,
        namespace: metadata.namespace || DEFAULT_NAMESPACE,
        labels: { ...metadata.labels, ...labels },
      },
    },
    origin: { from: "workload" },
    stage: "DefaultDispatch",
  }));
}

/** A component's objects as a step sees them: live where there is a live one. */
export function componentObjects(
  objects: readonly RenderedObject[],
  lives?: ReadonlyMap<number, KubeObject>,
): ComponentObjects {
  const result: ComponentObjects = { outputs: {} };
  for (const [index, { origin, object }] of objects.entries()) {
    if (origin.from === "workload") result.output = lives?.get(index) ?? object;
    else result.outputs = { ...result.outputs, [origin.key]: lives?.get(index) ?? object };
  }
  return result;
}

/** Says in a render's problems whose they are, since a step's message has no document to point into. */
export async function attributed<T>(subject: string, rendering: Promise<T>): Promise<T> {
  try {
    return await rendering;
  } catch (error) {
    throw new InvalidInputError(
      problemsOf(error).map((problem) => ({ message: `${subject}: ${formatProblem(problem)}` })),
    );
  }
}
