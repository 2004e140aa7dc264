import type { RunnableKind } from "../../model/kinds.ts";
import type { Provenance } from "./provenance.ts";

/** Who did what, and when. It outlives its Application. */
export interface AuditEvent {
  kind: RunnableKind;
  namespace: string;
  name: string;
  id: string;
  at: number;
  by: string;
  /** For a submission: everyone who caused the revision, and the way by which it came in. */
  causedBy?: string[];
  via?: string;
  action: string;
  revision: number;
  detail?: string;
  /** Where the revision came from, if from Git. */
  from?: Provenance;
}
