import type { APIGatewayProxyEventV2, EventBridgeEvent } from "aws-lambda";
import type { CoreServices } from "../shared/delivery/state/services.ts";
import { parseWith } from "../shared/model/schema.ts";
import { busEventSchema, MAX_EVENT_BYTES, receiveBusEvent, receiveWebhookCall } from "../shared/triggers/receive.ts";
import { coreServices, type Handler, onLambda } from "./core-services.ts";
import { httpHandler } from "./http/handler.ts";
import { jsonBody } from "./http/request.ts";
import { type HttpResponse, json, status } from "./http/response.ts";

type BusEvent = EventBridgeEvent<string, unknown>;

/** Takes the calls of triggers' webhooks from API Gateway, and events from the EventBridge rule. */
export function createHandler(services: CoreServices): Handler<APIGatewayProxyEventV2 | BusEvent, HttpResponse> {
  const webhook = httpHandler(services.log, async (request) => {
    if (request.body.length > MAX_EVENT_BYTES)
      return status(413, "RequestEntityTooLarge", `an event may be ${MAX_EVENT_BYTES / 1024} KiB at most`);
    const [, namespace = "", service = "", trigger = ""] = request.segments;
    const call = { ...request, namespace, service, trigger, parse: () => jsonBody(request) };
    const result = await receiveWebhookCall(services, call);
    if (result !== "full") return json({ result }, result === "queued" ? 202 : 200);
    const refusal = status(429, "TooManyRequests", "the trigger's queue is full; send the event again later");
    return { ...refusal, headers: { ...refusal.headers, "retry-after": "30" } };
  });

  return async (event, context) => {
    if (!("detail-type" in event)) return webhook(event, context);
    const items = await receiveBusEvent(services, parseWith(busEventSchema, event));
    const full = items.filter(({ result }) => result === "full").map(({ trigger }) => trigger);
    // Lambda then tries again, and the triggers that did take the event recognise it.
    if (full.length > 0) throw new Error(`event ${event.id} found no room in the queue of ${full.join(", ")}`);
    return json({ items });
  };
}

export const handler = onLambda(coreServices, createHandler);
