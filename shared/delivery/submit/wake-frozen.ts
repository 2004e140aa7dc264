import { RUNNABLE_KINDS } from "../../model/kinds.ts";
import { wake } from "../../queue/wake.ts";
import { allSteps } from "../../workflow/run.ts";
import { command, HEADS, type Head } from "../state/head.ts";
import type { CoreServices } from "../state/services.ts";
import { type Pending, TRIGGER_SERVICES, type TriggerRecord } from "../state/trigger-record.ts";

/** Makes whatever a freeze holds due now, so that the worker looks at the rules again. Returns whether anything was held. */
export function wakeFrozen(head: Head, now: number): boolean {
  const held = allSteps(head.run).flatMap(({ progress }) =>
    progress.phase === "running" && progress.after === "freeze" ? [progress] : [],
  );
  for (const progress of held) progress.wakeAt = now;
  if (head.collection?.frozen) head.collection.dueAt = now;
  return held.length > 0 || head.collection?.frozen === true;
}

/** Called when a FreezeWindow is edited or deleted, which may end a freeze early. */
export async function wakeAllFrozen(services: CoreServices): Promise<void> {
  for (const kind of RUNNABLE_KINDS) {
    for (const { value } of await services.store.records.list(HEADS[kind])) {
      if (wakeFrozen(value, services.now()))
        await command(services, value, (head) => void wakeFrozen(head, services.now()));
    }
  }
  for (const { id, value } of await services.store.records.list(TRIGGER_SERVICES)) {
    if (frozenEvents(value).length === 0) continue;
    await services.store.records.update(TRIGGER_SERVICES, id, (record) => {
      for (const event of record ? frozenEvents(record) : []) event.dueAt = services.now();
      return record;
    });
    await wake(services, "TriggerService", id);
  }
}

function frozenEvents({ triggers }: TriggerRecord): Pending[] {
  return triggers.flatMap(({ pending }) => pending.filter(({ frozen }) => frozen));
}
