import { jsonEqual } from "../../model/json.ts";
import { backoffMs } from "../../workflow/outcome.ts";
import { type RunPhase, runPhase } from "../../workflow/run.ts";
import { runStatus } from "../../workflow/status.ts";
import { ORPHAN_FINALIZER } from "../annotations.ts";
import { collect, describeEntry, type Leftover } from "../apply/collect.ts";
import { collectionOptions } from "../apply/handling.ts";
import { audit, SKYSAIL } from "../audit.ts";
import { currentRevision, type Head, lastDelivered } from "../head.ts";
import { deliveredBy, type Entry } from "../inventory.ts";
import { publish } from "../publish.ts";
import { automaticRollback } from "../rollback.ts";
import type { Job } from "./job.ts";
import { scheduleTidy } from "./tidy.ts";

const MAX_COLLECTION_DELAY_MS = 60_000;
/** Deleting one of these destroys data, or everything inside it. */
const PRECIOUS_KINDS = new Set(["Namespace", "PersistentVolumeClaim", "CustomResourceDefinition"]);

/** Does what follows the end of a run: decides what is no longer wanted, and records the result. */
export async function closeRun(job: Job): Promise<void> {
  const { now, settings } = job.services;
  const { run } = job.head;
  const result = runPhase(run);
  const snapshot = await job.get(currentRevision(job.head).blob);
  const options = collectionOptions(snapshot);
  const undo = result === "failed" ? await automaticRollback(job.services, job.head, snapshot) : undefined;
  const collecting = result === "succeeded" || (result === "failed" && options.continueOnFailure);
  if (collecting) retireUnwanted(job, run.id, options.keepLegacy);
  await job.saveInventory();
  const delivered =
    result === "succeeded" && job.head.kind === "Application"
      ? await job.put(deliveredBy(job.inventory, run.id))
      : undefined;
  const managesHealth =
    Object.values(snapshot.definitions).some((one) => one.kind === "PolicyDefinition" && one.manageHealthCheck) ||
    undefined;
  const due = collecting && [...job.entries.values()].some(({ retired }) => retired === "obsolete");
  await job.lease.commit((head) => {
    if (head.run.id !== run.id || head.run.endedAt !== run.endedAt) return;
    const revision = currentRevision(head);
    Object.assign(revision, { result, delivered: delivered ?? revision.delivered, managesHealth });
    if (delivered) revision.successRank = (lastDelivered(head.revisions)?.successRank ?? 0) + 1;
    Object.assign(head, {
      closed: true,
      collection: head.deletion ? head.collection : due ? { dueAt: now(), attempts: 0 } : undefined,
    });
    pruneRevisions(head, result, options.revisionLimit ?? settings.revisionLimit);
    audit(head, SKYSAIL, now(), `run-${result}`, runStatus(run).message);
    scheduleTidy(head, now());
    if (!head.deletion) undo?.(head, now());
  });
}

function retireUnwanted(job: Job, run: string, keepLegacy: boolean): void {
  for (const entry of job.entries.values()) {
    const { handling, ref } = entry;
    // What was left alone while the run had failed gets compared again.
    if (entry.seen?.fields === undefined) entry.seen = undefined;
    if (entry.run === run || entry.wantedBy === run || handling.retention || entry.temporary) continue;
    const destructive = PRECIOUS_KINDS.has(ref.kind) && !handling.orphan && !handling.readOnly && entry.manifest;
    entry.retired = keepLegacy ? "legacy" : destructive ? "held" : "obsolete";
  }
  for (const [key, unit] of job.units) if (unit.run !== run) job.units.delete(key);
  job.deployments = job.deployments.filter((deployment) => deployment.run === run);
}

/** A run of failures never pushes out the last revision that can be rolled back to. */
function pruneRevisions(head: Head, result: RunPhase, limit: number): void {
  const lastGood = result === "succeeded" ? undefined : lastDelivered(head.revisions);
  const others = head.revisions.filter((entry) => entry.number !== head.run.revision && entry !== lastGood);
  const dropped = new Set(others.slice(0, Math.max(others.length - limit, 0)));
  head.revisions = head.revisions.filter((entry) => !dropped.has(entry));
}

