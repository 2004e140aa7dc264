import type { Path } from "../model/json.ts";

export interface CueIssue {
  message: string;
  /** From the root of the program. */
  path: Path;
  filename?: string;
  line?: number;
}
