import type { Cue } from "../cue/cue.ts";
import { diffObjects, type ObjectDiff } from "../delivery/plan/diff.ts";
import type { DryRunOptions } from "../delivery/plan/dry-run.ts";
import { ANNOTATION } from "../delivery/state/annotations.ts";
import { contentOf } from "../delivery/state/revisions.ts";
import { declaredSecrets } from "../model/declared-secrets.ts";
import { jsonEqual } from "../model/json.ts";
import { formatProblem, InvalidInputError, type Problem, problemsOf } from "../model/problem.ts";
import type { Snapshot } from "../model/revision.ts";
import { Redactor } from "../model/secrets.ts";
import { locate } from "../render/documents.ts";
import { vetDefinition } from "../render/vet-definition.ts";
import { type Described, readSide, renderOne, type Side, type SideFiles } from "./diff-side.ts";
import { describeSubject, type Subject } from "./source.ts";

/** Why a change makes no revision, so that clusters get it only with the next one. */
export type Hold = "definition" | "metadata" | "pinned" | "rule";

export interface ApplicationDiff extends Subject {
  file: string;
  change: "added" | "changed" | "removed";
  held?: Hold;
  objects: ObjectDiff[];
}

export interface BaseDiff {
  applications: ApplicationDiff[];
  /** How many Applications and WorkflowRuns stay as they are. */
  unchanged: number;
  notes: string[];
}

/** What clusters would receive if `after` were pushed over `before`. Throws InvalidInputError for a fault in `after`. */
export async function diffAgainstBase(
  cue: Cue,
  before: SideFiles,
  after: SideFiles,
  { namespace, packages }: Pick<DryRunOptions, "namespace" | "packages"> = {},
): Promise<BaseDiff> {
  const [base, working] = [await readSide(cue, before, namespace), await readSide(cue, after, namespace)];
  const result: BaseDiff = { applications: [], unchanged: 0, notes: [] };
  const errors = [...working.errors, ...(await definitionErrors(cue, base, working))];
  // The cause could quote a secret from a file that cannot be searched for them.
  const noteBroken = ([{ file, line } = {}]: readonly Partial<Problem>[]) =>
    result.notes.push(
      formatProblem({ file, line, message: "is broken in the base, so what it describes shows as new" }),
    );
  for (const problem of base.errors) noteBroken([problem]);
  result.notes.push(...compareCatalogs(base, working));
  const everyObject = [base, working].flatMap((side) => [...side.runnables.values(), ...everyStored(side)]);
  const redactor = new Redactor(everyObject.flatMap(({ parsed }) => declaredSecrets(parsed.object)));
  const render = (side: Side, described: Described | undefined, fail: (problems: readonly Problem[]) => void) =>
    described &&
    renderOne(cue, side, described, { namespace, redactor, packages }).catch((error) => void fail(problemsOf(error)));

  // All is rendered first, so that the redactor is prepared once.
  const pairs = [];
  for (const [subject, { document, parsed }] of new Map([...base.runnables, ...working.runnables])) {
    const from = await render(base, base.runnables.get(subject), noteBroken);
    const to = await render(working, working.runnables.get(subject), (problems) => errors.push(...problems));
    pairs.push({ document, parsed, from, to });
  }
  for (const { document, parsed, from, to } of pairs) {
    const objects = diffObjects(from?.objects ?? [], to?.objects ?? [], redactor);
    const held = from && to && holdOf(from.snapshot, to.snapshot);
    if (held && objects.length === 0) {
      result.unchanged += 1;
      continue;
    }
    const change = !to ? "removed" : from ? "changed" : "added";
    const { kind, name } = parsed;
    result.applications.push({ kind, namespace: parsed.namespace, name, file: document.file, change, held, objects });
    result.notes.push(...[...(to?.warnings ?? []), ...(to?.deferred ?? [])].map(formatProblem));
  }
  const distinct = [...new Map(errors.map((problem) => [formatProblem(problem), problem])).values()];
  if (distinct.length > 0) throw new InvalidInputError(redactor.problems(distinct));
  return { ...result, notes: [...new Set(result.notes)].map((note) => redactor.text(note)) };
}

/** Undefined if a submission would make a revision. */
function holdOf(before: Snapshot, after: Snapshot): Hold | undefined {
  if (contentOf(before) !== contentOf(after)) return undefined;
  if (after.application.metadata.annotations?.[ANNOTATION.publishVersion]) return "pinned";
  if (!jsonEqual(before.definitions, after.definitions)) return "definition";
  return jsonEqual(before.application.metadata, after.application.metadata) ? "rule" : "metadata";
}

const everyStored = ({ catalog, library }: Side) => [...catalog, ...library];

function isUnchangedFrom(base: Side, { parsed }: Described): boolean {
  return everyStored(base).some((other) => jsonEqual(other.parsed.object, parsed.object));
}

/** A sync refuses a broken definition even if nothing uses it. */
async function definitionErrors(cue: Cue, base: Side, working: Side): Promise<Problem[]> {
  const errors: Problem[] = [];
  for (const described of working.catalog) {
    const { document, parsed } = described;
    if (!parsed.kind.endsWith("Definition") || isUnchangedFrom(base, described)) continue;
    errors.push(...(await locate(document, (await vetDefinition(cue, parsed.object)).errors)));
  }
  return errors;
}

/** Notes what changed besides Applications. What was removed stays on the server, so it is put back into `working`. */
function compareCatalogs(base: Side, working: Side): string[] {
  const subjectsOf = (side: Side) => new Set(everyStored(side).map(({ parsed }) => describeSubject(parsed)));
  const [older, newer] = [subjectsOf(base), subjectsOf(working)];
  const notes = everyStored(working)
    .filter((described) => !isUnchangedFrom(base, described))
    .map(({ parsed }) => describeSubject(parsed))
    .map((subject) => `${subject} is ${older.has(subject) ? "changed" : "new"}`);
  for (const layer of ["catalog", "library"] as const) {
    for (const described of base[layer].filter(({ parsed }) => !newer.has(describeSubject(parsed)))) {
      working[layer].push(described);
      notes.push(
        `${describeSubject(described.parsed)} is removed from the files, and stays in force until it is deleted by hand`,
      );
    }
  }
  return notes;
}
