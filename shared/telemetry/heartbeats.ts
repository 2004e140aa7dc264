import type { Collection } from "../store/collection.ts";
import { openStore, type StoreOptions } from "../store/store.ts";

export type Schedule = "wake" | "resync";

/** When a schedule last ran to its end, and how often it means to. */
export interface Heartbeat {
  at: number;
  everyMs: number;
}

const HEARTBEATS: Collection<Heartbeat> = { name: "Heartbeat", shards: 1 };
/** Two times are no secret. Sealing them under a constant spares the sweep the right to read the data key. */
const PUBLIC_KEY = "heartbeat";

export interface Heartbeats {
  beat(schedule: Schedule, everyMs: number): Promise<unknown>;
  last(schedule: Schedule): Promise<Heartbeat | undefined>;
}

export function openHeartbeats(options: Omit<StoreOptions, "dataKey">): Heartbeats {
  const { records } = openStore({ ...options, dataKey: async () => PUBLIC_KEY });
  return {
    beat: (schedule, everyMs) => records.update(HEARTBEATS, schedule, () => ({ at: options.now(), everyMs })),
    last: (schedule) => records.get(HEARTBEATS, schedule),
  };
}
