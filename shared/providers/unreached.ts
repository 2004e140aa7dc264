import { LRUCache } from "lru-cache";
import type { Cue, Program } from "../cue/cue.ts";
import type { CueIssue } from "../cue/issue.ts";
import type { SyntaxNode } from "../cue/syntax.ts";
import type { Tree } from "../cue/tree.ts";

const clauseLinesBySource = new LRUCache<string, Set<number>>({ max: 200 });

/**
 * Why a `for` or `if` that holds provider calls could not be evaluated, if there is one. To CUE that is only
 * incomplete, so the step would succeed with those calls never made. An optional field that is absent counts as
 * false, as templates written for KubeVela expect.
 */
export async function unreachedCalls(cue: Cue, program: Program): Promise<CueIssue | undefined> {
  const { source, filename } = program;
  const lines = clauseLinesBySource.get(source) ?? new Set(clauseLines(await cue.parse(source, filename), source));
  clauseLinesBySource.set(source, lines);
  if (lines.size === 0) return undefined;
  const [tree] = (await cue.query(program, { reads: [{ path: "", as: "data" }] })).values;
  return issuesIn(tree).find(
    (issue) => issue.filename === filename && lines.has(issue.line ?? 0) && !issue.message.includes("optional field"),
  );
}

function clauseLines(node: SyntaxNode, source: string): number[] {
  const inner = node.children.flatMap((child) => clauseLines(child, source));
  const body = node.type === "Comprehension" ? node.children.at(-1) : undefined;
  if (!body || !/#[A-Z]|#do\b/.test(source.slice(body.start, body.end))) return inner;
  const lineAt = (offset: number) => source.slice(0, offset).split("\n").length;
  const [first, last] = [lineAt(node.start), lineAt(body.start)];
  return [...Array.from({ length: last - first + 1 }, (_item, index) => first + index), ...inner];
}

/** Only the issues that hide members. */
function issuesIn(tree: Tree | undefined): CueIssue[] {
  if (tree?.kind === "struct")
    return [...(tree.issue ? [tree.issue] : []), ...tree.fields.flatMap(({ value }) => issuesIn(value))];
  if (tree?.kind === "list") return [...(tree.issue ? [tree.issue] : []), ...tree.items.flatMap(issuesIn)];
  return tree?.kind === "open" && tree.issue && !tree.source ? [tree.issue] : [];
}
