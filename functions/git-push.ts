import type { CoreServices } from "../shared/delivery/state/services.ts";
import { receiveWebhook } from "../shared/gitops/webhook.ts";
import { coreServices, onLambda } from "./core-services.ts";
import { httpHandler } from "./http/handler.ts";
import { json } from "./http/response.ts";

export function createHandler(services: CoreServices) {
  return httpHandler(services.log, async (request) => {
    const result = await receiveWebhook(services, request.segments[1] ?? "", request);
    return json({ result }, result === "queued" ? 202 : 200);
  });
}

export const handler = onLambda(coreServices, createHandler);
