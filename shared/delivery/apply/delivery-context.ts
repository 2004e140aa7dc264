import type { BlobId } from "../../model/packed.ts";
import type { Revision } from "../../model/revision.ts";
import type { Redactor } from "../../model/secrets.ts";
import type { WritableClusters } from "../access/guarded-cluster.ts";
import type { Turn } from "./turn.ts";

/** One attempt at a step, as it looks at what it has applied. */
export interface Watcher {
  step: string;
  /** How long a Job that runs, and has not failed, holds the step. */
  patienceMs: number;
  /** Set when something has come closer to being healthy. */
  progressed: boolean;
  /** What a component's remaining hooks and waves wait for. Only this step can apply them, so it may not end. */
  held?: string;
}

/** One revision being delivered on behalf of one run. */
export interface DeliveryContext {
  turn: Turn;
  revision: Revision;
  revisionBlob: BlobId<Revision>;
  run: string;
  /** Left out when a finished deploy is extended to another cluster. */
  step?: string;
  warn?(message: string): void;
  redactor: Redactor;
  /** Left out when no step is under way, as in re-sync. */
  watcher?: Watcher;
  clusters: WritableClusters;
  checkpoint(justWritten?: boolean): Promise<void>;
}