/** Deletes what the finished run no longer renders. */
export async function pruneObsolete(job: Job): Promise<void> {
  const { run, collection } = job.head;
  const stillWanted = (head: Head) => head.run.id === run.id && !!head.closed && !head.deletion;
  const isDoomed = ({ retired }: Entry) => retired === "obsolete" || (retired === "held" && collection?.confirmed);
  const doomed = [...job.entries.values()].filter(isDoomed);
  const leftovers = await collect(job, doomed, {
    checkpoint: () => job.checkpoint(stillWanted),
    orphanAll: await orphansAll(job),
  });
  await job.lease.commit((head) => {
    // A confirmation that came in meanwhile has its own pass to come.
    if (!stillWanted(head) || head.collection?.confirmed !== collection?.confirmed) return;
    head.collection = leftovers.length > 0 ? nextPass(head, leftovers, job.services.now()) : undefined;
  });
}

/** Removes every object, and then the head. Returns whether the head is gone. */
export async function carryOutDeletion(job: Job): Promise<boolean> {
  const { store, now } = job.services;
  const options = { checkpoint: () => job.checkpoint(() => true), orphanAll: await orphansAll(job) };
  const { deletion } = job.head;
  const held = deletion?.abandon ? [] : heldByRollouts(job);
  const waiting = new Set(held.map(({ entry }) => entry));
  const free = [...job.entries.values()].filter((entry) => !waiting.has(entry));
  const leftovers = [...(await collect(job, free, options)), ...held];
  const over = leftovers.length === 0 || (deletion?.abandon && !leftovers.some(({ thawsAt }) => thawsAt));
  await job.lease.commit((head) => {
    // A request that came in meanwhile has cleared `collection`, and gets a pass of its own at once.
    if (!over) head.collection = jsonEqual(head.deletion, deletion) ? nextPass(head, leftovers, now()) : undefined;
    else if (leftovers.length === 0) audit(head, SKYSAIL, now(), "deleted");
    else
      audit(
        head,
        head.deletion?.by ?? SKYSAIL,
        now(),
        "abandoned",
        `left ${leftovers.map(({ entry }) => describeEntry(entry)).join(", ")}`,
      );
  });
  const { uid, outbox } = job.head;
  if (!over) return false;
  await publish(job.services, outbox);
  await job.lease.remove();
  await store.blobs.collect(uid, new Set(), Number.MAX_SAFE_INTEGER);
  return true;
}

/** What is in a cluster from which a rollout has yet to be withdrawn. A route that stays would lead to its pods. */
function heldByRollouts({ entries, head: { staged = [] } }: Job): Leftover[] {
  const isStaged = ({ temporary, override }: Entry) =>
    staged.some(({ holder }) => holder === temporary || holder === override?.holder);
  const all = [...entries.values()];
  const clusters = new Set(all.filter(isStaged).map(({ cluster }) => cluster));
  return all
    .filter(({ cluster }) => clusters.has(cluster))
    .map((entry) => ({ entry, tried: true, reason: `${describeEntry(entry)} waits for a rollout to be withdrawn` }));
}

async function orphansAll(job: Job): Promise<boolean> {
  const { finalizers } = (await job.get(job.head.submitted)).object.metadata;
  return job.head.deletion?.orphan ?? (Array.isArray(finalizers) && finalizers.includes(ORPHAN_FINALIZER));
}

function nextPass({ collection }: Head, leftovers: readonly Leftover[], now: number): Head["collection"] {
  const attempts = (collection?.attempts ?? 0) + 1;
  const [first] = leftovers.toSorted((left, right) => Number(right.tried) - Number(left.tried));
  const blocked = `${leftovers.length} ${leftovers.length === 1 ? "object remains" : "objects remain"} to be deleted: ${first?.reason}`;
  const retries = leftovers
    .filter(({ tried }) => tried)
    .map(({ thawsAt }) => thawsAt ?? now + backoffMs(attempts, MAX_COLLECTION_DELAY_MS));
  const dueAt = retries.length > 0 ? Math.min(...retries) : now + MAX_COLLECTION_DELAY_MS;
  return { ...collection, attempts, blocked, dueAt, frozen: leftovers.some(({ thawsAt }) => thawsAt) || undefined };
}
