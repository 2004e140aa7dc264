import middy from "@middy/core";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import { duringInvocation } from "../../shared/model/invocation.ts";
import type { Log } from "../../shared/model/log.ts";
import type { Handler } from "../core-services.ts";
import { decodeRequest, type HttpRequest } from "./request.ts";
import { type HttpResponse, refusal, status } from "./response.ts";

export type HttpHandler = Handler<APIGatewayProxyEventV2, HttpResponse>;

/** A Lambda handler for API Gateway, which answers every error with a `Status`. */
export function httpHandler(log: Log, serve: (request: HttpRequest) => Promise<HttpResponse>): HttpHandler {
  return middy<APIGatewayProxyEventV2, HttpResponse>()
    .onError((invocation) => {
      const { error, event, context } = invocation;
      invocation.response = refusal(error) ?? null;
      if (invocation.response) return;
      log.error("request failed", { route: event.routeKey, requestId: context.awsRequestId, error });
      invocation.response =
        error?.name === "TimeoutError"
          ? status(504, "Timeout", "Skysail ran out of time, and may or may not have made the change; try again")
          : status(500, "InternalError", `Skysail failed; its log has the cause under request ${context.awsRequestId}`);
    })
    .handler((event, context) => duringInvocation(context, () => serve(decodeRequest(event))));
}
