import { contentHash, isJsonObject, type JsonObject, valueAt } from "../model/json.ts";
import { apiVersionOf, idOf } from "../model/kinds.ts";
import { type KubeObject, refOf } from "../model/object.ts";
import type { ActionScope } from "./action-scope.ts";

const TRIGGER_LABEL = "skysail.dev/trigger";
const KIND = { apiVersion: apiVersionOf("WorkflowRun"), kind: "WorkflowRun" };

interface RunRequest {
  namespace: string;
  /** Of the Workflow. */
  name: string;
  context: JsonObject;
  /** How many of the trigger's finished runs stay. */
  keep: number;
}

/** Starts a WorkflowRun that is named after the event, so that no attempt starts a second. Returns its name. */
export async function runWorkflow(scope: ActionScope, { namespace, name, context, keep }: RunRequest): Promise<string> {
  const { record, trigger, eventId, clusters, checkpoint } = scope;
  const hub = clusters.open("");
  const label = contentHash([idOf(record), trigger.name]).slice(0, 16);
  const run: KubeObject = {
    ...KIND,
    metadata: {
      namespace,
      name: `${name.slice(0, 50)}-${contentHash([eventId, name]).slice(0, 12)}`,
      labels: { [TRIGGER_LABEL]: label },
      annotations: { [TRIGGER_LABEL]: `${idOf(record)}/${trigger.name}` },
    },
    spec: { workflowRef: name, context: withoutSecrets(context) },
  };
  const runs = await hub.list({ ...KIND, namespace, labelSelector: `${TRIGGER_LABEL}=${label}` });
  const earlier = runs.filter(({ metadata }) => metadata.name !== run.metadata.name);
  await checkpoint();
  if (earlier.length === runs.length) await hub.apply(run, { precondition: "absent" });
  const finished = earlier
    .filter((other) => valueAt(other, ["status", "finished"]) === true && !other.metadata.deletionTimestamp)
    .sort((left, right) =>
      String(right.metadata.creationTimestamp).localeCompare(String(left.metadata.creationTimestamp)),
    );
  for (const old of finished.slice(keep)) await hub.delete(refOf(old), { uid: old.metadata.uid ?? "" });
  return run.metadata.name;
}

/** Viewers can read a run's context, so a Secret goes in by name only. Its annotations may hold a copy of it. */
function withoutSecrets(context: JsonObject): JsonObject {
  const { data } = context;
  if (!isJsonObject(data) || data.kind !== "Secret" || !isJsonObject(data.metadata)) return context;
  const { annotations: _annotations, ...metadata } = data.metadata;
  return { ...context, data: { apiVersion: data.apiVersion, kind: data.kind, metadata } };
}
