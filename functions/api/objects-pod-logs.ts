import * as z from "zod";
import { authorize } from "../../shared/auth/identity.ts";
import { requireHead } from "../../shared/delivery/state/head.ts";
import { OAM_GROUP } from "../../shared/model/object.ts";
import { optional, parseWith } from "../../shared/model/schema.ts";
import { ask } from "../../shared/worker/ask.ts";
import { json } from "../http/response.ts";
import type { Route } from "./router.ts";

const nameSchema = optional(z.string().max(253));
const querySchema = z.object({
  component: nameSchema,
  cluster: nameSchema,
  container: nameSchema,
  tail: z.coerce.number().int().min(0).default(100),
  cursor: optional(z.string().max(5_000)),
});

export const podLogsRoute: Route = {
  method: "GET",
  path: `/apis/${OAM_GROUP}/:version/namespaces/:namespace/applications/:name/pod-logs`,
  async serve(call) {
    const { services, by, param } = call;
    const application = { namespace: param("namespace"), name: param("name") };
    authorize(by, "viewer", application.namespace);
    const query = parseWith(querySchema, Object.fromEntries(call.request.query));
    await requireHead(services, { kind: "Application", ...application });
    return json(await ask(services, by, "podLogs", { ...application, ...query }));
  },
};
