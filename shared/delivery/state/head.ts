import type { Coauthor, Identity } from "../../auth/identity.ts";
import { ConflictError, NotFoundError } from "../../model/errors.ts";
import { idOf, type RunnableKind } from "../../model/kinds.ts";
import type { KubeObject, ObjectRef } from "../../model/object.ts";
import type { BlobId, Packed } from "../../model/packed.ts";
import type { Revision } from "../../model/revision.ts";
import type { SecretEntry } from "../../model/secrets.ts";
import { WORK_SHARDS } from "../../queue/message.ts";
import { wake } from "../../queue/wake.ts";
import type { Collection } from "../../store/collection.ts";
import { dueUnlessLeased, type Leased } from "../../store/lease.ts";
import { allSteps, isFinished, type Run, type RunPhase } from "../../workflow/run.ts";
import { nextMove } from "../../workflow/schedule.ts";
import type { AuditEvent } from "./audit-event.ts";
import type { Inventory } from "./inventory.ts";
import type { Provenance } from "./provenance.ts";
import type { CoreServices } from "./services.ts";

/** Names an Application or a WorkflowRun. */
export interface HeadRef {
  kind: RunnableKind;
  namespace: string;
  name: string;
}

/** An object as it was submitted, with the secret values to mask when it is shown. */
export interface Submitted {
  object: KubeObject;
  secrets: SecretEntry[];
  /** The digest of each definition, policy and workflow that it drew on, by kind and name. */
  inputs?: Record<string, string>;
  /** The digests of the charts, values files and overlays that it names. */
  files?: string[];
}

export interface RevisionEntry {
  number: number;
  hash: string;
  /** Equal for two submissions of which the second needs no new revision. */
  content: string;
  blob: BlobId<Revision>;
  submitted: BlobId<Submitted>;
  createdAt: number;
  /** The subject who made this revision. */
  by: string;
  /** Everyone who caused it, `by` included. */
  causedBy?: string[];
  /** Those of them who edited a stored object that it draws on. */
  editors?: string[];
  /** Who wrote its spec. This and the next are missing from a revision that was stored before authors were. */
  submitter?: Identity;
  /** Who wrote the stored objects that it froze. */
  catalogAuthors?: Coauthor[];
  from?: Provenance;
  publishVersion?: string;
  /** How its latest run ended. */
  result?: RunPhase;
  /** A custom policy answers for its health, so that an unhealthy component does not make it unhealthy. */
  managesHealth?: true;
  /** What its last successful run left in the clusters, which is what a rollback restores. */
  delivered?: BlobId<Inventory>;
  /** Higher for a later success. After a rollback, that is not the order of the revisions' numbers. */
  successRank?: number;
}

export interface DeletionOptions {
  /** Leave behind what cannot be deleted. */
  abandon?: boolean;
  /** Take our labels off the objects, and leave them running. */
  orphan?: boolean;
}

export interface DriftEvent {
  at: number;
  cluster: string;
  ref: ObjectRef;
  action: "repaired" | "reported";
  /** Paths only, since a value may be a secret. Empty for an object that was deleted. */
  fields: { path: string; manager?: string }[];
}

/** A rollout that has temporary objects or overrides in the inventory, and how far their withdrawal has come. */
export interface Staged {
  /** The rollout, as the id of the step or the run that it lasts for. */
  holder: string;
  /** A pass has begun to take traffic back, and has not recorded how long that is to drain. */
  rerouting?: true;
  retryAt?: number;
  attempts?: number;
  blocked?: string;
}

/**
 * The one mutable record of an Application or WorkflowRun. Writing it commits the blobs that it names, and what
 * a worker does next follows from it alone.
 */
