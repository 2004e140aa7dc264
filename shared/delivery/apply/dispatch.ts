import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { allFinished } from "../../model/concurrency.ts";
import { LABEL } from "../../model/labels.ts";
import { describeRef, type KubeObject, type ObjectRef, refOf } from "../../model/object.ts";
import type { BlobId } from "../../model/packed.ts";
import type { RenderedObject } from "../../render/rendered.ts";
import { type GuardedCluster, homeOf, type WritableClusters } from "../access/guarded-cluster.ts";
import type { Handling } from "../state/handling.ts";
import { type Entry, entryKey, type ManifestSet, type Origin, type StoredManifest } from "../state/inventory.ts";
import type { Once } from "../state/standing.ts";
import { confirmAttempt, isRefusal, noteAttempt } from "./attempts.ts";
import { ownedFieldsHash } from "./fields.ts";
import { isRemembered, liveOrRemembered, started } from "./once.ts";
import { planOnce } from "./once-plan.ts";
import { claim, OwnershipError } from "./ownership.ts";
import { type Batch, manifestHash, oneAtATime, storeMerged, wholeManifest } from "./parts.ts";
import type { Turn } from "./turn.ts";
import { NotReadyError, writeObject } from "./write.ts";

/** On whose behalf objects are applied. */
export interface Dispatcher extends Origin {
  turn: Turn;
  clusters: WritableClusters;
  /** The rollout with which the objects go. */
  temporary?: string;
  /** The id of the step that applies them. */
  step?: string;
  handlingOf(object: KubeObject): Handling;
  /** Called before anything is written to a cluster. Throws to stop. */
  checkpoint(justWritten?: boolean): Promise<void>;
}

/** Others depend on these, so they are applied first and deleted last. */
export function isFoundation({ kind, apiVersion }: Pick<ObjectRef, "kind" | "apiVersion">): boolean {
  return (kind === "Namespace" && apiVersion === "v1") || kind === "CustomResourceDefinition";
}

/** The reference under which a rendered object is tracked. Throws ClusterError if its kind is not served. */
export async function locate(cluster: Cluster, object: KubeObject): Promise<ObjectRef> {
  const kind = await cluster.discover(object.apiVersion, object.kind);
  if (kind) return { ...refOf(object), namespace: kind.namespaced ? object.metadata.namespace : undefined };
  throw new ClusterError(
    "unknown-kind",
    `cluster ${cluster.name} does not serve ${object.kind} in ${object.apiVersion}`,
  );
}

interface Item {
  rendered: RenderedObject;
  index: number;
  cluster: string;
  ref: ObjectRef;
}

/** `rendered` holds the object's whole manifest. */
interface Inspected extends Item, Pick<Entry, "by" | "parts"> {
  merged: boolean;
  /** Where a merged manifest is kept. */
  stored?: StoredManifest;
  hash: string;
  handling: Handling;
  /** Or what stands for an object that has run once, and is gone. */
  live: KubeObject | undefined;
  once: Once | undefined;
  /** This run has applied this very manifest. */
  done: boolean;
}

/**
 * Applies the chosen objects of a manifest set and returns the live ones by index. An object is in the inventory
 * before it is created, and only once it is known that the application may have it.
 */
export async function dispatch(
  dispatcher: Dispatcher,
  batch: Batch,
  chosen: (rendered: RenderedObject, index: number) => boolean = () => true,
): Promise<Map<number, KubeObject>> {
  const { turn, clusters } = dispatcher;
  const items = batch.objects.flatMap((rendered, index) => (chosen(rendered, index) ? [{ rendered, index }] : []));
  const place = async ({ rendered, index }: (typeof items)[number]): Promise<Item> => {
    const cluster = homeOf(rendered.cluster, rendered.object);
    const ref = await turn.onCluster(cluster, (target) => locate(target, rendered.object), clusters);
    return { rendered, index, cluster, ref };
  };
  const lives = new Map<number, KubeObject>();
  for (const first of [true, false]) {
    const wave = await allFinished(items.filter(({ rendered }) => isFoundation(rendered.object) === first).map(place));
    const distinct = new Map(wave.map((item) => [entryKey(item), item]));
    const written = await oneAtATime(turn, [...distinct.keys()], () =>
      applyWave(dispatcher, batch, [...distinct.values()]),
    );
    for (const item of wave) {
      const live = written.get(entryKey(item));
      if (live) lives.set(item.index, live);
    }
  }
  return lives;
}

