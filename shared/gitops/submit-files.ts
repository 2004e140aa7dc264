import { filesBeside } from "../charts/select.ts";
import { givingUpOnOverruns } from "../cue/overrun.ts";
import { parseOamObject } from "../delivery/plan/parse.ts";
import { hasTime } from "../delivery/state/deadline.ts";
import type { AdmissionServices } from "../delivery/state/services.ts";
import { check, commitAll, OVERRUNS_ALLOWED } from "../delivery/submit/admit.ts";
import type { Verdict } from "../delivery/submit/verdict.ts";
import { DownloadError } from "../downloads/download.ts";
import { ConflictError, ForbiddenError } from "../model/errors.ts";
import { type Json, valueAt } from "../model/json.ts";
import { isRunnableKind } from "../model/kinds.ts";
import { type Problem, problemsOf } from "../model/problem.ts";
import { type Document, locate } from "../render/documents.ts";
import { readContents } from "./contents.ts";
import { findKustomized } from "./kustomized.ts";
import type { Checkout } from "./repository.ts";
import { describeSubject, type Source } from "./source.ts";

const FILES_PER_BATCH = 20;
const IN_LFS = "this is in Git LFS, which is not read; commit the file itself, or leave it out with --exclude";

export interface FilesResult {
  errors: Problem[];
  warnings: Problem[];
  /** Something stood in the way that will pass, such as an Application that is still being deleted. */
  retry: boolean;
  /** Time ran out. What is done is quick to pass over next time. */
  unfinished: boolean;
  /** What the files describe, as `describeSubject` writes it. It is complete only if there are no errors. */
  described: Set<string>;
  /** Files that were passed over, and may be damaged. */
  doubtful: string[];
  /** Files in Git LFS, which may describe anything. */
  pointers: string[];
}

/** What bounds a sync. */
export interface SyncTurn {
  deadline: number;
  /** Called before each change. Throws if the source has been paused, changed or removed. */
  checkpoint(): Promise<void>;
}

/** Submits a commit's files. A file with any fault is left out whole, and holds up no other. */
export async function submitFiles(
  services: AdmissionServices,
  source: Source,
  { commit, authors, files, excluded, whole }: Checkout,
  { deadline, checkpoint }: SyncTurn,
): Promise<FilesResult> {
  const impatient = { ...services, cue: givingUpOnOverruns(services.cue, OVERRUNS_ALLOWED) };
  const contents = await readContents(impatient.cue, files, whole?.tree, excluded);
  const { doubtful, pointers, packaged } = contents;
  const kustomized =
    whole &&
    (await findKustomized(
      whole.tree,
      files.filter(({ path }) => !packaged.has(path)),
    ));
  const readable = contents.readable.filter(([first]) => first && !kustomized?.withheld.has(first.file));
  const errors = [...contents.errors, ...(kustomized?.errors ?? [])];
  const warnings = [...pointers.map((file) => ({ file, message: IN_LFS })), ...(kustomized?.warnings ?? [])];
  if (readable.length === 0 && errors.length === 0) warnings.unshift(nothingToDeliver(source));
  const result: FilesResult = {
    errors,
    warnings,
    retry: false,
    unfinished: false,
    described: new Set(),
    doubtful,
    pointers,
  };
  const refuse = (error: unknown): readonly Problem[] => {
    result.retry ||= error instanceof ConflictError || error instanceof DownloadError;
    return error instanceof ForbiddenError || error instanceof ConflictError
      ? [{ message: error.message }]
      : problemsOf(error);
  };

  async function submitBatch(documents: Document[]): Promise<void> {
    const submissions = documents.map(({ value, file, origin }) => ({
      object: value,
      files: origin && filesBeside(origin),
      from: { source: source.name, file, commit, authors },
    }));
    const verdicts = await check(impatient, submissions, {
      by: source.identity,
      via: "git",
      namespace: source.namespace,
      refuse,
    });
    const pairs = documents.map((document, index) => ({ document, verdict: verdicts[index] as Verdict }));
    for (const { parsed } of verdicts) if (parsed) result.described.add(describeSubject(parsed));
    const broken = new Set(pairs.filter(({ verdict }) => !verdict.commit).map(({ document }) => document.file));
    for (const { document, verdict } of pairs) result.errors.push(...(await locate(document, verdict.errors)));
    const sound = pairs.filter(({ document }) => !broken.has(document.file));
    // The others were checked against definitions that are not going to be stored after all.
    if (
      pairs.some(({ document, verdict }) => broken.has(document.file) && verdict.commit && !verdict.parsed?.application)
    ) {
      return submitBatch(sound.map(({ document }) => document));
    }
    for (const { document, verdict } of sound)
      result.warnings.push(...document.warnings, ...(await locate(document, verdict.warnings)));
    const guarded = sound.map(({ verdict }): Verdict => {
      const { commit: store } = verdict;
      return { ...verdict, commit: store && (() => checkpoint().then(store)) };
    });
    await commitAll(guarded).catch((error) => result.errors.push(...refuse(error)));
  }

  const unique = withoutRepeats(readable, source, result.errors);
  const suppliesCatalog = (documents: Document[]) =>
    documents.some(({ value }) => !isRunnableKind(valueAt(value, ["kind"])));
  await submitBatch(unique.filter(suppliesCatalog).flat());
  const rest = unique.filter((documents) => !suppliesCatalog(documents));
  for (let start = 0; start < rest.length; start += FILES_PER_BATCH) {
    if (!hasTime(services.now(), deadline)) return { ...result, unfinished: true };
    await submitBatch(rest.slice(start, start + FILES_PER_BATCH).flat());
  }
  return result;
}

function nothingToDeliver({ path, include, exclude }: Source): Problem {
  const settings = (include ?? exclude) ? "--path, --include and --exclude" : "--path";
  const advice = `check ${settings}, or add an Application, which charts and plain manifests need too`;
  return { message: `there is nothing to deliver in ${path || "the repository"}; ${advice}` };
}

/** Undefined for a stored object that is invalid, which its own check reports. */
function subjectOf(value: Json, { namespace }: Source): string | undefined {
  const kind = valueAt(value, ["kind"]);
  if (isRunnableKind(kind))
    return `${kind} ${valueAt(value, ["metadata", "namespace"]) ?? namespace ?? "default"}/${valueAt(value, ["metadata", "name"])}`;
  try {
    return describeSubject(parseOamObject(value, namespace));
  } catch (error) {
    return void problemsOf(error);
  }
}

/** Of two files that describe one object, neither is taken: each sync would undo the other. */
function withoutRepeats(files: Document[][], source: Source, errors: Problem[]): Document[][] {
  const firstFile = new Map<string, string>();
  const clashing = new Set<string>();
  for (const { file, value } of files.flat()) {
    const subject = subjectOf(value, source);
    if (!subject) continue;
    const other = firstFile.get(subject) ?? file;
    firstFile.set(subject, other);
    if (other === file) continue;
    errors.push({ file, message: `${subject} is also described in ${other}` });
    clashing.add(file).add(other);
  }
  return files.filter((documents) => !documents.some(({ file }) => clashing.has(file)));
}
