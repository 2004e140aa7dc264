import type { BlobId } from "../../model/packed.ts";
import type { Revision } from "../../model/revision.ts";
import type { Redactor } from "../../model/secrets.ts";
import type { Turn } from "../apply/turn.ts";

/** One run in the hands of one worker. */
export interface Execution {
  turn: Turn;
  run: string;
  revision: Revision;
  revisionBlob: BlobId<Revision>;
  redactor: Redactor;
}
