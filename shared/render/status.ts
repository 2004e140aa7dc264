import { type Cue, CueError, type Program } from "../cue/cue.ts";
import type { CueIssue } from "../cue/issue.ts";
import { exportTree, fieldsOf, type Tree } from "../cue/tree.ts";
import type { Definition } from "../model/definition.ts";
import type { Json, JsonObject } from "../model/json.ts";
import { codeOf, contextReader } from "./mentions.ts";
import { issuesOf, tellingIssues, withoutLiterals } from "./template-faults.ts";
import { upgradeTemplate } from "./upgrade.ts";

export interface Status {
  healthy: boolean;
  message?: string;
  details?: Record<string, string>;
}

/** A snippet's value, or why it has none. */
type Outcome = { tree: Tree | undefined; program: Program } | { fault: CueIssue | undefined };

const MAX_DETAIL_NAME = 31;
const UNKNOWN_DETAIL = "_|_";

/** Evaluates `details`, `healthPolicy` and `customStatus`, in that order. A faulty snippet is never an error. */
export async function evaluateStatus(
  cue: Cue,
  snippets: Definition["status"],
  context: JsonObject,
  parameter: JsonObject,
): Promise<Status> {
  const status: JsonObject = {};
  const run = (name: keyof NonNullable<Definition["status"]>, field: string) => {
    const source = snippets?.[name];
    return source?.trim() ? evaluateSnippet(cue, name, source, field, { ...context, status }, parameter) : undefined;
  };

  const described = await run("details", "");
  const { texts, values } = described && "tree" in described ? await detailsOf(cue, described) : {};
  status.details = values;

  const judged = await run("healthPolicy", "isHealth");
  status.healthy = !judged || dataIn(judged) === true;

  const told = dataIn(await run("customStatus", "message"));
  const fault = judged && "fault" in judged ? judged.fault : undefined;
  // A broken policy would otherwise look like a workload that never comes up. Its values may be a Secret's.
  const message = fault
    ? `healthPolicy failed${fault.line ? ` at line ${fault.line}` : ""}: ${maskValues(fault.message)}`
    : typeof told === "string" && told;
  return {
    healthy: status.healthy,
    ...(message ? { message } : {}),
    ...(texts && Object.keys(texts).length > 0 ? { details: texts } : {}),
  };
}

function maskValues(message: string): string {
  return message.startsWith("reference ") ? message : withoutLiterals(message);
}

async function evaluateSnippet(
  cue: Cue,
  filename: string,
  snippet: string,
  path: string,
  context: JsonObject,
  parameter: JsonObject,
): Promise<Outcome> {
  try {
    const source = await upgradeTemplate(cue, snippet);
    const code = codeOf(source);
    const mayReadContext = contextReader(code);
    const wanted = Object.entries(context).filter(([field]) => mayReadContext(field));
    const fills = [
      { path: "context", value: structuredClone(Object.fromEntries(wanted)) },
      { path: "parameter", value: code.includes("parameter") ? parameter : {} },
    ];
    const program = { filename, source, fills };
    const { conflicts, values } = await cue.query(program, { check: true, reads: [{ path, as: "tree" }] });
    return conflicts.length > 0 ? { fault: tellingIssues(conflicts)[0] } : { tree: values[0], program };
  } catch (error) {
    if (error instanceof CueError) return { fault: issuesOf(error)[0] };
    throw error;
  }
}

function dataIn(outcome: Outcome | undefined): Json | undefined {
  return outcome && "tree" in outcome && outcome.tree ? exportTree(outcome.tree).value : undefined;
}

async function detailsOf(cue: Cue, { tree, program }: Extract<Outcome, { program: Program }>) {
  const texts = new Map<string, string>();
  const values = new Map<string, Json | undefined>();
  for (const { name, value: field, attributes = [] } of fieldsOf(tree)) {
    const isInternal = name.startsWith("$");
    const isLocal = !isInternal && attributes.some((attribute) => /^@(local|private)\(/.test(attribute));
    if (isLocal || name === "context" || name === "parameter" || name.length > MAX_DETAIL_NAME) continue;
    const { value, incomplete } = exportTree(field);
    if (incomplete.length === 0) values.set(name, value);
    if (isInternal) continue;
    if (incomplete.length > 0) texts.set(name, UNKNOWN_DETAIL);
    else if (typeof value !== "object") texts.set(name, String(value));
    else {
      const answer = await cue.query(program, { reads: [{ path: JSON.stringify(name), as: "text" }] });
      texts.set(name, answer.values[0] ?? UNKNOWN_DETAIL);
    }
  }
  return { texts: Object.fromEntries(texts), values: Object.fromEntries(values) };
}
