import { randomUUID } from "node:crypto";
import type { Identity } from "../../auth/identity.ts";
import { ConflictError } from "../../model/errors.ts";
import { contentHash, jsonEqual } from "../../model/json.ts";
import { idOf, type RunnableKind } from "../../model/kinds.ts";
import { InvalidInputError, type Problem } from "../../model/problem.ts";
import type { Snapshot } from "../../model/revision.ts";
import { wake } from "../../queue/wake.ts";
import { type CatalogLayer, openCatalog } from "../../render/catalog.ts";
import { changedImmutables, hasImmutableParameters } from "../../render/immutable.ts";
import { freeze } from "../../render/snapshot.ts";
import { createRun } from "../../workflow/create.ts";
import { guardrailsOn } from "../access/rulebook.ts";
import type { Parsed } from "../plan/parse.ts";
import { preview } from "../plan/preview.ts";
import { ANNOTATION, PAUSE_LABEL, restartSchedule, resyncInterval } from "../state/annotations.ts";
import { audit } from "../state/audit.ts";
import {
  beginRun,
  currentRevision,
  type Edit,
  HEADS,
  type Head,
  type RevisionEntry,
  revisionName,
  type Submitted,
} from "../state/head.ts";
import { EMPTY_INVENTORY } from "../state/inventory.ts";
import type { Provenance } from "../state/provenance.ts";
import { contentOf, numbered } from "../state/revisions.ts";
import type { AdmissionServices } from "../state/services.ts";
import { defaultRetryRule } from "../state/settings.ts";
import { catalogEdition } from "../state/stored-objects.ts";
import { checkExpectation, type Expectation } from "./expectation.ts";
import type { Receipt } from "./verdict.ts";

type Runnable = Parsed & { kind: RunnableKind; application: object };

export interface AcceptContext {
  by: Identity;
  from?: Provenance;
  expect?: Expectation;
  begin?: Edit;
  layers: readonly CatalogLayer[];
  /** For an ApplicationConfiguration: the edition of the catalog that its Components came from. */
  translatedAt?: number;
}

/** A checked submission, ready to be written into whatever head is there by then. */
interface Candidate extends AcceptContext {
  parsed: Runnable;
  snapshot: Snapshot;
  submitted: Submitted;
  /** Decides whether a new revision is needed. */
  content: string;
  /** Decides whether a source has anything new to say. */
  supplied: string;
  catalogEdition?: number;
}

/** Freezes and previews an Application or WorkflowRun. Throws InvalidInputError. */
export async function prepareAcceptance(
  services: AdmissionServices,
  parsed: Runnable,
  context: AcceptContext,
): Promise<{ warnings: Problem[]; commit(): Promise<Receipt> }> {
  const { store, builtins, cue } = services;
  const { kind, namespace, name, application, object } = parsed;
  const annotations = application.metadata.annotations ?? {};
  const floating = annotations[ANNOTATION.autoUpdate] === "true";
  if (floating && annotations[ANNOTATION.publishVersion]) {
    const path = ["metadata", "annotations", ANNOTATION.autoUpdate];
    throw new InvalidInputError([
      { path, message: `cannot be combined with ${ANNOTATION.publishVersion}, which pins everything` },
    ]);
  }
  // Read before anything else of the catalog, so that an edit made meanwhile is not missed.
  const mayFollowCatalog = ANNOTATION.autoUpdate in annotations || !!application.spec.workflow;
  const [head, edition] = await Promise.all([
    store.records.lookUp(HEADS[kind], idOf(parsed)),
    mayFollowCatalog ? catalogEdition(store) : undefined,
  ]);
  checkAcceptable(parsed, context, head);
  const snapshot = await freeze(
    application,
    openCatalog({ namespace, layers: context.layers, builtins, floating }),
    parsed.runContext,
  );
  const content = contentOf(snapshot);
  const supplied = contentHash([object, content]);
  const receipt = (action: Receipt["action"], { run }: Head) => ({
    kind,
    namespace,
    name,
    action,
    revision: revisionName(parsed, run.revision),
  });
  if (head && context.from && head.source?.content === supplied) {
    const { file } = context.from;
    const commit = async () => {
      const kept = (current: Head | undefined) => current && keptBySource(current, file, context.by);
      if (kept(head)) await store.records.update(HEADS[kind], idOf(parsed), kept);
      return receipt("unchanged", head);
    };
    return { warnings: [], commit };
  }

  if (head && hasImmutableParameters(snapshot)) {
    const changed = await changedImmutables(cue, await store.blobs.get(head.uid, currentRevision(head).blob), snapshot);
    if (changed.length > 0) throw new InvalidInputError(changed);
  }
  const { warnings, secrets } = await preview(cue, numbered(snapshot, (head?.lastRevision ?? 0) + 1), {
    guardrails: await guardrailsOn(context.layers, namespace),
  });
  const followsCatalog =
    kind === "Application" &&
    (ANNOTATION.autoUpdate in annotations ||
      !!application.spec.workflow?.ref ||
      snapshot.policies.length > (application.spec.policies?.length ?? 0));
  const submitted = { object, secrets };
  const candidate = {
    ...context,
    parsed,
    snapshot,
    submitted,
    content,
    supplied,
    catalogEdition: context.translatedAt ?? (followsCatalog ? edition : undefined),
  };
  return {
    warnings,
    async commit() {
      const written = await write(services, candidate);
      if (written.action !== "unchanged") await wake(services, kind, idOf(parsed));
      return receipt(written.action, written.head);
    },
  };
}

