import { randomUUID } from "node:crypto";
import type { Identity } from "../../auth/identity.ts";
import { allFinished } from "../../model/concurrency.ts";
import { ConflictError } from "../../model/errors.ts";
import { jsonEqual } from "../../model/json.ts";
import { idOf, type RunnableKind } from "../../model/kinds.ts";
import { InvalidInputError } from "../../model/problem.ts";
import type { Snapshot } from "../../model/revision.ts";
import { createRun } from "../../workflow/create.ts";
import type { Parsed } from "../plan/parse.ts";
import { filesInForce } from "../plan/unpacking.ts";
import { ANNOTATION, PAUSE_LABEL, restartSchedule, resyncInterval } from "../state/annotations.ts";
import { audit } from "../state/audit.ts";
import { type Content, digestsOf, saveFiles } from "../state/frozen-files.ts";
import {
  beginRun,
  currentRevision,
  type Edit,
  HEADS,
  type Head,
  type RevisionEntry,
  type Submitted,
} from "../state/head.ts";
import { EMPTY_INVENTORY } from "../state/inventory.ts";
import type { Provenance } from "../state/provenance.ts";
import { numbered } from "../state/revisions.ts";
import type { AdmissionServices } from "../state/services.ts";
import { defaultRetryRule } from "../state/settings.ts";
import type { Change } from "./change.ts";
import { checkExpectation } from "./expectation.ts";
import type { Inputs } from "./inputs.ts";
import { authorsOfKeptRevision, authorsOfNewRevision, submitterAfter } from "./revision-authors.ts";
import type { Receipt } from "./verdict.ts";

export type Runnable = Parsed & { kind: RunnableKind; application: object };

export interface AcceptContext extends Change {
  begin?: Edit;
  inputs: Inputs;
  /** For an ApplicationConfiguration: the edition of the catalog that its Components came from. */
  translatedAt?: number;
}

/** A checked submission, ready to be written into whatever head is there by then. */
interface Candidate extends AcceptContext {
  parsed: Runnable;
  snapshot: Snapshot;
  /** Of the snapshot's files, by digest. */
  contents: ReadonlyMap<string, Content>;
  submitted: Submitted;
  /** Decides whether a new revision is needed. */
  content: string;
  /** Decides whether a source has anything new to say. */
  supplied: string;
  catalogEdition?: number;
}

export function checkAcceptable(parsed: Runnable, { expect, from }: AcceptContext, head: Head | undefined): void {
  const subject = `${parsed.kind} ${idOf(parsed)}`;
  checkExpectation(subject, expect, head);
  if (head?.deletion) throw new ConflictError(`${subject} is being deleted; submit it again once it is gone`);
  if (from && head?.source && head.source.source !== from.source) {
    throw new InvalidInputError(`${subject} already comes from the source "${head.source.source}"`);
  }
}

/** The blobs go first, and depend on the head's UID and revision count. If either moves meanwhile, all is redone. */
export async function writeHead(
  services: AdmissionServices,
  candidate: Candidate,
): Promise<{ action: Receipt["action"]; head: Head }> {
  const { store, now } = services;
  const { parsed, content, via, from, inputs } = candidate;
  for (;;) {
    const known = await store.records.read(HEADS[parsed.kind], idOf(parsed));
    const before = known?.value;
    checkAcceptable(parsed, candidate, before);
    const previous = before && (await store.blobs.get(before.uid, before.submitted));
    const edited = !jsonEqual(previous?.object, parsed.object);
    const revised = !before || currentRevision(before).content !== content;
    const source = from
      ? { ...from, content: candidate.supplied }
      : before?.source && { ...before.source, content: undefined };
    const standing = before && {
      head: before,
      origin: await store.blobs.get(before.uid, currentRevision(before).submitted),
    };
    const submitter = submitterAfter(candidate, before);
    const kept =
      standing && !revised ? authorsOfKeptRevision(candidate, inputs, candidate.submitted, standing) : undefined;
    const hasSameAuthors =
      before &&
      jsonEqual([before.submitter, currentRevision(before)], [submitter, { ...currentRevision(before), ...kept }]);
    if (before && !edited && !revised && hasSameAuthors && (!from || jsonEqual(source, before.source)))
      return { action: "unchanged", head: before };
    const { authors, detail } = authorsOfNewRevision(candidate, inputs, standing);

    const uid = before?.uid ?? randomUUID();
    const submitted = await store.blobs.put(uid, candidate.submitted);
    if (revised) await saveNewFiles(services, uid, before, candidate.contents);
    const revision = numbered(candidate.snapshot, (before?.lastRevision ?? 0) + 1);
    const publishVersion = parsed.application.metadata.annotations?.[ANNOTATION.publishVersion];
    const { number, hash } = revision;
    const entry: RevisionEntry | undefined = revised
      ? {
          number,
          hash,
          content,
          blob: await store.blobs.put(uid, revision),
          submitted,
          createdAt: now(),
          ...authors,
          from,
          publishVersion,
        }
      : undefined;
    const run = createRun(revision, number, defaultRetryRule(services.settings), now());

    let overtaken = false;
    const change = (current: Head | undefined) => {
      overtaken =
        current?.uid !== before?.uid ||
        current?.edition !== before?.edition ||
        !jsonEqual(current?.submitter, before?.submitter) ||
        !!current?.deletion;
      if (overtaken) return undefined;
      const head = current ?? newHead(candidate, { uid, submitted, run, createdAt: now() });
      if (edited || revised) Object.assign(head, { submitted, edition: head.edition + 1, fault: undefined });
      if (!jsonEqual(previous?.object.spec, parsed.object.spec)) head.generation += 1;
      Object.assign(head, { source, submitter, catalogEdition: candidate.catalogEdition });
      if (kept) Object.assign(currentRevision(head), kept);
      applyMetadata(head, candidate, previous, now());
      if (entry) {
        Object.assign(head, { revisions: [...head.revisions, entry], lastRevision: number });
        noteFiles(head, candidate);
        beginRun(head, structuredClone(run));
        if (head.restart && "at" in head.restart && head.restart.at <= now()) head.restart = undefined;
      }
      const commit = from && `commit ${from.commit}`;
      if (entry)
        audit(head, entry.by, now(), "submit", [commit, detail].filter(Boolean).join(", ") || undefined, {
          via,
          causedBy: entry.causedBy,
        });
      else if (edited) audit(head, submitter.subject, now(), "edit", commit, { via });
      if (entry) candidate.begin?.(head, now());
      return head;
    };
    const stored = await store.records.update(HEADS[parsed.kind], idOf(parsed), change, known ?? "absent");
    if (stored && !overtaken)
      return { action: before ? (edited || revised ? "updated" : "unchanged") : "created", head: stored.value };
  }
}

