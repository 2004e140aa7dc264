import { alsoCausedBy, asCoauthors, namesOf, together } from "../../auth/coauthors.ts";
import type { Identity } from "../../auth/identity.ts";
import { jsonEqual } from "../../model/json.ts";
import { causesOf } from "../state/authors.ts";
import { currentRevision, type Head, type RevisionEntry, revisionName, type Submitted } from "../state/head.ts";
import type { Change } from "./change.ts";
import { causesOfChange, type Inputs } from "./inputs.ts";

type Authors = Pick<RevisionEntry, "submitter" | "catalogAuthors">;

/** A head, and what its revision in force was made from. */
export interface Standing {
  head: Head;
  origin: Submitted;
}

/** The submitter after a change. An amendment cannot lend its rights to the rest of the spec, nor hide who wrote that. */
export function submitterAfter({ by, amends }: Change, head: Head | undefined): Identity {
  if (!amends || !head) return by;
  const entry = currentRevision(head);
  const part = `submitted ${revisionName(head, entry.number)}`;
  const narrowed = together(by, [...asCoauthors(head.submitter, part), ...asCoauthors(entry.submitter, part)]);
  const unpublished = head.submitted === entry.submitted ? [] : namesOf(head.submitter);
  return alsoCausedBy(narrowed, entry.delivered ? unpublished : causesOf(head));
}

/** Who a new revision is by, and what the audit log says of it. */
export function authorsOfNewRevision(change: Change, inputs: Inputs, standing: Standing | undefined) {
  const submitter = submitterAfter(change, standing?.head);
  const edited = standing ? inputs.editedSince(standing.origin.inputs) : [];
  const earlier = standing && currentRevision(standing.head);
  // An edit that no run has delivered yet is still part of what a gate releases.
  const waiting = earlier?.delivered ? [] : (earlier?.editors ?? []);
  const editors = [
    ...new Set([
      ...edited.flatMap((edit) => edit.editors),
      ...inputs.writersOfNew(standing?.origin.inputs),
      ...waiting,
    ]),
  ];
  const by = (change.via === "re-sync" && edited[0]?.editors[0]) || submitter.subject;
  const causedBy = [...new Set([by, ...causesOfChange({ ...change, by: submitter }), ...editors])];
  return {
    authors: {
      by,
      causedBy,
      editors: editors.length > 0 ? editors : undefined,
      submitter,
      catalogAuthors: inputs.authors,
    },
    detail: edited.length > 0 ? `with edits of ${edited.map(({ key }) => key).join(", ")}` : undefined,
  };
}

/**
 * The authors of the revision in force after a submission that makes no new one. Whoever submits the very same spec
 * takes it over. A pinned version or a frozen definition can differ from what was submitted, and then keeps its own.
 */
export function authorsOfKeptRevision(
  change: Change,
  inputs: Inputs,
  given: Submitted,
  { head, origin }: Standing,
): Authors {
  const { submitter = head.submitter, catalogAuthors } = currentRevision(head);
  const isTakenOver = !change.amends && jsonEqual([origin.object.spec, origin.files], [given.object.spec, given.files]);
  return {
    submitter: isTakenOver ? change.by : submitter,
    catalogAuthors: jsonEqual(origin.inputs, inputs.digests) ? inputs.authors : catalogAuthors,
  };
}
