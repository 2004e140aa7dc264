import { AsyncLocalStorage } from "node:async_hooks";
import type { Log } from "../model/log.ts";
import type { Message } from "../queue/message.ts";

type Fields = Record<string, unknown>;

/** A worker handles ten messages at once, so fields kept on the logger itself would end up on the wrong lines. */
const context = new AsyncLocalStorage<() => Fields>();

/** Adds fields to each line that is logged during `work`. They are read when the line is written. */
export function withLogFields<T>(fields: () => Fields, work: () => T): T {
  const outer = context.getStore();
  return context.run(() => ({ ...outer?.(), ...fields() }), work);
}

/** The log, with the fields of the work under way. */
export function contextualLog(log: Log): Log {
  const writer = (level: keyof Log) => (message: string, fields: Fields) =>
    log[level](message, { ...context.getStore()?.(), ...unreserved(fields), ...errorFields(fields.error) });
  return { info: writer("info"), warn: writer("warn"), error: writer("error") };
}

/** Powertools keeps `service` for its own name, and would drop a trigger's with a warning. */
function unreserved({ service, ...fields }: Fields): Fields {
  return service === undefined ? fields : { ...fields, triggerService: service };
}

/** Powertools would print every property of an error, and those of HTTP clients hold requests and answers. */
function errorFields(error: unknown): Fields {
  if (!(error instanceof Error)) return {};
  const cause = error.cause instanceof Error ? error.cause.message : undefined;
  return { error: error.message, cause, stack: error.stack };
}

const FIELD_OF_KIND = {
  Application: "application",
  WorkflowRun: "application",
  Source: "source",
  TriggerService: "triggerService",
  Inquiry: "inquiry",
} as const;

/** What a queue message is about, under the names that the rest of the log uses. */
export function messageFields(message: Message): Fields {
  const { kind } = message;
  return message.type === "wake" ? { kind, [FIELD_OF_KIND[kind]]: message.id } : { kind, shard: message.shard };
}