export interface Head extends HeadRef, Leased {
  uid: string;
  createdAt: number;
  /** Counts changes of the spec. */
  generation: number;
  /** Counts changes of the submitted object, and is its `resourceVersion`. */
  edition: number;
  submitted: BlobId<Submitted>;
  /** Who last submitted it. The worker acts as this identity, narrowed by the others in `actorOf`. */
  submitter: Identity;
  /** `content` is what the source last supplied. Supplying that again changes nothing, so a rollback stays. */
  source?: Provenance & { content?: string };
  /** Set when stored policies, workflows or definitions can cause a new revision: the catalog's edition last seen. */
  catalogEdition?: number;
  /** Some revision has frozen a chart or an overlay. */
  hasFiles?: true;
  /** Set while a range or a branch can cause a new revision. `seen` stands for the newer versions last tried. */
  follows?: { seen?: string; problem?: string };
  paused?: boolean;

  /** Oldest first. The run's revision is always among them. */
  revisions: RevisionEntry[];
  lastRevision: number;
  /** The latest changes that triggers have made, so that a repeated attempt does not make one again. */
  triggered?: string[];
  run: Run;
  /** Who started the run again, if anyone. */
  restartedBy?: Identity;
  /** The run restores what its revision delivered, instead of executing the workflow. */
  restoring?: boolean;
  /** Why the run restores an earlier revision, if a policy made it. */
  rolledBack?: { from: number; cause: string };
  /** Until then, freeze windows do not hold this run or this deletion. */
  bypassUntil?: number;
  /** The worker has done what follows the end of the run. */
  closed?: boolean;
  /** Secret values that this run has handled. */
  secrets?: Packed<SecretEntry[]>;
  restart?: { at: number } | { afterMs: number } | { everyMs: number };

  inventory: Packed<Inventory>;
  staged?: Staged[];
  /** Objects remain to be deleted. `blocked` says why the last pass left some. */
  collection?: {
    dueAt: number;
    attempts: number;
    blocked?: string;
    confirmed?: boolean;
    confirmedBy?: Identity;
    frozen?: boolean;
    denied?: boolean;
  };
  resyncAt?: number;
  /** It is re-synced on a schedule of its own, and not with its shard. */
  resyncEveryMs?: number;
  /** What the last re-sync could not do. */
  resyncProblem?: string;
  drift: DriftEvent[];
  /** `identity` asked for it. With `takenOver`, it asked when a lack of rights was in the way, and acts alone. */
  deletion?: DeletionOptions & { by: string; identity?: Identity; takenOver?: true; at: number };

  /** When to look for blobs that nothing names any more. */
  tidyAt?: number;
  /** Events that were committed with a change, and that the worker has yet to copy to the audit log. */
  outbox: AuditEvent[];
  /** Counts all its events. */
  audited: number;
  /** The worker itself failed, and backs off. */
  fault?: { count: number; message: string; retryAt: number };
}

export type Task = "audit" | "withdraw" | "delete" | "advance" | "close" | "collect" | "restart" | "resync" | "tidy";

/** Everything that the worker owes this head, most urgent first, each with the time that it is due. */
export function tasksOf(head: Head): { task: Task; dueAt: number }[] {
  const { run, deletion, collection, closed } = head;
  const active = !head.paused && !deletion;
  const lapsed = head.paused ? [] : lapsedRollouts(head);
  const withdrawals = lapsed.map(({ retryAt }) => retryAt ?? head.createdAt);
  // A deletion may leave objects running, and must not leave a rollout among them.
  const drainedAt = Math.max(...lapsed.map(({ retryAt = 0, blocked }) => (blocked ? 0 : retryAt)));
  const times: Record<Task, number | undefined> = {
    withdraw: withdrawals.length > 0 ? Math.min(...withdrawals) : undefined,
    delete: deletion && !head.paused ? Math.max(collection?.dueAt ?? deletion.at, drainedAt) : undefined,
    advance: active && run.endedAt === undefined ? nextMove(run) : undefined,
    close: active && !closed ? run.endedAt : undefined,
    collect: active && closed ? collection?.dueAt : undefined,
    restart: active && closed ? restartTime(head) : undefined,
    resync: active ? head.resyncAt : undefined,
    tidy: active ? head.tidyAt : undefined,
    audit: head.outbox[0]?.at,
  };
  return (Object.entries(times) as [Task, number | undefined][]).flatMap(([task, dueAt]) =>
    dueAt === undefined ? [] : [{ task, dueAt: Math.max(dueAt, head.fault?.retryAt ?? 0) }],
  );
}

