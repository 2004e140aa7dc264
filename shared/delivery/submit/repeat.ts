import { namesOf } from "../../auth/coauthors.ts";
import { ConflictError } from "../../model/errors.ts";
import { idOf } from "../../model/kinds.ts";
import { createRun } from "../../workflow/create.ts";
import { audit } from "../state/audit.ts";
import { causesOf } from "../state/authors.ts";
import { beginRun, command, currentRevision, type Edit, type Head, type RevisionEntry } from "../state/head.ts";
import { numbered } from "../state/revisions.ts";
import type { CoreServices } from "../state/services.ts";
import { defaultRetryRule } from "../state/settings.ts";
import type { Change } from "./change.ts";
import { authorizeWrite } from "./rights.ts";

/** Runs the revision in force again under a new number. It keeps its authors, and `by` joins them. */
export async function repeatRevision(
  services: CoreServices,
  seen: Head,
  { by, via, detail, begin }: Pick<Change, "by" | "via"> & { detail: string; begin: Edit },
): Promise<void> {
  authorizeWrite(by, seen);
  const { store, settings, now } = services;
  const { result: _result, delivered, successRank: _rank, editors, ...earlier } = currentRevision(seen);
  const { name: _name, number: _number, hash: _hash, ...snapshot } = await store.blobs.get(seen.uid, earlier.blob);
  const revision = numbered(snapshot, seen.lastRevision + 1);
  const { number, hash } = revision;
  const causedBy = [...new Set([...namesOf(by), ...(delivered ? [earlier.by] : causesOf(seen))])];
  const entry: RevisionEntry = {
    ...{ ...earlier, number, hash, causedBy, editors: delivered ? undefined : editors },
    blob: await store.blobs.put(seen.uid, revision),
    createdAt: now(),
  };
  await command(services, seen, (head) => {
    if (head.deletion) throw new ConflictError(`Application ${idOf(head)} is being deleted`);
    if (head.uid !== seen.uid || head.edition !== seen.edition)
      throw new ConflictError(`Application ${idOf(head)} has changed meanwhile`);
    Object.assign(head, { revisions: [...head.revisions, entry], lastRevision: number, edition: head.edition + 1 });
    beginRun(head, createRun(revision, number, defaultRetryRule(settings), now()));
    head.restartedBy = by;
    begin(head, now());
    audit(head, by.subject, now(), "submit", detail, { via, causedBy });
  });
}
