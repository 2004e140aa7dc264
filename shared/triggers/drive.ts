import type { WorkerServices } from "../delivery/access/services.ts";
import { hasTime } from "../delivery/state/deadline.ts";
import {
  editing,
  type Outcome,
  type Pending,
  TRIGGER_EVENTS,
  type TriggerRecord,
  type TriggerState,
  turnsOf,
} from "../delivery/state/trigger-record.ts";
import { timestamp } from "../model/clock.ts";
import { idOf } from "../model/kinds.ts";
import type { Lease } from "../store/lease.ts";
import { applyFilter } from "../trigger-spec/filter.ts";
import { nextTick } from "../trigger-spec/schedule.ts";
import { backoffMs } from "../workflow/outcome.ts";
import { type Attempt, attemptAction } from "./act.ts";
import { enqueue } from "./enqueue.ts";
import { runWatchers } from "./watch.ts";

const MAX_RETRY_DELAY_MS = 900_000;
const OUTCOMES_KEPT = 10;

/** Does whatever is due for a TriggerService while time lasts, and gives up the lease. Returns when work is next due. */
export async function driveTriggers(
  services: WorkerServices,
  lease: Lease<TriggerRecord>,
  deadline: number,
): Promise<number | undefined> {
  const { now } = services;
  for (const trigger of lease.record.triggers) await tick(services, lease, trigger);
  if (lease.record.watchAt !== undefined) await runWatchers(services, lease, deadline);
  while (hasTime(now(), deadline)) {
    const [turn] = turnsOf(lease.record);
    if (!turn || turn.dueAt > now()) break;
    await takeTurn(services, lease, turn.trigger, turn.event);
  }
  return lease.release();
}

/** The next tick is counted from now, so any number of missed ones fire once. */
async function tick(services: WorkerServices, lease: Lease<TriggerRecord>, trigger: TriggerState): Promise<void> {
  const { source, tickAt } = trigger;
  if (source.type !== "cron" || tickAt === undefined || tickAt > services.now()) return;
  const event = { schedule: source.schedule, timeZone: source.timeZone ?? "", timeFired: timestamp(tickAt) };
  await enqueue(services, lease.record, trigger, { identity: tickAt, event, data: event });
  await lease.commit(
    editing(trigger, (state) => {
      state.tickAt = nextTick(source, services.now());
    }),
  );
}

async function takeTurn(services: WorkerServices, lease: Lease<TriggerRecord>, trigger: TriggerState, event: Pending) {
  const { store, cue, now, log } = services;
  const { limits } = lease.record;
  const where = { service: idOf(lease.record), trigger: trigger.name, event: event.id };
  const commit = (edit: Parameters<typeof editing>[1]) => lease.commit(editing(trigger, edit));
  const finish = async (outcome?: Outcome, edit?: (state: TriggerState) => void) => {
    await store.records.update(TRIGGER_EVENTS, event.id, () => ({ state: "finished" as const, at: now(), outcome }));
    await commit((state) => {
      state.pending = state.pending.filter(({ id }) => id !== event.id);
      if (outcome) note(state, outcome);
      edit?.(state);
    });
  };
  const conclude = ({ result, message }: Attempt, attempts: number) => {
    const outcome: Outcome = { event: event.id, at: now(), result, attempts, message };
    log[result === "succeeded" ? "info" : "warn"](`action ${result}`, { ...where, attempts, cause: message });
    if (result !== "retrying") return finish(outcome);
    return commit((state) => {
      note(state, outcome);
      amend(state, event, { dueAt: now() + backoffMs(attempts - 1, MAX_RETRY_DELAY_MS, limits.retryDelay * 1000) });
    });
  };

  const stored = await store.records.get(TRIGGER_EVENTS, event.id);
  // With other attempts it is a repeat, which was queued just as the first ended, and that one has been counted.
  if (stored?.state === "finished")
    return finish(stored.outcome?.attempts === event.attempts ? stored.outcome : undefined);
  if (!stored) return conclude({ result: "failed", message: "the event expired while it waited" }, event.attempts);
  // One attempt beyond the retries is for a worker that died in the last.
  if (event.attempts > limits.maxRetry + 1)
    return conclude({ result: "failed", message: "the worker stopped in the middle of the action" }, event.attempts);
  const verdict = await applyFilter(cue, trigger.filter, stored.context);
  if (!verdict.passes) {
    return finish(undefined, (state) => {
      state.counts.filtered += 1;
      state.filterIssue = verdict.issue;
    });
  }
  if (event.depth > limits.loopLimit) {
    log.error("a trigger is halted, since it seems to set itself off", where);
    return commit((state) => {
      state.halted = true;
    });
  }
  const attempts = event.attempts + 1;
  await commit((state, record) => {
    amend(state, event, { attempts, frozen: undefined });
    state.chain = { depth: event.depth, at: now() };
    record.readyAt = afterOneAction(record, now());
  });
  const attempt = await attemptAction(services, lease, trigger, { id: event.id, ...stored });
  const { frozenUntil, message } = attempt;
  if (frozenUntil !== undefined) {
    // Waiting for a freeze to end uses up no retry.
    return commit((state) => {
      note(state, { event: event.id, at: now(), result: "retrying", attempts: event.attempts, message });
      amend(state, event, { attempts: event.attempts, dueAt: frozenUntil, frozen: true });
    });
  }
  const isSpent = attempt.result === "retrying" && attempts > limits.maxRetry;
  return conclude(isSpent ? { ...attempt, result: "failed" } : attempt, attempts);
}

function note(state: TriggerState, outcome: Outcome): void {
  state.recent = [outcome, ...state.recent.filter(({ event }) => event !== outcome.event)].slice(0, OUTCOMES_KEPT);
  if (outcome.result !== "retrying") state.counts[outcome.result] += 1;
}

function amend({ pending }: TriggerState, { id }: Pending, changes: Partial<Pending>): void {
  Object.assign(pending.find((event) => event.id === id) ?? {}, changes);
}

/** Allows a second's worth of actions at once, since the queue cannot wait for less than a second. */
function afterOneAction({ limits, readyAt = 0 }: TriggerRecord, now: number): number {
  const interval = 1000 / (limits.perWorkerQPS * limits.workerCount);
  return Math.max(readyAt, now - Math.max(0, 1000 - interval)) + interval;
}