/** The rollouts that are no longer under way. For a run, any failure ends that. */
export function lapsedRollouts({ staged = [], run, deletion }: Head): Staged[] {
  if (deletion || staged.length === 0) return staged;
  const steps = allSteps(run);
  const sound = run.endedAt === undefined && !run.stopped && steps.every(({ progress }) => progress.phase !== "failed");
  return staged.filter(({ holder }) =>
    holder === run.id ? !sound : !steps.some((step) => step.id === holder && !isFinished(step)),
  );
}

/** A scheduled restart waits for the run to end. */
export function restartTime({ restart, run }: Head): number | undefined {
  if (!restart) return undefined;
  if ("at" in restart) return restart.at;
  return run.endedAt === undefined
    ? undefined
    : run.endedAt + ("afterMs" in restart ? restart.afterMs : restart.everyMs);
}

function collectionOf(kind: RunnableKind): Collection<Head> {
  const dueAt = (head: Head) => {
    const times = tasksOf(head).map((task) => task.dueAt);
    return times.length > 0 ? Math.min(...times) : undefined;
  };
  return { name: kind, shards: WORK_SHARDS[kind], dueAt: dueUnlessLeased(dueAt) };
}

export const HEADS = { Application: collectionOf("Application"), WorkflowRun: collectionOf("WorkflowRun") };

export function revisionName({ name }: HeadRef, number: number): string {
  return `${name}-v${number}`;
}

/** The revision in force. */
export function currentRevision(head: Head): RevisionEntry {
  const entry = head.revisions.find(({ number }) => number === head.run.revision);
  if (!entry) throw new Error(`${head.kind} ${idOf(head)} has lost the revision of its run`);
  return entry;
}

/** The one of these that was last delivered in full. Those without a rank come first, in their own order. */
export function lastDelivered(revisions: readonly RevisionEntry[]): RevisionEntry | undefined {
  return revisions
    .filter(({ delivered }) => delivered)
    .sort((left, right) => (left.successRank ?? 0) - (right.successRank ?? 0))
    .at(-1);
}

/** Replaces the run. A worker that is busy with the old one notices before its next side effect. */
export function beginRun(head: Head, run: Run, restoring?: boolean): void {
  Object.assign(head, { run, restoring });
  for (const field of ["closed", "secrets", "collection", "rolledBack", "bypassUntil", "restartedBy"] as const)
    head[field] = undefined;
  currentRevision(head).result = undefined;
}

function notFound({ kind, namespace, name }: HeadRef): NotFoundError {
  return new NotFoundError(`there is no ${kind} "${name}" in namespace ${namespace}`);
}

export async function requireHead({ store }: Pick<CoreServices, "store">, ref: HeadRef): Promise<Head> {
  const head = await store.records.get(HEADS[ref.kind], idOf(ref));
  if (!head) throw notFound(ref);
  return head;
}

/** Carries out a command on a head, whoever holds its lease, and wakes a worker. */
export async function command(services: CoreServices, ref: HeadRef, edit: (head: Head) => void): Promise<Head> {
  const stored = await services.store.records.update(HEADS[ref.kind], idOf(ref), (head) => {
    if (!head) throw notFound(ref);
    edit(head);
    return { ...head, fault: undefined };
  });
  if (!stored) throw notFound(ref);
  await wake(services, ref.kind, idOf(ref));
  return stored.value;
}

/** A change that was prepared from one reading of a head, to be made in the head as it is when written. */
export type Edit = (head: Head, now: number) => void;

export function requireSameRevision(head: Head, seen: Head): void {
  if (head.uid !== seen.uid || head.run.revision !== seen.run.revision) throw changedMeanwhile();
}

export function changedMeanwhile(): ConflictError {
  return new ConflictError("a new revision has been submitted meanwhile; look at it, and ask again");
}
