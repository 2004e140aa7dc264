import type { Cue } from "../cue/cue.ts";
import { exportTree, type Tree, treeOf } from "../cue/tree.ts";
import { formatPath, type JsonObject } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import { PatchError, strategicMerge } from "../render/patch.ts";

/** Merges a call's `patch` into data, following its comments. Throws InvalidInputError. */
export async function patched(cue: Cue, base: JsonObject, patch: Tree | undefined): Promise<JsonObject> {
  if (!patch) return base;
  try {
    const { value, incomplete } = exportTree(await strategicMerge(cue, treeOf(base), patch));
    const [issue] = incomplete;
    if (issue) throw new PatchError(issue.path, issue.message);
    return value as JsonObject;
  } catch (error) {
    if (!(error instanceof PatchError)) throw error;
    throw new InvalidInputError(`${formatPath(["patch", ...error.path])}: ${error.message}`);
  }
}
