import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { allFinished } from "../../model/concurrency.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { idOf } from "../../model/kinds.ts";
import { describeRef, groupOf, type KubeObject } from "../../model/object.ts";
import { errorMessage } from "../../model/problem.ts";
import { PlacementError } from "../../render/placement.ts";
import { FrozenError } from "../../rules/freeze-window.ts";
import type { WritableClusters } from "../access/guarded-cluster.ts";
import { type Entry, entryKey } from "../state/inventory.ts";
import { isFoundation } from "./dispatch.ts";
import { ownerOf, sharersOf } from "./ownership.ts";
import type { Turn } from "./turn.ts";
import { patchSharing, unchanged, untilUncontended } from "./write.ts";

export interface Leftover {
  entry: Entry;
  reason: string;
  /** False for one that only waits its turn. */
  tried: boolean;
  /** When a freeze that holds it may be over. */
  frozenUntil?: number;
  /** Someone lacks the right to delete it. */
  denied?: boolean;
}

export interface CollectOptions {
  /** Called before anything is deleted. Throws to stop. */
  checkpoint(): Promise<void>;
  /** Take our labels off every object instead of deleting it. */
  orphanAll: boolean;
  /** Those for pruning and deletion, if left out. */
  clusters?: WritableClusters;
}

export function describeEntry({ ref, cluster }: Entry): string {
  return `${describeRef(ref)} in cluster ${cluster}`;
}

/**
 * Deletes objects and drops them from the inventory once they are gone. Returns those that remain.
 * Doubt never deletes: it takes an entry, our labels on the live object, and the UID that we recorded.
 */
export async function collect(turn: Turn, doomed: readonly Entry[], options: CollectOptions): Promise<Leftover[]> {
  const remaining = new Set(doomed);
  const reasons = new Map<Entry, string>();
  const freezeEnds = new Map<Entry, number>();
  const denied = new Set<Entry>();
  const { clusters = turn.clustersTo({ purpose: "remove" }) } = options;
  // One cluster can be joined under two names, so a wanted object can also have an entry that is not.
  const wanted = new Set([...turn.entries.values()].filter((entry) => !remaining.has(entry)).map(({ uid }) => uid));
  const attempt = async (entry: Entry, cluster: Cluster) => {
    if (!turn.hasTime) await options.checkpoint();
    const reason = await dispose(turn, cluster, entry, wanted, options.orphanAll).catch((error) => {
      if (error instanceof FrozenError) freezeEnds.set(entry, error.retryAt);
      if (error instanceof ForbiddenError || (error instanceof ClusterError && error.failure === "denied"))
        denied.add(entry);
      return asReason(error);
    });
    if (reason !== undefined) reasons.set(entry, reason);
    else if (remaining.delete(entry)) turn.entries.delete(entryKey(entry));
  };
  try {
    for (let wave = nextWave(remaining, reasons); wave.length > 0; wave = nextWave(remaining, reasons)) {
      await options.checkpoint();
      await allFinished(
        wave.map((entry) => turn.onCluster(entry.cluster, (cluster) => attempt(entry, cluster), clusters)),
      );
    }
  } finally {
    await turn.saveInventory();
  }
  return [...remaining].map((entry) => ({
    entry,
    tried: reasons.has(entry),
    frozenUntil: freezeEnds.get(entry),
    denied: denied.has(entry),
    reason: reasons.get(entry) ?? `${describeEntry(entry)} waits for what depends on it`,
  }));
}

/** The entries not yet tried that nothing remaining on their cluster depends on. */
function nextWave(remaining: ReadonlySet<Entry>, tried: ReadonlyMap<Entry, string>): Entry[] {
  const dependents = [...remaining].filter(({ ref }) => !isFoundation(ref));
  const busyClusters = new Set(dependents.map(({ cluster }) => cluster));
  const needed = new Set(
    dependents.flatMap(({ cluster, handling }) => handling.needs?.map((name) => `${cluster}/${name}`) ?? []),
  );
  const free = (entry: Entry) =>
    isFoundation(entry.ref) ? !busyClusters.has(entry.cluster) : !needed.has(`${entry.cluster}/${entry.component}`);
  const wave = [...remaining].filter((entry) => free(entry) && !tried.has(entry));
  // Entries of different revisions can need each other, and must not wait for ever.
  return wave.length === 0 && tried.size === 0 ? dependents : wave;
}

function asReason(error: unknown): string {
  const expected = [ClusterError, PlacementError, ForbiddenError, FrozenError].some((type) => error instanceof type);
  if (expected) return errorMessage(error);
  throw error;
}

/** Undefined once the object needs no more from us, else why it does. */
async function dispose(turn: Turn, cluster: Cluster, tracked: Entry, wanted: ReadonlySet<unknown>, orphanAll: boolean) {
  if (tracked.handling.readOnly) return undefined;
  const entry = await atServedVersion(cluster, tracked);
  if (!entry) return undefined;
  const self = idOf(turn.head);
  const release = orphanAll || entry.handling.orphan || entry.handling.retention === "never";
  const disposeOf = async (live: KubeObject | undefined) => {
    if (!live || wanted.has(live.metadata.uid)) return undefined;
    const others = sharersOf(live).filter((id) => id !== self);
    const owner = ownerOf(live);
    if (others.length > 0) {
      if (owner !== self && !sharersOf(live).includes(self)) return undefined;
      await patchSharing(cluster, entry, live, others, owner === self ? others[0] : owner);
      return undefined;
    }
    // A shared object may have been created again by another sharer, and passed to us since.
    const sameObject = entry.uid === undefined || entry.uid === live.metadata.uid || sharersOf(live).includes(self);
    if (owner !== self || !sameObject) return undefined;
    if (release) {
      await patchSharing(cluster, entry, live, [], undefined);
      return undefined;
    }
    const state = live.metadata.deletionTimestamp ? "terminating" : await cluster.delete(entry.ref, unchanged(live));
    return state === "gone" ? undefined : `${describeEntry(entry)} is still being deleted`;
  };
  return untilUncontended({ turn, cluster, entry }, await cluster.get(entry.ref), disposeOf);
}

/** Undefined when the cluster says for certain that it no longer has the kind, and so none of its objects. */
async function atServedVersion(cluster: Cluster, entry: Entry): Promise<Entry | undefined> {
  const { apiVersion, kind } = entry.ref;
  if (await cluster.discover(apiVersion, kind)) return entry;
  const version = await cluster.servedVersion(groupOf(apiVersion), kind);
  return version === undefined ? undefined : { ...entry, ref: { ...entry.ref, apiVersion: version } };
}
