import type { Identity } from "../../auth/identity.ts";
import { ConflictError, ForbiddenError, NotFoundError, UnauthorizedError } from "../../model/errors.ts";
import { randomId } from "../../model/ids.ts";
import { jsonEqual } from "../../model/json.ts";
import { errorMessage, InvalidInputError } from "../../model/problem.ts";
import type { Collection } from "../../store/collection.ts";
import { type Change, REMOVE, UncertainWriteError } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import { AUDIT } from "./audit.ts";
import { cut, describeChanges } from "./configuration-changes.ts";
import { type ConfigurationEvent, configurationPrefix } from "./configuration-event.ts";
import type { CoreServices } from "./services.ts";

const MAX_ATTEMPTS = 10;
const REFUSALS = [InvalidInputError, ConflictError, ForbiddenError, NotFoundError, UnauthorizedError];
const EVENTS: Collection<ConfigurationEvent> = { name: AUDIT.name, shards: AUDIT.shards };

type Services = Pick<CoreServices, "store" | "now" | "log">;
export type Author = Pick<Identity, "subject" | "credential">;

/** What is changed. `action` is `create`, `update` or `delete` unless given. `detail` must hold no secret. */
export type Configured = Pick<ConfigurationEvent, "kind" | "namespace" | "name" | "detail"> & { action?: string };

/** A state is undefined where the thing does not exist. */
type States = Record<"before" | "after", object | undefined>;

/** Keeps the events of one millisecond in order. */
const serials = new WeakMap<Store, number>();

/**
 * Makes a change of configuration, and records it.
 *
 * The table has no transactions, so the event is written first, as unconfirmed, and settled when the work ends. A crash
 * leaves it unconfirmed, which is all that is known. If `work` refuses, by throwing an error that the API answers with
 * 4xx, it must have changed nothing. With equal states it still runs, and nothing is recorded.
 */
export async function changeConfiguration<Result>(
  services: Services,
  by: Author,
  { before, after, ...what }: Configured & States,
  work: () => Promise<Result>,
): Promise<Result> {
  if (jsonEqual(before, after)) return work();
  const { records } = services.store;
  const action = what.action ?? (before ? (after ? "update" : "delete") : "create");
  const event = { ...eventOf(services, by, { ...what, action }), ...describeChanges(what.kind, before, after) };
  const unconfirmed: ConfigurationEvent = { ...event, outcome: "unconfirmed" };
  const begun = await records.update(EVENTS, keyOf(event), () => unconfirmed, "absent");
  // The caller must learn how the work ended, even if the log cannot.
  const settle = (settled: ConfigurationEvent) =>
    records
      .update(EVENTS, keyOf(event), () => settled, begun)
      .catch((error) => services.log.warn("an audit event stays unconfirmed", { error: errorMessage(error) }));
  let result: Result;
  try {
    result = await work();
  } catch (error) {
    if (REFUSALS.some((type) => error instanceof type) && !(error instanceof UncertainWriteError))
      await settle({ ...event, changes: undefined, omitted: undefined, outcome: "refused" });
    throw error;
  }
  await settle(event);
  return result;
}

/** Thrown when another writer has changed the state that an event describes. */
class OvertakenError extends ConflictError {}

/**
 * `changeConfiguration` for what one record holds, in place of `records.update`. The write goes through only from the
 * state that the event describes, and otherwise all starts again, so the log is exact among rival writers too.
 * `change` runs more than once, and must give the same state each time.
 */
export async function updateConfiguration<T extends object>(
  services: Services,
  by: Author,
  what: Configured & {
    collection: Collection<T>;
    id: string;
    /** The part of the record that is configuration, without counters, times and leases. All of it, if left out. */
    state?: (record: T) => object | undefined;
  },
  change: Change<T>,
): Promise<{ before?: T; after?: T }> {
  const { collection, id, state = (record) => record, ...configured } = what;
  const { records } = services.store;
  const statesOf = (current: T | undefined): { next: ReturnType<Change<T>>; states: States } => {
    const next = change(structuredClone(current));
    const result = next === REMOVE ? undefined : (next ?? current);
    return { next, states: { before: current && state(current), after: result && state(result) } };
  };
  for (let attempt = 1; ; attempt++) {
    const known = await records.read(collection, id);
    const planned = statesOf(known?.value);
    if (planned.next === undefined) return { before: known?.value, after: known?.value };
    let before: T | undefined;
    const write: Change<T> = (current) => {
      const { next, states } = statesOf(current);
      if (!jsonEqual(states, planned.states))
        throw new OvertakenError(`${what.kind} ${what.name} is being changed by too many writers; try again`);
      before = current;
      return next;
    };
    try {
      const stored = await changeConfiguration(services, by, { ...configured, ...planned.states }, () =>
        records.update(collection, id, write, known ?? "absent"),
      );
      return { before, after: stored?.value };
    } catch (error) {
      if (!(error instanceof OvertakenError) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

/** Records something that was tried and changed nothing, such as a login that was refused. */
export async function recordAttempt(services: Services, by: Author, what: Configured & { action: string }) {
  const event = eventOf(services, by, what);
  await services.store.records.update(EVENTS, keyOf(event), () => event, "absent");
}

function eventOf({ store, now }: Services, by: Author, what: Configured & { action: string }): ConfigurationEvent {
  const { kind, namespace, name, action, detail } = what;
  const serial = (serials.get(store) ?? 0) + 1;
  serials.set(store, serial);
  const id = `${String(serial).padStart(8, "0")}-${randomId(4)}`;
  const { subject, credential } = by;
  return { kind, namespace, name, id, at: now(), by: subject, credential, action, detail: detail && cut(detail) };
}

function keyOf(event: ConfigurationEvent): string {
  return `${configurationPrefix(event)}${new Date(event.at).toISOString()}/${event.id}`;
}
