import { jsonEqual } from "../../model/json.ts";
import { backoffMs } from "../../workflow/outcome.ts";
import { type RunPhase, runPhase } from "../../workflow/run.ts";
import { runStatus } from "../../workflow/status.ts";
import { collect, describeEntry, type Leftover } from "../apply/collect.ts";
import { dropLapsedParts, trimObjects } from "../apply/trim.ts";
import type { Turn } from "../apply/turn.ts";
import { ORPHAN_FINALIZER } from "../state/annotations.ts";
import { audit, SKYSAIL } from "../state/audit.ts";
import { collectionOptions } from "../state/handling.ts";
import { currentRevision, type Head, lastDelivered } from "../state/head.ts";
import { deliveredBy, type Entry, type Inventory } from "../state/inventory.ts";
import { automaticRollback } from "../submit/rollback.ts";
import { scheduleTidy } from "./tidy.ts";

const MAX_COLLECTION_DELAY_MS = 60_000;
/** Deleting one of these destroys data, or everything inside it. */
const PRECIOUS_KINDS = new Set(["Namespace", "PersistentVolumeClaim", "CustomResourceDefinition"]);

/** Does what follows the end of a run: decides what is no longer wanted, and records the result. */
export async function closeRun(turn: Turn): Promise<void> {
  const { now, settings } = turn.services;
  const { run } = turn.head;
  const result = runPhase(run);
  const snapshot = await turn.get(currentRevision(turn.head).blob);
  const options = collectionOptions(snapshot);
  const undo = result === "failed" ? await automaticRollback(turn.services, turn.head, snapshot) : undefined;
  const collecting = result === "succeeded" || (result === "failed" && options.continueOnFailure);
  if (collecting) retireUnwanted(turn, run.id, options.keepLegacy);
  if (result === "succeeded") await dropLapsedParts(turn, run.id, snapshot);
  await turn.saveInventory();
  const delivered =
    result === "succeeded" && turn.head.kind === "Application"
      ? await turn.put(deliveredBy(turn.inventory, run.id))
      : undefined;
  const managesHealth =
    Object.values(snapshot.definitions).some((one) => one.kind === "PolicyDefinition" && one.manageHealthCheck) ||
    undefined;
  const due =
    collecting && [...turn.entries.values()].some(({ retired, untrimmed }) => retired === "obsolete" || untrimmed);
  await turn.lease.commit((head) => {
    if (head.run.id !== run.id || head.run.endedAt !== run.endedAt) return;
    const revision = currentRevision(head);
    Object.assign(revision, { result, delivered: delivered ?? revision.delivered, managesHealth });
    if (delivered) revision.successRank = (lastDelivered(head.revisions)?.successRank ?? 0) + 1;
    Object.assign(head, {
      closed: true,
      collection: head.deletion ? head.collection : due ? { dueAt: now(), attempts: 0 } : undefined,
    });
    pruneRevisions(head, turn.inventory, result, options.revisionLimit ?? settings.revisionLimit);
    audit(head, SKYSAIL, now(), `run-${result}`, runStatus(run).message);
    scheduleTidy(head, now());
    if (!head.deletion) undo?.(head, now());
  });
}

function retireUnwanted(turn: Turn, run: string, keepLegacy: boolean): void {
  for (const entry of turn.entries.values()) {
    const { handling, ref } = entry;
    // What was left alone while the run had failed gets compared again.
    if (entry.seen?.fields === undefined) entry.seen = undefined;
    if (entry.run === run || entry.wantedBy === run || handling.retention || entry.temporary) continue;
    const destructive = PRECIOUS_KINDS.has(ref.kind) && !handling.orphan && !handling.readOnly && entry.manifest;
    entry.retired = keepLegacy ? "legacy" : destructive ? "held" : "obsolete";
  }
  for (const [key, instance] of turn.instances) if (instance.run !== run) turn.instances.delete(key);
  turn.deployments = turn.deployments.filter((deployment) => deployment.run === run);
}

/**
 * A run of failures never pushes out the last revision that can be rolled back to. Nor does one go from which re-sync
 * may yet write something new, since only its entry says whose rights that takes.
 */
