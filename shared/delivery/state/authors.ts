import { alsoCausedBy, asCoauthors, namesOf, together } from "../../auth/coauthors.ts";
import type { Coauthor, Identity } from "../../auth/identity.ts";
import { idOf, isSystemKind, type OamKind } from "../../model/kinds.ts";
import { type KubeObject, SYSTEM_NAMESPACE } from "../../model/object.ts";
import { currentRevision, type Head, type RevisionEntry, revisionName } from "./head.ts";
import type { Authorship, CatalogEdit } from "./stored-object.ts";

const EDITS_KEPT = 20;

/** Whose rights narrow whatever uses a stored object. */
export function authorsOfObject({ kind, metadata }: KubeObject, { author }: Authorship): Coauthor[] {
  const { name, namespace = "" } = metadata;
  const part = `wrote ${kind} ${idOf({ namespace, name })}`;
  // Revoking a token does not withdraw the definitions that it stored.
  if (author) return asCoauthors(author, part).map(({ credential: _credential, ...coauthor }) => coauthor);
  // With no author on record, it is taken to be the least who could have stored it.
  if (namespace === SYSTEM_NAMESPACE && isSystemKind(kind as OamKind)) return [];
  const unknown = { subject: "an unrecorded author", groups: [], unrecorded: true as const };
  return [{ ...unknown, role: "developer", namespaces: [namespace], part: `${part} (apply it again to record one)` }];
}

/** The oldest edits are merged and not dropped, so that no editor is forgotten. */
export function withEdit(edits: readonly CatalogEdit[] = [], edit: CatalogEdit): CatalogEdit[] {
  const [oldest, next, ...rest] = edits;
  if (!oldest || !next || edits.length < EDITS_KEPT) return [...edits, edit];
  return [{ digest: next.digest, by: [...new Set([...oldest.by, ...next.by])] }, ...rest, edit];
}

/** Who has changed an object since it had this digest, latest first. All its editors, if it never had. */
export function editorsSince({ edits = [] }: Authorship, digest: string | undefined): string[] {
  const later = edits.slice(edits.findLastIndex((edit) => edit.digest === digest) + 1);
  return later.toReversed().flatMap(({ by }) => by);
}

export function authorsOfRevision(head: Head, { number, submitter, catalogAuthors = [] }: RevisionEntry): Coauthor[] {
  return [...asCoauthors(submitter, `submitted ${revisionName(head, number)}`), ...catalogAuthors];
}

/** Everyone who caused the revision in force, as subjects and e-mail addresses. */
export function causesOf(head: Head): string[] {
  const { by, causedBy = [], from } = currentRevision(head);
  return [...new Set([by, ...causedBy, ...(from?.authors ?? []), ...namesOf(head.submitter)])];
}

/**
 * Whom the worker acts as for a head's run, pruning or deletion: its submitter, narrowed by everyone else who caused
 * that. A deletion uses nothing that a revision holds, so it is not narrowed by a revision's authors.
 */
export function actorOf(head: Head): Identity {
  const { submitter, deletion, restartedBy, collection } = head;
  if (deletion?.takenOver && deletion.identity) return deletion.identity;
  if (deletion) return together(submitter, asCoauthors(deletion.identity, "asked for the deletion"));
  return together(actorOfRevisions(head, [head.run.revision]), [
    ...asCoauthors(restartedBy, "restarted the run"),
    ...asCoauthors(collection?.confirmedBy, "confirmed the pruning"),
  ]);
}

/** Whom the worker acts as when it writes, outside a run, what these revisions rendered. */
export function actorOfRevisions(head: Head, numbers: readonly number[]): Identity {
  const entries = head.revisions.filter(({ number }) => numbers.includes(number));
  const authors = entries.flatMap((entry) => authorsOfRevision(head, entry));
  return alsoCausedBy(together(head.submitter, authors), [
    ...causesOf(head),
    ...entries.flatMap(({ causedBy = [] }) => causedBy),
  ]);
}
