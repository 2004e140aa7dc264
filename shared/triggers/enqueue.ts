import type { Identity } from "../auth/identity.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import {
  type EventContext,
  TRIGGER_EVENTS,
  TRIGGER_SERVICES,
  type TriggerRecord,
  type TriggerState,
} from "../delivery/state/trigger-record.ts";
import { timestamp } from "../model/clock.ts";
import { NotFoundError } from "../model/errors.ts";
import { contentHash, type Json, type JsonObject } from "../model/json.ts";
import { idOf } from "../model/kinds.ts";

/** An event that comes this long after a trigger's last action is not taken for its echo. */
export const QUIET_MS = 15 * 60_000;

export interface Occurrence {
  /** Equal for two deliveries of one event. */
  identity: Json;
  event: JsonObject;
  data: Json;
  /** Those here who may have sent it. */
  senders?: Identity[];
}

export function contextOf(
  { name, namespace }: TriggerRecord,
  trigger: TriggerState,
  { event, data }: Occurrence,
  now: number,
): EventContext {
  const own = { name: trigger.name, service: name, namespace };
  return { sourceType: trigger.sourceType, event, data, timestamp: timestamp(now), trigger: own };
}

function eventId({ key }: TriggerState, identity: Json): string {
  return contentHash([key, identity]).slice(0, 24);
}

/** Whether an event is in the trigger's queue, or has been. Calls that are made at once share a request. */
export async function wasQueued({ store }: CoreServices, trigger: TriggerState, identity: Json): Promise<boolean> {
  const id = eventId(trigger, identity);
  if (trigger.pending.some((pending) => pending.id === id)) return true;
  return (await store.records.lookUp(TRIGGER_EVENTS, id))?.state === "finished";
}

/**
 * Makes an event durable in a trigger's queue; the caller wakes a worker. The content is written first, so after a
 * crash between the two writes the sender's next attempt completes it.
 */
export async function enqueue(
  { store: { records }, now, log }: CoreServices,
  record: TriggerRecord,
  trigger: TriggerState,
  occurrence: Occurrence,
): Promise<"queued" | "repeated" | "full"> {
  const id = eventId(trigger, occurrence.identity);
  const at = now();
  const context = contextOf(record, trigger, occurrence, at);
  const stored = await records.update(TRIGGER_EVENTS, id, (known) =>
    known ? undefined : { state: "waiting" as const, at, context, journal: {}, senders: occurrence.senders },
  );
  if (stored?.value.state === "finished") return "repeated";
  let result = "queued" as "queued" | "repeated" | "full";
  await records.update(TRIGGER_SERVICES, idOf(record), (current) => {
    const state = current?.triggers.find(({ key }) => key === trigger.key);
    if (!current || !state) throw new NotFoundError(`the trigger ${trigger.name} has been removed`);
    const isFull = state.pending.length >= current.limits.queueSize;
    result = state.pending.some((pending) => pending.id === id) ? "repeated" : isFull ? "full" : "queued";
    if (result === "repeated") return undefined;
    if (result === "full") {
      state.counts.overflowed += 1;
      state.overflowedAt = at;
      return current;
    }
    const { chain, source } = state;
    const mayBeEcho = source.type !== "cron" && chain && at - chain.at < QUIET_MS;
    state.pending.push({ id, dueAt: at, attempts: 0, depth: mayBeEcho ? chain.depth + 1 : 1 });
    return current;
  });
  if (result === "full") log.warn("a trigger's queue is full", { service: idOf(record), trigger: trigger.name });
  return result;
}
