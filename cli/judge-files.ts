import type { Cue } from "../shared/cue/cue.ts";
import { Fields } from "../shared/health/fields.ts";
import { type HealthRule, parseHealthRule, vetHealthRule } from "../shared/health/health-rule.ts";
import { judgeWithRules } from "../shared/health/judge-with-rules.ts";
import { relatedAmong } from "../shared/health/related.ts";
import { unknown, type Verdict } from "../shared/health/verdict.ts";
import { formatProblem, InvalidInputError, type Problem, problemsOf } from "../shared/model/problem.ts";
import { locate } from "../shared/render/documents.ts";
import { listFiles, loadDocuments, processCue, readBytes } from "./files.ts";
import { report } from "./output.ts";
import { type Recorded, readRecorded } from "./recorded-objects.ts";
import type { Terminal } from "./terminal.ts";

export type Judged = { kind: string; name: string } & Verdict;

/** A verdict on each object in the files, in order. Throws InvalidInputError. */
export async function judgeFiles(terminal: Terminal, paths: string[], rulePaths: string[]): Promise<Judged[]> {
  const cue = processCue();
  const rules = await loadRules(terminal, cue, rulePaths);
  const recorded = await loadRecorded(terminal, paths);
  const relatedTo = relatedAmong(recorded.flatMap(({ object }) => (object ? [object] : [])));
  const rows: Judged[] = [];
  for (const { object, fault } of recorded) {
    const { kind, name } = new Fields(object);
    const verdict = fault ? unknown(formatProblem(fault)) : await judgeWithRules(cue, rules, object, relatedTo(object));
    rows.push({ kind, name, ...verdict });
  }
  return rows;
}

async function loadRecorded(terminal: Terminal, paths: string[]): Promise<Recorded[]> {
  const files: Recorded[][] = [];
  for (const { file, inFolder } of await listFiles(paths)) {
    if (inFolder && /\.cue$/i.test(file)) continue;
    const { recorded, warnings } = readRecorded(await readBytes(terminal, file), file === "-" ? "stdin" : file);
    report(terminal, "warning", warnings);
    files.push(recorded);
  }
  return files.flat();
}

/** Other kinds are passed over, so that one folder serves `dry-run -d` too. */
async function loadRules(terminal: Terminal, cue: Cue, paths: string[]): Promise<HealthRule[]> {
  const rules: HealthRule[] = [];
  const errors: Problem[] = [];
  for (const document of await loadDocuments(terminal, cue, paths)) {
    if (new Fields(document.value).kind !== "HealthRule") continue;
    try {
      const rule = parseHealthRule(document.value);
      await vetHealthRule(cue, rule);
      rules.push(rule);
    } catch (error) {
      errors.push(...(await locate(document, problemsOf(error))));
    }
  }
  if (errors.length > 0) throw new InvalidInputError(errors);
  if (paths.length > 0 && rules.length === 0)
    report(terminal, "warning", [{ message: `there is no HealthRule in ${paths.join(", ")}` }]);
  return rules;
}
