import { apiVersionOf } from "../../shared/model/kinds.ts";
import { resumeTriggers, webhooksOf } from "../../shared/triggers/operations.ts";
import { busEventSchema, receiveBusEvent } from "../../shared/triggers/receive.ts";
import { json, status } from "../http/response.ts";
import { asAdmin, bodyOf, type Call, type Route, SKYSAIL_API } from "./router.ts";

const SERVICE = `/apis/${apiVersionOf("TriggerService")}/namespaces/:namespace/triggerservices/:name`;

const refOf = ({ param }: Call) => ({ namespace: param("namespace"), name: param("name") });

async function showWebhooks(call: Call) {
  const options = { origin: call.request.origin, rotate: call.param("trigger") || undefined };
  return json({ items: await webhooksOf(call.services, call.by, refOf(call), options) });
}

/** What a TriggerService has beyond the routes of every kind. */
export const triggerRoutes: Route[] = [
  { method: "GET", path: `${SERVICE}/webhooks`, serve: showWebhooks },
  { method: "POST", path: `${SERVICE}/webhooks/:trigger/rotate`, serve: showWebhooks },
  {
    method: "POST",
    path: `${SERVICE}/resume`,
    async serve(call) {
      await resumeTriggers(call.services, call.by, refOf(call));
      return status(200, "Resumed", "no trigger is halted now");
    },
  },
  asAdmin("POST", `${SKYSAIL_API}/events`, async (call) =>
    json({ items: await receiveBusEvent(call.services, bodyOf(call, busEventSchema), call.by) }),
  ),
];
