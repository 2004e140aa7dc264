import type { KubeObject } from "../../model/object.ts";
import type { Provenance } from "./provenance.ts";

/** A definition, Policy or Workflow in the table. */
export interface StoredObject {
  object: KubeObject;
  uid: string;
  createdAt: number;
  edition: number;
  /** The name of a definition's latest revision. */
  revision?: string;
  source?: Provenance;
}
