import { canReach } from "../auth/identity.ts";
import { hasTime } from "../delivery/state/deadline.ts";
import type { HeadRef } from "../delivery/state/head.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { deleteObject } from "../delivery/submit/delete.ts";
import { isRunnableKind } from "../model/kinds.ts";
import type { Problem } from "../model/problem.ts";
import { type Holding, holdingsOf, isHeldBy } from "./holdings.ts";
import type { Checkout } from "./repository.ts";
import { describeSubject, type Source, type Subject } from "./source.ts";
import type { FilesResult, SyncTurn } from "./submit-files.ts";
import { isWithin } from "./tree.ts";

export interface PruneResult {
  /** No longer in the files, and still here. */
  missing: Subject[];
  /** Why nothing was deleted. */
  errors: Problem[];
  warnings: Problem[];
  unfinished: boolean;
}

/**
 * Finds what the source holds and its files no longer describe, and with `prune` deletes the Applications and
 * WorkflowRuns among that. Other kinds stay, since Applications from elsewhere may rely on them.
 * Only for a commit whose files were all submitted without error.
 */
export async function pruneMissing(
  services: CoreServices,
  source: Source,
  {
    described,
    doubtful,
    pointers,
    links,
    excluded,
  }: Pick<FilesResult, "described" | "doubtful" | "pointers"> & Pick<Checkout, "links" | "excluded">,
  { deadline, checkpoint }: SyncTurn,
): Promise<PruneResult> {
  const { store, now } = services;
  const unseen = (await holdingsOf(store, source.name)).filter((holding) => !described.has(describeSubject(holding)));
  // A file that is not read may well describe its objects still, and a slip in a pattern must delete nothing.
  const unread = new Set(excluded);
  const gone = unseen.filter(({ file }) => !unread.has(file));
  const warnings = unseen
    .filter(({ file }) => unread.has(file))
    .map((holding) => ({
      file: holding.file,
      message: `the patterns leave this out, so ${describeSubject(holding)} stays as it is; include the file, or delete the object`,
    }));
  const doomed = gone.filter(
    (holding): holding is Holding & HeadRef =>
      !!source.prune && isRunnableKind(holding.kind) && canReach(source.identity, holding.namespace),
  );
  const errors: Problem[] = doomed
    .filter(({ file }) => doubtful.includes(file) || links.some((link) => isWithin(link, file)))
    .map((holding) => ({
      file: holding.file,
      message: `this described ${describeSubject(holding)} and is no longer recognised, so nothing is pruned; mend, move or remove it`,
    }));
  if (errors.length === 0 && doomed.length > 0 && pointers[0])
    errors.push({
      file: pointers[0],
      message:
        "this is in Git LFS and may describe anything, so nothing is pruned; commit the file itself, or --exclude it",
    });
  if (errors.length === 0 && !source.allowEmpty && leavesNothing(described, doomed)) {
    const advice = `\`skysail source update ${source.name} --allow-empty\` allows it`;
    errors.push({ message: `the files hold no Application, so nothing is pruned; ${advice}` });
  }
  if (errors.length > 0) return { missing: gone, errors, warnings, unfinished: false };

  for (const holding of doomed) {
    if (!hasTime(now(), deadline)) return { missing: gone, errors, warnings, unfinished: true };
    await checkpoint();
    if (await isHeldBy(store, source.name, holding)) await deleteObject(services, source.identity, holding);
  }
  const deleted = new Set<Holding>(doomed);
  return { missing: gone.filter((holding) => !deleted.has(holding)), errors, warnings, unfinished: false };
}

/** A source of WorkflowRuns alone may prune while one of them is left. */
function leavesNothing(described: ReadonlySet<string>, doomed: readonly Holding[]): boolean {
  const remains = (kind: string) => [...described].some((subject) => subject.startsWith(`${kind} `));
  return !remains("Application") && doomed.some(({ kind }) => !remains(kind));
}
