import type { Identity } from "../../auth/identity.ts";
import type { Json, JsonObject } from "../../model/json.ts";
import { WORK_SHARDS } from "../../queue/message.ts";
import type { Collection } from "../../store/collection.ts";
import { dueUnlessLeased, type Leased } from "../../store/lease.ts";
import type { Limits, Trigger } from "../../trigger-spec/spec.ts";
import type { StoredObject } from "./stored-object.ts";

/** An event's place in a trigger's queue. Its content is a record of its own. */
export interface Pending {
  id: string;
  dueAt: number;
  attempts: number;
  /** How many of the trigger's own actions, one after another, may have led to this event. */
  depth: number;
  /** A freeze holds it until `dueAt`. */
  frozen?: true;
}

export interface Outcome {
  event: string;
  at: number;
  result: "succeeded" | "retrying" | "failed";
  attempts: number;
  message?: string;
}

export interface TriggerState extends Trigger {
  /** Stands for the TriggerService's UID, the name and the source. What was seen under another key is forgotten. */
  key: string;
  /** Of a webhook. */
  secret?: string;
  /** Who has been shown the secret, and so may have sent any of its events. */
  secretKnownTo?: Identity[];
  /** Of a cron source: when it next fires. */
  tickAt?: number;
  /** Oldest first, and acted on in that order. */
  pending: Pending[];
  /** The depth and time of the last action. */
  chain?: { depth: number; at: number };
  /** The loop limit was reached. Events wait until someone resumes the trigger. */
  halted?: boolean;
  counts: Record<"succeeded" | "failed" | "filtered" | "overflowed", number>;
  overflowedAt?: number;
  /** Why the source cannot be read. */
  problem?: string;
  /** Why the filter could not be evaluated for the last event that it dropped. */
  filterIssue?: string;
  /** Newest first. */
  recent: Outcome[];
}

/** The one mutable record of a TriggerService. */
export interface TriggerRecord extends StoredObject, Leased {
  namespace: string;
  name: string;
  /** Whom listings and actions act as. */
  submitter: Identity;
  limits: Limits;
  triggers: TriggerState[];
  /** The watchers are to list their objects. */
  watchAt?: number;
  /** The rate limit allows no action before this. */
  readyAt?: number;
}

export function isTriggerRecord(stored: StoredObject): stored is TriggerRecord {
  return stored.object.kind === "TriggerService";
}

/** The triggers that have an event to act on, soonest first. */
export function turnsOf({ triggers, readyAt = 0 }: TriggerRecord) {
  return triggers
    .flatMap((trigger) => {
      const [event] = trigger.pending;
      return event && !trigger.halted ? [{ trigger, event, dueAt: Math.max(event.dueAt, readyAt) }] : [];
    })
    .sort((left, right) => left.event.dueAt - right.event.dueAt);
}

export const TRIGGER_SERVICES: Collection<TriggerRecord> = {
  name: "TriggerService",
  shards: WORK_SHARDS.TriggerService,
  dueAt: dueUnlessLeased<TriggerRecord>((record) => {
    const times = [record.watchAt, turnsOf(record)[0]?.dueAt, ...record.triggers.map(({ tickAt }) => tickAt)];
    const known = times.filter((time) => time !== undefined);
    return known.length > 0 ? Math.min(...known) : undefined;
  }),
};

/** An edit of one trigger, which does nothing if that trigger has been removed or given another source. */
export function editing({ key }: { key: string }, edit: (trigger: TriggerState, record: TriggerRecord) => void) {
  return (record: TriggerRecord): void => {
    const trigger = record.triggers.find((candidate) => candidate.key === key);
    if (trigger) edit(trigger, record);
  };
}

/** What filters and actions see as `context`. */
export interface EventContext extends JsonObject {
  sourceType: string;
  event: JsonObject;
  data: Json;
  timestamp: string;
  trigger: { name: string; service: string; namespace: string };
}

/**
 * `journal` has what the calls with an effect returned, so that a retry does not repeat them. A finished event loses
 * its content, and stays so that a repeat of it is recognised. Its `outcome` is for a worker that dies before it has
 * told the trigger.
 */
export type StoredEvent = { at: number } & (
  | { state: "waiting"; context: EventContext; journal: Record<string, JsonObject>; senders?: Identity[] }
  | { state: "finished"; outcome?: Outcome }
);

const DAY_MS = 86_400_000;

export const TRIGGER_EVENTS: Collection<StoredEvent> = {
  name: "TriggerEvent",
  shards: 4,
  expiresAt: ({ at, state }) => at + (state === "waiting" ? 30 : 7) * DAY_MS,
};

/** What a watcher last saw in one cluster, by `namespace/name`. `serial` counts its writes. */
export interface Watch {
  serial: number;
  seen: Record<string, { uid: string; version: string }>;
}

/** By `trigger key/cluster`. */
export const TRIGGER_WATCHES: Collection<Watch> = { name: "TriggerWatch", shards: 1 };