function pruneRevisions(head: Head, { entries, deployments }: Inventory, result: RunPhase, limit: number): void {
  const lastGood = result === "succeeded" ? undefined : lastDelivered(head.revisions);
  const others = head.revisions.filter((entry) => entry.number !== head.run.revision && entry !== lastGood);
  const dropped = new Set(others.slice(0, Math.max(others.length - limit, 0)));
  const needed = new Set([...entries.map(({ attempt }) => attempt), ...deployments].map((origin) => origin?.revision));
  head.revisions = head.revisions.filter((entry) => !dropped.has(entry) || needed.has(entry.number));
}

/** Deletes what the finished run no longer renders. */
export async function pruneObsolete(turn: Turn): Promise<void> {
  const { run, collection } = turn.head;
  const stillWanted = (head: Head) => head.run.id === run.id && !!head.closed && !head.deletion;
  const isDoomed = ({ retired }: Entry) => retired === "obsolete" || (retired === "held" && collection?.confirmed);
  const doomed = [...turn.entries.values()].filter(isDoomed);
  const checkpoint = () => turn.checkpoint(stillWanted);
  const leftovers = [
    ...(await trimObjects(turn, checkpoint)),
    ...(await collect(turn, doomed, { checkpoint, orphanAll: await orphansAll(turn) })),
  ];
  await turn.lease.commit((head) => {
    // A confirmation that came in meanwhile has its own pass to come.
    if (!stillWanted(head) || head.collection?.confirmed !== collection?.confirmed) return;
    head.collection = leftovers.length > 0 ? nextPass(head, leftovers, turn.services.now()) : undefined;
  });
}

/** Removes every object. Returns whether that is over, so that the head can go. */
export async function carryOutDeletion(turn: Turn): Promise<boolean> {
  const { now } = turn.services;
  const options = { checkpoint: () => turn.checkpoint(() => true), orphanAll: await orphansAll(turn) };
  const { deletion } = turn.head;
  const held = deletion?.abandon ? [] : heldByRollouts(turn);
  const waiting = new Set(held.map(({ entry }) => entry));
  const free = [...turn.entries.values()].filter((entry) => !waiting.has(entry));
  const leftovers = [...(await collect(turn, free, options)), ...held];
  const over = leftovers.length === 0 || (deletion?.abandon && !leftovers.some(({ frozenUntil }) => frozenUntil));
  await turn.lease.commit((head) => {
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
  return !!over;
}

/** What is in a cluster from which a rollout has yet to be withdrawn. A route that stays would lead to its pods. */
function heldByRollouts({ entries, head: { staged = [] } }: Turn): Leftover[] {
  const isStaged = ({ temporary, override }: Entry) =>
    staged.some(({ holder }) => holder === temporary || holder === override?.holder);
  const all = [...entries.values()];
  const clusters = new Set(all.filter(isStaged).map(({ cluster }) => cluster));
  return all
    .filter(({ cluster }) => clusters.has(cluster))
    .map((entry) => ({ entry, tried: true, reason: `${describeEntry(entry)} waits for a rollout to be withdrawn` }));
}

async function orphansAll(turn: Turn): Promise<boolean> {
  const { finalizers } = (await turn.get(turn.head.submitted)).object.metadata;
  return turn.head.deletion?.orphan ?? (Array.isArray(finalizers) && finalizers.includes(ORPHAN_FINALIZER));
}

function nextPass({ collection }: Head, leftovers: readonly Leftover[], now: number): Head["collection"] {
  const attempts = (collection?.attempts ?? 0) + 1;
  const [first] = leftovers.toSorted((left, right) => Number(right.tried) - Number(left.tried));
  const blocked = `${leftovers.length} ${leftovers.length === 1 ? "object remains" : "objects remain"} to be deleted: ${first?.reason}`;
  const retries = leftovers
    .filter(({ tried }) => tried)
    .map(({ frozenUntil }) => frozenUntil ?? now + backoffMs(attempts, MAX_COLLECTION_DELAY_MS));
  const dueAt = retries.length > 0 ? Math.min(...retries) : now + MAX_COLLECTION_DELAY_MS;
  return {
    ...collection,
    attempts,
    blocked,
    dueAt,
    frozen: leftovers.some(({ frozenUntil }) => frozenUntil) || undefined,
    denied: leftovers.some(({ denied }) => denied) || undefined,
  };
}
