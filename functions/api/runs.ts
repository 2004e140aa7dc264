import * as z from "zod";
import { auditLog } from "../../shared/delivery/inspect/audit-log.ts";
import { listRevisions, readRevision, stepDebug, stepLogs } from "../../shared/delivery/inspect/history.ts";
import { viewOf } from "../../shared/delivery/inspect/view.ts";
import type { HeadRef } from "../../shared/delivery/state/head.ts";
import { OPERATIONS, operate } from "../../shared/delivery/submit/operations.ts";
import { pluralOf, RUNNABLE_KINDS } from "../../shared/model/kinds.ts";
import { OAM_GROUP } from "../../shared/model/object.ts";
import { closedObject, optional, parseWith } from "../../shared/model/schema.ts";
import { json } from "../http/response.ts";
import { bodyOf, type Call, type Route, SKYSAIL_API } from "./router.ts";

const operationSchema = closedObject({
  step: optional(z.string()),
  revision: optional(z.int().min(1)),
  reason: optional(z.string().max(1000)),
});

const auditFilterSchema = z.object({
  namespace: z.string().max(63).optional(),
  name: z.string().max(2048).optional(),
  kind: z.string().max(63).optional(),
});

/** Operations on runs, and what can be read of their history. */
export const runRoutes: Route[] = [
  ...RUNNABLE_KINDS.flatMap((kind): Route[] => {
    const base = `/apis/${OAM_GROUP}/:version/namespaces/:namespace/${pluralOf(kind)}/:name`;
    const refOf = ({ param }: Call): HeadRef => ({ kind, namespace: param("namespace"), name: param("name") });
    const get = (path: string, read: (call: Call, ref: HeadRef) => Promise<unknown>): Route => ({
      method: "GET",
      path: `${base}/${path}`,
      serve: async (call) => json(await read(call, refOf(call))),
    });
    return [
      ...OPERATIONS.map((operation) => ({
        method: "POST",
        path: `${base}/${operation}`,
        async serve(call: Call) {
          const head = await operate(call.services, call.by, refOf(call), {
            operation,
            ...bodyOf(call, operationSchema),
          });
          return json(await viewOf(call.services.store, head));
        },
      })),
      get("revisions", async ({ services, by }, ref) => ({ items: await listRevisions(services, by, ref) })),
      get("revisions/:number", ({ services, by, param }, ref) =>
        readRevision(services, by, ref, Number(param("number"))),
      ),
      get("logs", async ({ services, by, request }, ref) => ({
        items: await stepLogs(services, by, ref, request.query.get("step") ?? undefined),
      })),
      get("debug", ({ services, by, request }, ref) => stepDebug(services, by, ref, request.query.get("step") ?? "")),
    ];
  }),
  {
    method: "GET",
    path: `${SKYSAIL_API}/audit`,
    async serve({ services, by, request: { query } }) {
      const filter = parseWith(auditFilterSchema, Object.fromEntries([...query].filter(([, value]) => value !== "")));
      return json({ items: await auditLog(services, by, filter) });
    },
  },
];
