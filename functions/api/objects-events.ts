import { type AuditView, auditTrail } from "../../shared/delivery/inspect/history.ts";
import { apiVersionOf, isRunnableKind } from "../../shared/model/kinds.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { printableLine } from "../../shared/model/printable.ts";
import { json } from "../http/response.ts";
import { fieldSelectorOf } from "./objects-list.ts";
import type { Call, Route } from "./router.ts";
import { tableOf, wantsTable } from "./tables.ts";

const MAX_EVENTS = 100;
const FIELDS = ["kind", "namespace", "name", "uid"].map((field) => `involvedObject.${field}`);

/** The audit log as Kubernetes Events, for `kubectl describe`. */
export const eventRoutes: Route[] = [
  { method: "GET", path: "/api/v1/events", serve: listEvents },
  { method: "GET", path: "/api/v1/namespaces/:namespace/events", serve: listEvents },
  {
    // Every namespace exists here. kubectl asks when an object is missing, and would otherwise blame its namespace.
    method: "GET",
    path: "/api/v1/namespaces/:name",
    serve: async ({ param }) => json({ apiVersion: "v1", kind: "Namespace", metadata: { name: param("name") } }),
  },
];

async function listEvents(call: Call) {
  const fields = fieldSelectorOf(call, FIELDS);
  const [kind, name, uid] = ["kind", "name", "uid"].map((field) => fields.required(`involvedObject.${field}`));
  const namespace = call.param("namespace") || undefined;
  const trail = kind && !isRunnableKind(kind) ? [] : await auditTrail(call.services, call.by, { namespace, name });
  const items = trail
    .map((event, index) => asEvent(event, index, uid))
    .filter(fields.matches)
    .slice(-MAX_EVENTS);
  if (wantsTable(call)) return json(tableOf(call, "Event", items, {}));
  return json({ apiVersion: "v1", kind: "EventList", metadata: {}, items });
}

/** The log goes by name, so it includes what happened to earlier objects of that name. */
function asEvent(event: AuditView, index: number, uid: string | undefined): KubeObject {
  const { kind, namespace, name, time, by, action, revision, detail } = event;
  return {
    apiVersion: "v1",
    kind: "Event",
    metadata: { namespace, name: `${name}.${index}`, creationTimestamp: time },
    involvedObject: { apiVersion: apiVersionOf(kind), kind, namespace, name, uid },
    type: /fail/.test(action) ? "Warning" : "Normal",
    reason: action,
    message: printableLine(`revision ${revision}, by ${by}${detail ? `: ${detail}` : ""}`),
    source: { component: "skysail" },
    firstTimestamp: time,
    lastTimestamp: time,
    count: 1,
  };
}
