import { type Cue, CueError } from "../cue/cue.ts";
import { importedPackages } from "../cue/imports.ts";
import type { CueIssue } from "../cue/issue.ts";
import type { Definition } from "../model/definition.ts";
import { formatPath, isJsonObject, type JsonObject, type Path } from "../model/json.ts";
import { didYouMean, InvalidInputError, type Problem } from "../model/problem.ts";
import { STATUS_SNIPPETS } from "./definition-file.ts";
import { parseDefinition } from "./definition-object.ts";
import { mentionsWord } from "./mentions.ts";
import { loadTemplate, type Template } from "./template.ts";
import { describeIssue, issuesOf, tellingIssues } from "./template-faults.ts";
import { upgradeTemplate } from "./upgrade.ts";

/** A problem in a piece of CUE has that piece as `source`, and its `line` counts from there. */
export type DefinitionProblem = Problem & { source?: string };

export interface Vetted {
  errors: DefinitionProblem[];
  /** Probable mistakes that KubeVela accepts. */
  warnings: DefinitionProblem[];
}

const TEMPLATE_PATH = ["spec", "schematic", "cue", "template"];
const SNIPPET_RESULT = { details: undefined, healthPolicy: "isHealth", customStatus: "message" };
const SPEC_FIELDS = [
  ...["schematic", "status", "extension", "version", "definitionRef"],
  ...["workload", "childResourceKinds", "revisionLabel", "podSpecPath"],
  ...["appliesToWorkloads", "conflictsWith", "workloadRefPath", "podDisruptive", "revisionEnabled"],
  ...["manageWorkload", "controlPlaneOnly", "stage", "manageHealthCheck", "scope", "global", "priority"],
];

/** Checks a definition object without rendering it. */
export async function vetDefinition(cue: Cue, object: JsonObject): Promise<Vetted> {
  let definition: Definition;
  try {
    definition = parseDefinition(object);
  } catch (error) {
    if (error instanceof InvalidInputError) return { errors: [...error.problems], warnings: [] };
    throw error;
  }
  const template = await loadTemplate(cue, definition);
  const parts = [await vetTemplate(cue, template), ...(await vetStatus(cue, template))];
  return {
    errors: parts.flatMap(({ errors }) => errors),
    warnings: [...unknownFields(object), ...parts.flatMap(({ warnings }) => warnings)],
  };
}

function unknownFields({ spec }: JsonObject): Problem[] {
  return Object.keys(isJsonObject(spec) ? spec : {})
    .filter((name) => !SPEC_FIELDS.includes(name))
    .map((name) => ({ path: ["spec", name], message: `unknown field${didYouMean(name, SPEC_FIELDS)}` }));
}

async function vetTemplate(cue: Cue, template: Template): Promise<Vetted> {
  const { definition, program, code } = template;
  const problemOf = (issue: CueIssue) =>
    problemIn(template, definition.template, TEMPLATE_PATH, program.filename, issue);
  let conflicts: readonly CueIssue[];
  try {
    ({ conflicts } = await cue.query(program, { check: true, reads: [] }));
  } catch (error) {
    if (error instanceof CueError) return { errors: issuesOf(error).map(problemOf), warnings: [] };
    throw error;
  }
  // With no properties at all, a template may be right to refuse.
  const isRefusal = ({ message }: CueIssue) => message.includes("explicit error") || /\berror\(/.test(code);
  const errors = tellingIssues(conflicts).filter((issue) => !isRefusal(issue));
  const warnings = unknownMembers(template);
  // A chart's or an overlay's objects come from its engine.
  const hasOutput = definition.unpacks || mentionsWord(code, "output") || mentionsWord(code, "outputs");
  if (definition.kind === "ComponentDefinition" && !hasOutput) {
    warnings.push({ path: [], message: "a component's template needs an output" });
  }
  if (definition.scope) warnings.push({ path: [], message: "a policy with scope Application has no effect" });
  return { errors: errors.map(problemOf), warnings: warnings.map(problemOf) };
}

/** To CUE, `op.#Aply` is only incomplete, so that the call would silently never be made. */
function unknownMembers({ program }: Template): CueIssue[] {
  const lines = program.source.split("\n");
  return Object.entries(importedPackages(program.source, program.packages ?? {})).flatMap(([path, source]) => {
    if (!program.source.includes(`"${path}"`)) return [];
    const members = [...source.matchAll(/^(#\w+):/gm)].map(([, name = ""]) => name);
    const use = new RegExp(`(?<![\\w.#])${path.slice(path.lastIndexOf("/") + 1)}\\.(#\\w+)`, "g");
    return lines.flatMap((text, index) =>
      [...(text.trimStart().startsWith("//") ? [] : text.matchAll(use))]
        .filter(([, name = ""]) => !members.includes(name))
        .map(([, name = ""]) => ({
          path: [],
          filename: program.filename,
          line: index + 1,
          message: `the package "${path}" has no ${name}${didYouMean(name, members)}`,
        })),
    );
  });
}

function vetStatus(cue: Cue, template: Template): Promise<Vetted[]> {
  const vetSnippet = async (name: (typeof STATUS_SNIPPETS)[number]): Promise<Vetted> => {
    const snippet = template.definition.status?.[name];
    if (!snippet) return { errors: [], warnings: [] };
    const problemsOf = (issues: readonly CueIssue[]) =>
      issues.map((issue) => problemIn(template, snippet, ["spec", "status", name], name, issue));
    const syntaxErrors = await issuesFrom(cue.parse(snippet, name, 1));
    if (syntaxErrors.length > 0) return { errors: problemsOf(syntaxErrors), warnings: [] };

    const source = await upgradeTemplate(cue, snippet);
    const issues = [...(await issuesFrom(cue.query({ filename: name, source }, { reads: [] })))];
    const result = SNIPPET_RESULT[name];
    if (result && !mentionsWord(snippet, result)) issues.push({ path: [], message: `it never sets ${result}` });
    return { errors: [], warnings: problemsOf(issues) };
  };
  return Promise.all(STATUS_SNIPPETS.map(vetSnippet));
}

async function issuesFrom(attempt: Promise<unknown>): Promise<readonly CueIssue[]> {
  try {
    await attempt;
    return [];
  } catch (error) {
    if (error instanceof CueError) return issuesOf(error);
    throw error;
  }
}

function problemIn(
  template: Template,
  source: string,
  path: Path,
  filename: string,
  issue: CueIssue,
): DefinitionProblem {
  const message = [formatPath(issue.path), describeIssue(template, issue)].filter(Boolean).join(": ");
  return issue.filename === filename ? { path, message, source, line: issue.line } : { path, message };
}

/** The line of a file that a line of CUE came from, found by its text and that of its neighbours. */
export function lineInFile(fileText: string, source: string, line: number): number | undefined {
  const [fileLines = [], lines = []] = [fileText, source].map((text) => text.split("\n").map((one) => one.trim()));
  let best: { line: number; agreement: number } | undefined;
  for (const [index, text] of fileLines.entries()) {
    if (text !== lines[line - 1]) continue;
    const agreement = lines.filter((other, at) => other === fileLines[index + at - (line - 1)]).length;
    if (agreement > (best?.agreement ?? 0)) best = { line: index + 1, agreement };
  }
  return best?.line;
}
