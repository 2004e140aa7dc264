import { formatPath } from "../model/json.ts";
import { type Cue, CueError, type Evaluated } from "./cue.ts";
import type { CueIssue } from "./issue.ts";
import { exportTree, type Tree } from "./tree.ts";

/** `query` with the methods that are short for one, so that whatever wraps it covers them too. */
export function withShorthands(query: Cue["query"]): Pick<Cue, "query" | "nextCall" | "evaluate"> {
  return {
    query,
    async nextCall(program, done) {
      const { call, conflicts } = await query(program, { done, check: true, reads: [] });
      if (conflicts.length > 0) throw errorFrom(conflicts);
      return call;
    },
    async evaluate(program, expressions) {
      const reads = expressions.map((expression) => ({ expression, as: "data" as const }));
      return (await query(program, { reads })).values.map(evaluatedFrom);
    },
  };
}

export function errorFrom(issues: readonly CueIssue[]): CueError {
  const lines = issues.map(({ message, path, filename, line }) =>
    [filename && line && `${filename}:${line}`, formatPath(path), message].filter(Boolean).join(": "),
  );
  return new CueError(lines.join("\n"), issues);
}

function evaluatedFrom(tree: Tree | undefined): Evaluated {
  const { value, incomplete } = exportTree(tree ?? { kind: "open" });
  if (incomplete[0]) return { issue: incomplete[0] };
  return value === undefined ? { issue: { message: "has no value", path: [] } } : { value };
}