async function saveNewFiles(
  services: AdmissionServices,
  uid: string,
  before: Head | undefined,
  contents: Candidate["contents"],
) {
  if (contents.size === 0) return;
  const stored = digestsOf({ files: (await filesInForce(services, before))?.files });
  const fresh = [...contents].filter(([digest]) => !stored.includes(digest));
  await allFinished(fresh.map(([digest, content]) => saveFiles(services.store, uid, digest, content)));
}

function noteFiles(head: Head, { snapshot: { files, application } }: Candidate): void {
  const isPinned = !!application.metadata.annotations?.[ANNOTATION.publishVersion];
  if (files) head.hasFiles = true;
  head.follows = !isPinned && Object.values(files ?? {}).some(({ follows }) => follows) ? {} : undefined;
}

function newHead({ parsed, by }: Candidate, parts: Pick<Head, "uid" | "submitted" | "run" | "createdAt">): Head {
  const { kind, namespace, name } = parsed;
  const empty = { generation: 0, edition: 0, lastRevision: 0, audited: 0, revisions: [], drift: [], outbox: [] };
  return { kind, namespace, name, ...parts, ...empty, submitter: by, inventory: { inline: EMPTY_INVENTORY } };
}

function applyMetadata(head: Head, { parsed }: Candidate, previous: Submitted | undefined, now: number): void {
  const { labels, annotations } = parsed.application.metadata;
  head.paused = labels?.[PAUSE_LABEL] === "true" || undefined;
  const every = parsed.kind === "Application" ? resyncInterval(annotations?.[ANNOTATION.reconcileInterval]) : undefined;
  if (every !== head.resyncEveryMs) Object.assign(head, { resyncEveryMs: every, resyncAt: every && now + every });
  // A request counts once, when it appears or changes: Git supplies the same annotation with every push.
  const request = annotations?.[ANNOTATION.restart];
  if (request !== previous?.object.metadata.annotations?.[ANNOTATION.restart])
    head.restart = restartSchedule(request, now);
}

/** Notes that a source supplies the same content from another file, or with other rights or other authors behind it. */
export async function keepFromSource(
  { store }: AdmissionServices,
  seen: Head,
  { by, from, inputs }: AcceptContext & { from: Provenance },
): Promise<void> {
  const { number, submitted, catalogAuthors } = currentRevision(seen);
  const hasNewAuthors =
    !jsonEqual(catalogAuthors, inputs.authors) &&
    jsonEqual((await store.blobs.get(seen.uid, submitted)).inputs, inputs.digests);
  // Whoever has rolled it back since stays its submitter.
  const renewed = (identity: Identity) =>
    identity.subject === by.subject
      ? { ...identity, groups: by.groups, role: by.role, namespaces: by.namespaces }
      : identity;
  const kept = (current: Head | undefined) => {
    if (!current?.source || current.uid !== seen.uid) return undefined;
    const revisions = current.revisions.map((entry) => ({
      ...entry,
      submitter: entry.submitter && renewed(entry.submitter),
      catalogAuthors: hasNewAuthors && entry.number === number ? inputs.authors : entry.catalogAuthors,
    }));
    const next = {
      ...current,
      revisions,
      submitter: renewed(current.submitter),
      source: { ...current.source, file: from.file },
    };
    return jsonEqual(next, current) ? undefined : next;
  };
  if (kept(seen)) await store.records.update(HEADS[seen.kind], idOf(seen), kept);
}
