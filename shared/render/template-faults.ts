import { CueError } from "../cue/cue.ts";
import type { CueIssue } from "../cue/issue.ts";
import { formatPath, stringifyJson } from "../model/json.ts";
import { didYouMean, InvalidInputError, type Problem } from "../model/problem.ts";
import { describeDefinition, type Template, type Usage } from "./template.ts";

const MAX_FAULTS = 5;
const MAX_QUOTE = 80;
const LITERAL = /("""|''')[\s\S]*?\1|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?<![\w.])\d[\d.]{2,}/g;

/** Whether a Secret is rendered or patched here, so that no value may appear in an error. */
export function handlesSecret({ code, properties, context }: Usage): boolean {
  return /\bkind"?:[^\n,]*"Secret"/.test(code + stringifyJson([properties, context.output, context.outputs]));
}

export function withoutLiterals(message: string): string {
  return message.replace(LITERAL, "***");
}

/** Issues in a template, as problems that name the definition and its line. */
export function templateFaults(usage: Usage, issues: readonly CueIssue[]): Problem[] {
  const isSensitive = handlesSecret(usage);
  const messages = tellingIssues(issues).map((issue) => {
    const cause = describeIssue(usage, issue);
    const isAboutNames = /^reference |^package /.test(cause);
    return [
      `${describeDefinition(usage.definition)} failed${placeOf(usage, issue, !isSensitive)}`,
      formatPath(issue.path),
      isSensitive && !isAboutNames ? withoutLiterals(cause) : cause,
    ]
      .filter(Boolean)
      .join(": ");
  });
  return [...new Set(messages)].slice(0, MAX_FAULTS).map((message) => ({ path: usage.at, message }));
}

/** Runs an evaluation, turning the CueError that it may throw into an InvalidInputError. */
export async function blamingTemplate<T>(usage: Usage, evaluate: () => Promise<T>): Promise<T> {
  try {
    return await evaluate();
  } catch (error) {
    if (!(error instanceof CueError)) throw error;
    throw new InvalidInputError(templateFaults(usage, issuesOf(error)));
  }
}

export function issuesOf(error: CueError): readonly CueIssue[] {
  return error.issues.length > 0 ? error.issues : [{ message: error.message, path: [] }];
}

/** Leaves out the issue that only counts the failed alternatives of a disjunction. */
export function tellingIssues(issues: readonly CueIssue[]): readonly CueIssue[] {
  const telling = issues.filter(({ message }) => !/errors in empty disjunction:?$/.test(message));
  return telling.length > 0 ? telling : issues;
}

export function describeIssue({ program }: Template, { message }: CueIssue): string {
  const [, unset] = /^cannot reference optional field: (.*)/.exec(message) ?? [];
  if (unset) return `it needs the optional field ${unset}, which is not set`;
  const unknownImport = /^builtin package "(.*)" undefined|^package "(.*)" imported but not defined/.exec(message);
  if (!unknownImport) return message;
  const path = unknownImport[1] ?? unknownImport[2] ?? "";
  const offered = Object.keys(program.packages ?? {}).filter((name) => name.startsWith("vela/"));
  const hint = path.startsWith("vela/") ? `; this kind of template can import ${offered.join(", ")}` : "";
  return `package "${path}" is not available${hint || didYouMean(path, offered)}`;
}

function placeOf({ definition, program }: Template, { filename, line }: CueIssue, quote: boolean): string {
  if (!line) return "";
  if (filename !== program.filename) return ` at line ${line} of ${filename}`;
  const text = definition.template.split("\n")[line - 1]?.trim().replace(/\s+/g, " ") ?? "";
  const excerpt = text.length > MAX_QUOTE ? `${text.slice(0, MAX_QUOTE)}…` : text;
  return ` at line ${line} of its template${quote && excerpt ? ` (${excerpt})` : ""}`;
}
