import type { Identity } from "../../auth/identity.ts";
import type { KubeObject } from "../../model/object.ts";
import type { Provenance } from "./provenance.ts";

/** One change of a stored object: the digest of what it left, and who caused it. */
export interface CatalogEdit {
  digest: string;
  by: string[];
}

/** Both are missing from an object that was stored before authors were. */
export interface Authorship {
  /** Whatever uses the object may do no more than its author may. */
  author?: Identity;
  /** Oldest first. */
  edits?: CatalogEdit[];
}

/** A definition, Policy or Workflow in the table. */
export interface StoredObject extends Authorship {
  object: KubeObject;
  uid: string;
  createdAt: number;
  edition: number;
  /** The name of a definition's latest revision. */
  revision?: string;
  source?: Provenance;
  /** Properties that a preview has seen go into a Secret or a credential. Their values are masked. */
  secretFields?: string[];
}
