import type { OamKind } from "../../model/kinds.ts";
import type { Problem } from "../../model/problem.ts";
import type { SecretEntry } from "../../model/secrets.ts";
import type { Parsed } from "../plan/parse.ts";
import type { Action } from "./expectation.ts";

export interface Receipt {
  kind: OamKind;
  namespace: string;
  name: string;
  action: Action;
  /** The revision in force, for an Application or WorkflowRun. */
  revision?: string;
}

/** What checking one object found. Nothing is stored until `commit`, which only an object without errors has. */
export interface Verdict {
  parsed?: Parsed;
  errors: Problem[];
  warnings: Problem[];
  /** What a preview of it has found to be secret. */
  secrets?: SecretEntry[];
  /** It was refused for a download that may succeed later. */
  mayPass?: boolean;
  commit?(): Promise<Receipt>;
}
