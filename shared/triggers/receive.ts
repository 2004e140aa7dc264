import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import * as z from "zod";
import type { Identity } from "../auth/identity.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { TRIGGER_SERVICES } from "../delivery/state/trigger-record.ts";
import { NotFoundError, UnauthorizedError } from "../model/errors.ts";
import { randomId } from "../model/ids.ts";
import { type Json, toJsonObject } from "../model/json.ts";
import { idOf } from "../model/kinds.ts";
import { wake } from "../queue/wake.ts";
import { matchesPattern } from "../trigger-spec/pattern.ts";
import { enqueue } from "./enqueue.ts";

/** An event must fit in one item of the table, even if it does not compress. */
export const MAX_EVENT_BYTES = 256 * 1024;
const SIGNATURE_HEADER = "x-hub-signature-256";
const DELIVERY_HEADERS = ["idempotency-key", "x-github-delivery", "x-request-uuid", "webhook-id"];

export interface WebhookCall {
  namespace: string;
  service: string;
  trigger: string;
  /** With lowercase names. */
  headers: Readonly<Record<string, string | undefined>>;
  body: Buffer;
  /** Called once the sender is verified. */
  parse(): Json;
}

/** Verifies a call of a trigger's webhook, and makes its event durable. */
export async function receiveWebhookCall(services: CoreServices, call: WebhookCall) {
  const { namespace, service, headers, body } = call;
  const record = await services.store.records.get(TRIGGER_SERVICES, idOf({ namespace, name: service }));
  const trigger = record?.triggers.find(({ name }) => name === call.trigger);
  if (!record || trigger?.source.type !== "webhook" || !trigger.secret)
    throw new NotFoundError("there is no trigger at this URL");
  if (trigger.source.auth === "bearer") {
    if (!isSame(/^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1], trigger.secret))
      throw new UnauthorizedError("send the trigger's secret as `Authorization: Bearer SECRET`");
  } else if (
    !isSame(headers[SIGNATURE_HEADER], `sha256=${createHmac("sha256", trigger.secret).update(body).digest("hex")}`)
  ) {
    throw new UnauthorizedError(`${SIGNATURE_HEADER} must be sha256= and the body's HMAC under the trigger's secret`);
  }
  if (headers["x-github-event"] === "ping") return "ignored";
  const id = DELIVERY_HEADERS.map((name) => headers[name]).find(Boolean) ?? randomId();
  const event = { id, type: headers["x-github-event"] ?? headers["x-event-type"] ?? "" };
  const result = await enqueue(services, record, trigger, {
    identity: id,
    event,
    data: call.parse(),
    senders: trigger.secretKnownTo,
  });
  if (result === "queued") await wake(services, "TriggerService", idOf(record));
  return result;
}

function isSame(given: string | undefined, expected: string): boolean {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return given !== undefined && timingSafeEqual(digest(given), digest(expected));
}

/** An event as EventBridge delivers it. One that is injected may leave out its id. */
export const busEventSchema = z.looseObject({
  id: z.string().min(1).default(randomId),
  source: z.string().min(1),
  "detail-type": z.string().min(1),
});

export interface Delivered {
  /** `namespace/service/trigger` */
  trigger: string;
  result: Awaited<ReturnType<typeof enqueue>>;
}

/** Gives an EventBridge event to each trigger whose pattern it matches. `sender` is whoever injected it. */
export async function receiveBusEvent(
  services: CoreServices,
  given: z.output<typeof busEventSchema>,
  sender?: Identity,
) {
  const data = toJsonObject(given);
  const event = { id: given.id, source: given.source, type: given["detail-type"] };
  const delivered: Delivered[] = [];
  for (const { id, value: record } of await services.store.records.list(TRIGGER_SERVICES)) {
    for (const trigger of record.triggers) {
      if (trigger.source.type !== "eventbridge" || !matchesPattern(trigger.source.pattern, data)) continue;
      const result = await enqueue(services, record, trigger, {
        identity: given.id,
        event,
        data,
        senders: sender && [sender],
      });
      if (result === "queued") await wake(services, "TriggerService", id);
      delivered.push({ trigger: `${id}/${trigger.name}`, result });
    }
  }
  return delivered;
}