/** Returns the live objects by the keys of their entries. */
async function applyWave(dispatcher: Dispatcher, batch: Batch, wave: readonly Item[]) {
  const { turn, clusters } = dispatcher;
  const siblings = batch.objects.map(({ object }) => object);
  const lives = new Map<string, KubeObject>();
  const inspected = await allFinished(wave.map((item) => inspect(dispatcher, batch, item)));
  const pending = inspected.filter(({ done }) => !done);
  for (const item of inspected) if (item.live) lives.set(entryKey(item), item.live);
  if (pending.length === 0) return lives;

  for (const { cluster, ref, handling } of pending) if (!handling.readOnly) await clusters.rules.permit(cluster, ref);
  for (const item of pending) noteIntent(dispatcher, item);
  const id = await batch.id();
  for (const item of pending)
    if (item.merged) item.stored = await storeMerged(turn, batch.objects, item, item.rendered.object);
  const retractions = new Map(pending.map((item) => [item, announce(dispatcher, item, id)]));
  await dispatcher.checkpoint(await turn.saveInventory()).catch((error) => {
    for (const retract of retractions.values()) retract();
    throw error;
  });
  const write = async (item: Inspected, cluster: GuardedCluster) => {
    if (!turn.hasTime) await dispatcher.checkpoint();
    const entry = noteIntent(dispatcher, item);
    const request = { turn, cluster, entry, manifest: item.rendered.object, handling: item.handling, siblings };
    const live =
      item.live && isRemembered(item.live)
        ? item.live
        : await writeObject({ ...request, live: item.live, occasion: "update" }).catch((error) => {
            if (!isRefusal(error)) throw error;
            retractions.get(item)?.();
            if (entry.once && item.live) entry.once.next = undefined;
            throw error;
          });
    const { step, progress } = entry.run === dispatcher.run ? entry : {};
    const standing = { step, progress, once: started(entry.once, request.manifest, live) };
    const { temporary, override } = entry;
    turn.entries.set(entryKey(item), { ...appliedEntry(dispatcher, item, id, live), ...standing, temporary, override });
    lives.set(entryKey(item), live);
  };
  await allFinished(pending.map((item) => turn.onCluster(item.cluster, (cluster) => write(item, cluster), clusters)));
  return lives;
}

async function inspect(dispatcher: Dispatcher, batch: Batch, item: Item): Promise<Inspected> {
  const { turn, clusters, run, handlingOf, temporary } = dispatcher;
  const { cluster: name, ref } = item;
  const found = await turn.onCluster(name, (cluster) => cluster.get(ref), clusters);
  const entry = turn.entries.get(entryKey(item));
  const watching = handlingOf(item.rendered.object).readOnly;
  const {
    manifest: object,
    merged,
    parts,
  } = await wholeManifest(dispatcher, batch, item, watching ? undefined : entry);
  const handling = { ...handlingOf(object), createsNamespace: item.rendered.createsNamespace };
  if (handling.readOnly && !found) {
    throw new OwnershipError(`${describeRef(ref)} in cluster ${name} is read-only, and does not exist`);
  }
  if (found && !handling.readOnly) claim(turn.head, name, found, handling, entry?.uid);
  const once = handling.readOnly ? undefined : await planOnce(dispatcher, entry, object, found);
  const live = once?.next ? found : liveOrRemembered(once, object, found);
  if (live?.metadata.deletionTimestamp)
    throw new NotReadyError(`${describeRef(ref)} in cluster ${name} is being deleted`);
  if (entry) await confirmAttempt(turn, entry, found);
  const hash = manifestHash(object);
  const done =
    live !== undefined &&
    !once?.next &&
    entry?.run === run &&
    entry.temporary === temporary &&
    entry.manifest?.hash === hash &&
    entry.uid === live.metadata.uid;
  // A part counts even if it changes nothing.
  if (done && parts) entry.parts = parts;
  const rendered = { ...item.rendered, object };
  return { ...item, rendered, by: batch.from?.by, merged, parts, hash, handling, live, once, done };
}

/** An entry that exists keeps its manifest until the new one is accepted, so a refused edit is never re-synced. */
function noteIntent(
  { turn, run, revision, temporary }: Dispatcher,
  { cluster, ref, handling, live, once }: Inspected,
): Entry {
  const key = entryKey({ cluster, ref });
  const known = turn.entries.get(key);
  // One that was pruned starts afresh, or re-sync would bring back what it held before.
  const entry: Entry = known && (live || !known.retired) ? known : { cluster, ref, handling, run, revision };
  if (entry.uid !== live?.metadata.uid) entry.uid = undefined;
  Object.assign(entry, { wantedBy: run, retired: undefined, temporary, once });
  turn.entries.set(key, entry);
  return entry;
}

function announce(dispatcher: Dispatcher, item: Inspected, manifestSet: BlobId<ManifestSet>): () => void {
  const { run, revision } = dispatcher;
  const { index, hash, stored: manifest = { shipment: manifestSet, index, hash } } = item;
  return noteAttempt(noteIntent(dispatcher, item), { run, revision, manifest });
}

function appliedEntry(
  { run, revision }: Dispatcher,
  item: Inspected,
  manifestSet: BlobId<ManifestSet>,
  live: KubeObject,
): Entry {
  const { cluster, ref, handling, index, hash, rendered } = item;
  const { labels } = rendered.object.metadata;
  return {
    cluster,
    ref,
    handling,
    run,
    revision,
    component: labels?.[LABEL.component],
    trait: labels?.[LABEL.traitType],
    manifest: item.stored ?? { shipment: manifestSet, index, hash },
    by: item.by,
    parts: item.parts,
    uid: live.metadata.uid,
    // What a new revision left standing may still be drift, so the next re-sync must look.
    seen: handling.keepOnUpdate
      ? undefined
      : { version: live.metadata.resourceVersion ?? "", fields: ownedFieldsHash(live) },
  };
}