/** What changes when a source supplies the same content from another file, or with other rights. Undefined if nothing. */
function keptBySource(head: Head, file: string, by: Identity): Head | undefined {
  // Whoever has rolled it back since stays its submitter.
  const submitter = head.submitter.subject === by.subject ? by : head.submitter;
  if (!head.source || (head.source.file === file && jsonEqual(submitter, head.submitter))) return undefined;
  return { ...head, submitter, source: { ...head.source, file } };
}

function checkAcceptable(parsed: Runnable, { expect, from }: AcceptContext, head: Head | undefined): void {
  const subject = `${parsed.kind} ${idOf(parsed)}`;
  checkExpectation(subject, expect, head);
  if (head?.deletion) throw new ConflictError(`${subject} is being deleted; submit it again once it is gone`);
  if (from && head?.source && head.source.source !== from.source) {
    throw new InvalidInputError(`${subject} already comes from the source "${head.source.source}"`);
  }
}

/** The blobs go first, and depend on the head's UID and revision count. If either moves meanwhile, all is redone. */
async function write(
  services: AdmissionServices,
  candidate: Candidate,
): Promise<{ action: Receipt["action"]; head: Head }> {
  const { store, now } = services;
  const { parsed, content, by, from } = candidate;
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
    if (before && !edited && !revised && jsonEqual(before.submitter, by) && (!from || jsonEqual(source, before.source)))
      return { action: "unchanged", head: before };

    const uid = before?.uid ?? randomUUID();
    const submitted = await store.blobs.put(uid, candidate.submitted);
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
          by: by.subject,
          from,
          publishVersion,
        }
      : undefined;
    const run = createRun(revision, number, defaultRetryRule(services.settings), now());

    let overtaken = false;
    const change = (current: Head | undefined) => {
      overtaken = current?.uid !== before?.uid || current?.edition !== before?.edition || !!current?.deletion;
      if (overtaken) return undefined;
      const head = current ?? newHead(candidate, { uid, submitted, run, createdAt: now() });
      if (edited || revised) Object.assign(head, { submitted, edition: head.edition + 1, fault: undefined });
      if (!jsonEqual(previous?.object.spec, parsed.object.spec)) head.generation += 1;
      Object.assign(head, { source, submitter: by, catalogEdition: candidate.catalogEdition });
      applyMetadata(head, candidate, previous, now());
      if (entry) {
        Object.assign(head, { revisions: [...head.revisions, entry], lastRevision: number });
        beginRun(head, structuredClone(run));
        if (head.restart && "at" in head.restart && head.restart.at <= now()) head.restart = undefined;
      }
      if (edited || revised) audit(head, by.subject, now(), entry ? "submit" : "edit", from && `commit ${from.commit}`);
      if (entry) candidate.begin?.(head, now());
      return head;
    };
    const stored = await store.records.update(HEADS[parsed.kind], idOf(parsed), change, known ?? "absent");
    if (stored && !overtaken)
      return { action: before ? (edited || revised ? "updated" : "unchanged") : "created", head: stored.value };
  }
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
