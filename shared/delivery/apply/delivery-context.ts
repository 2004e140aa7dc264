import type { BlobId } from "../../model/packed.ts";
import type { Revision } from "../../model/revision.ts";
import type { Redactor } from "../../model/secrets.ts";
import type { WritableClusters } from "../access/guarded-cluster.ts";
import type { Turn } from "./turn.ts";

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
  clusters: WritableClusters;
  checkpoint(justWritten?: boolean): Promise<void>;
}
