import middy from "@middy/core";
import partialBatchFailure from "@middy/sqs-partial-batch-failure";
import type { SQSBatchResponse, SQSEvent, SQSRecord } from "aws-lambda";
import type { WorkerServices } from "../shared/delivery/access/services.ts";
import { duringInvocation } from "../shared/model/invocation.ts";
import { parseMessage } from "../shared/queue/message.ts";
import { messageFields, withLogFields } from "../shared/telemetry/log-context.ts";
import { handleMessage } from "../shared/worker/messages.ts";
import { admissionServices } from "./admission-services.ts";
import { coreServices, type Handler, onLambda } from "./core-services.ts";
import { workerServices } from "./worker-services.ts";

export function createHandler(services: WorkerServices): Handler<SQSEvent, SQSBatchResponse> {
  async function handleRecord({ messageId, body }: SQSRecord, deadline: number): Promise<void> {
    let fields: object = { messageId };
    try {
      const message = parseMessage(body);
      fields = { messageId, ...messageFields(message) };
      await withLogFields(
        () => ({ ...fields }),
        () => handleMessage(services, message, deadline),
      );
    } catch (error) {
      // The JSON parser's message quotes the body, which a stranger may have written.
      const foreign = error instanceof SyntaxError && !("kind" in fields);
      services.log.error("message failed", { ...fields, error: foreign ? "not a Skysail queue message" : error });
      throw error;
    }
  }
  const handler = middy<SQSEvent>()
    .use(partialBatchFailure({ logger: () => undefined }))
    .handler(({ Records }, context) => {
      const deadline = services.now() + context.getRemainingTimeInMillis();
      return duringInvocation(context, () =>
        Promise.allSettled(Records.map((record) => handleRecord(record, deadline))),
      );
    });
  // The middleware turns the settled results into SQS's batch response, which its types do not say.
  return handler as unknown as Handler<SQSEvent, SQSBatchResponse>;
}

export const handler = onLambda(() => workerServices(admissionServices(coreServices())), createHandler);
