import { timestamp } from "../../model/clock.ts";
import type { TriggerRecord, TriggerState } from "../state/trigger-record.ts";

export type TriggerServiceStatus = ReturnType<typeof triggerServiceStatus>;

const timeOf = (time: number | undefined) => (time === undefined ? undefined : timestamp(time));

/** A TriggerService's `status`. It holds no secret, and nothing of an event's content. */
export function triggerServiceStatus({ submitter, source, triggers, limits }: TriggerRecord) {
  return {
    submitter: submitter.subject,
    source: source && { source: source.source, file: source.file, commit: source.commit },
    triggers: triggers.map((trigger) => ({
      name: trigger.name,
      source: trigger.source.type,
      action: trigger.action.type,
      ...conditionOf(trigger, limits),
      pending: trigger.pending.length,
      ...trigger.counts,
      lastOverflowTime: timeOf(trigger.overflowedAt),
      nextTickTime: timeOf(trigger.tickAt),
      filterIssue: trigger.filterIssue,
      recent: trigger.recent.map(({ at, ...outcome }) => ({ ...outcome, time: timestamp(at) })),
    })),
  };
}

function conditionOf(
  { halted, problem, pending, recent: [last] }: TriggerState,
  { loopLimit, queueSize }: TriggerRecord["limits"],
): { state: "halted" | "frozen" | "failing" | "full" | "ready"; message?: string } {
  if (halted) {
    const message = `${loopLimit} actions in a row were each followed by a new event, which looks like a loop; mend it or raise workerConfig.loopLimit, then run \`skysail trigger resume\``;
    return { state: "halted", message };
  }
  if (problem) return { state: "failing", message: problem };
  if (pending[0]?.frozen) return { state: "frozen", message: last?.message };
  if (pending.length >= queueSize) return { state: "full", message: `${pending.length} events wait, and no more fit` };
  return last && last.result !== "succeeded" ? { state: "failing", message: last.message } : { state: "ready" };
}
