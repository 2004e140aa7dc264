import type { DeadLetters } from "../queue/dead-letters.ts";
import type { QueueDepth } from "../queue/depth.ts";
import type { Heartbeats } from "./heartbeats.ts";
import type { Meter } from "./metrics.ts";

/** What an installation uses to report on itself. */
export interface Operations {
  /** The release of Skysail that is running. */
  version: string;
  meter: Meter;
  heartbeats: Heartbeats;
  deadLetters: DeadLetters;
  backlog(): Promise<QueueDepth>;
}
