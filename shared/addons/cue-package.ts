import { type Cue, CueError, type Program } from "../cue/cue.ts";
import type { CueIssue } from "../cue/issue.ts";
import { applyEdits } from "../cue/syntax.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import { issuesOf, tellingIssues, withoutLiterals } from "../render/template-faults.ts";
import { upgradeTemplate } from "../render/upgrade.ts";

const MAX_FAULTS = 5;

/** A CUE file taken apart, so that it can be joined with others. */
export interface CueFile {
  file: string;
  packageName?: string;
  imports: string[];
  /** The rest, with each line at its own number. */
  body: string;
}

/** Several files as one program, since the evaluator takes a single source. */
export interface CuePackage {
  program: Program;
  /** Issues as problems at their own file and line. Values are left out, since a parameter may be a secret. */
  explain(issues: readonly CueIssue[]): Problem[];
}

/** Throws InvalidInputError. */
export async function readCueFile(cue: Cue, source: string, file: string): Promise<CueFile> {
  const { children } = await cue.parse(source, file, 3).catch((error) => {
    if (!(error instanceof CueError)) throw error;
    throw new InvalidInputError(issuesOf(error).map(({ message, line }) => ({ file, line, message })));
  });
  const preamble = children.filter(({ type }) => type === "Package" || type === "ImportDecl");
  const parts = preamble.flatMap((node) => node.children);
  const blanks = preamble.map(({ start, end }) => ({
    start,
    end,
    text: source.slice(start, end).replace(/[^\n]/g, ""),
  }));
  return {
    file,
    packageName: parts.find(({ type }) => type === "Ident")?.text,
    imports: parts.filter(({ type }) => type === "ImportSpec").map(({ start, end }) => source.slice(start, end)),
    body: applyEdits(source, blanks),
  };
}

/** An issue with no place of its own is laid at the first file. */
export async function joinFiles(cue: Cue, files: readonly CueFile[]): Promise<CuePackage> {
  const imports = [...new Set(files.flatMap((file) => file.imports))].map((spec) => `import ${spec}`).join(", ");
  const source = await upgradeTemplate(cue, [imports, ...files.map(({ body }) => body)].join("\n"));
  const program = { filename: "addon.cue", source };
  const placeOf = ({ filename, line = 0 }: CueIssue) => {
    let rest = filename === program.filename ? line - 1 : 0;
    for (const { file, body } of rest > 0 ? files : []) {
      const length = body.split("\n").length;
      if (rest <= length) return { file, line: rest };
      rest -= length;
    }
    return { file: files[0]?.file };
  };
  const problemOf = (issue: CueIssue): Problem => {
    const isAboutNames = /^(reference|(builtin )?package) /.test(issue.message);
    return {
      ...placeOf(issue),
      path: issue.path,
      message: isAboutNames ? issue.message : withoutLiterals(issue.message),
    };
  };
  return { program, explain: (issues) => tellingIssues(issues).slice(0, MAX_FAULTS).map(problemOf) };
}

/** Runs an evaluation of a package, turning the CueError that it may throw into an InvalidInputError. */
export function blaming<T>({ explain }: CuePackage, evaluation: Promise<T>): Promise<T> {
  return evaluation.catch((error) => {
    throw error instanceof CueError ? new InvalidInputError(explain(issuesOf(error))) : error;
  });
}
