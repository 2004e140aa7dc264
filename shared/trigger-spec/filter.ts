import { type Cue, CueError, type Program } from "../cue/cue.ts";
import { declaredFields } from "../cue/syntax.ts";
import { exportTree } from "../cue/tree.ts";
import { type JsonObject, jsonEqual } from "../model/json.ts";
import { issuesOf, tellingIssues, withoutLiterals } from "../render/template-faults.ts";

const FILENAME = "filter";
const READS = [
  { path: "filter", as: "data" },
  { path: "context", as: "data" },
] as const;

/** `issue` says why a filter could not be evaluated. It quotes no value. */
export type Verdict = { passes: true } | { passes: false; issue?: string };

/** An expression becomes the field `filter`. Constraints stay as they are, to be unified with the event. */
async function compile(cue: Cue, text: string): Promise<{ program: Program; constrains: boolean; tests: boolean }> {
  const file = await cue.parse(text, FILENAME, 4);
  const embedded = file.children.flatMap(({ type, children }) => (type === "EmbedDecl" ? children : []));
  if (embedded.every(({ type }) => type === "StructLit")) {
    const declares = (name: string) => [file, ...embedded].flatMap(declaredFields).some((field) => field.text === name);
    const program = { filename: FILENAME, source: text };
    return { program, constrains: declares("context"), tests: declares("filter") };
  }
  const start = file.children.findLast(({ type }) => type === "ImportDecl")?.end ?? 0;
  const source = `${text.slice(0, start)}${start > 0 ? "\n" : ""}filter: {${text.slice(start)}\n}`;
  return { program: { filename: FILENAME, source }, constrains: false, tests: true };
}

/** What is wrong with a filter whatever the event. */
export async function filterFaults(cue: Cue, text: string): Promise<string[]> {
  const expected = "expected a boolean expression, or constraints that start with `context:`";
  try {
    const { program, constrains, tests } = await compile(cue, text);
    const { conflicts, values } = await cue.query(program, { reads: READS, check: true });
    if (conflicts.length > 0) return tellingIssues(conflicts).map(({ message }) => message);
    const result = values[0] && exportTree(values[0]).value;
    return (tests || constrains) && ["boolean", "undefined"].includes(typeof result) ? [] : [expected];
  } catch (error) {
    if (!(error instanceof CueError)) throw error;
    return issuesOf(error).map(({ message }) => message);
  }
}

export async function applyFilter(cue: Cue, text: string | undefined, context: JsonObject): Promise<Verdict> {
  if (text === undefined) return { passes: true };
  const undecided = (message: string): Verdict => ({ passes: false, issue: withoutLiterals(message) });
  try {
    const { program, constrains, tests } = await compile(cue, text);
    const filled = { ...program, fills: [{ path: "context", value: context }] };
    const { conflicts, values } = await cue.query(filled, { reads: READS, check: true });
    if (conflicts[0]) return constrains ? { passes: false } : undecided(conflicts[0].message);
    const [result, unified] = values.map((tree) => tree && exportTree(tree));
    // Unification adds a field that the event lacks, where the constraint was meant to ask for it.
    if (constrains && (unified?.incomplete.length || !jsonEqual(unified?.value, context))) return { passes: false };
    if (!tests || result?.value === true) return { passes: true };
    return result?.value === false ? { passes: false } : undecided(result?.incomplete[0]?.message ?? "not a boolean");
  } catch (error) {
    if (!(error instanceof CueError)) throw error;
    return undecided(error.message);
  }
}
