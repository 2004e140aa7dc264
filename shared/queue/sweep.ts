import type { Clock } from "../model/clock.ts";
import type { Store } from "../store/store.ts";
import { WORK_SHARDS, type WorkKind } from "./message.ts";
import type { Delivery, Queue } from "./queue.ts";

/** The sweep runs each minute, anywhere within that minute, so it looks two minutes ahead. */
const HORIZON_MS = 120_000;
const RESYNCED: readonly WorkKind[] = ["Application", "Source", "TriggerService"];

interface SweepServices {
  store: Store;
  queue: Queue;
  now: Clock;
}

/** Sends a wake-up for all work that is due or soon will be, in case its own was lost or too far ahead to send. */
export async function wakeDueWork({ store, queue, now }: SweepServices): Promise<number> {
  const deliveries: Delivery[] = [];
  for (const [kind, shards] of Object.entries(WORK_SHARDS) as [WorkKind, number][]) {
    for (const { id, dueAt } of await store.findDue({ name: kind, shards }, now() + HORIZON_MS)) {
      deliveries.push({ message: { type: "wake", kind, id }, delayMs: dueAt - now() });
    }
  }
  await queue.send(deliveries);
  return deliveries.length;
}

/** One message for each kind. The worker, which may read the table, finds the shards that need one. */
export async function startResync({ queue }: SweepServices): Promise<number> {
  await queue.send(RESYNCED.map((kind) => ({ message: { type: "resync", kind } })));
  return RESYNCED.length;
}
