// One hook's life in a cluster. Its entry says for which start it stands, and its run-once record how that ended.
import type { Hook } from "../../charts/hooks.ts";
import { contentHash } from "../../model/json.ts";
import { describeRef, type KubeObject } from "../../model/object.ts";
import type { RenderedObject } from "../../render/rendered.ts";
import { homeOf } from "../access/guarded-cluster.ts";
import type { Handling } from "../state/handling.ts";
import { type ComponentInstance, type Entry, entryKey, instanceKey } from "../state/inventory.ts";
import { describeEntry } from "./collect.ts";
import type { DeliveryContext } from "./delivery-context.ts";
import { type Dispatcher, dispatch, isFoundation, locate } from "./dispatch.ts";
import { hasFailed, runsOnce } from "./once.ts";
import { claim, ownerOf, sharersOf } from "./ownership.ts";
import type { Turn } from "./turn.ts";
import { applyAndWatch, describeTrouble, entryOf } from "./watch.ts";
import { NotReadyError, unchanged } from "./write.ts";

export type RenderedHook = RenderedObject & { hook: Hook };
type Mark = NonNullable<Handling["hook"]>;

export function isHook(rendered: RenderedObject): rendered is RenderedHook {
  return rendered.hook !== undefined;
}

/** Stands for a component at a placement, in the entries of its hooks. */
export function hookOwner(place: Parameters<typeof instanceKey>[0]): string {
  return contentHash(instanceKey(place)).slice(0, 8);
}

/** Starts a hook unless this start has been made, and looks at it. Returns why it is not done, if it is not. */
export async function runHook(
  context: DeliveryContext,
  dispatcher: Dispatcher,
  rendered: RenderedHook,
  mark: Mark,
): Promise<string | undefined> {
  const { turn, checkpoint } = context;
  const { object, hook } = rendered;
  const isAwaited = runsOnce(object) || hook.awaitsHealth;
  const isDone = ({ once, health }: Entry) =>
    once ? once.ended && !hasFailed(once) : !isAwaited || health === "healthy";
  const known = entryOf(turn, rendered);
  const isStarted = known?.handling.hook?.start === mark.start;
  if (isStarted && known.manifest && isDone(known)) return undefined;
  // A Job can run again only as a new object, whatever its policy.
  if (!isStarted && (runsOnce(object) || hook.deletes.includes("before-creation")))
    await removeHook(context, dispatcher, rendered, { forget: true, awaited: true });

  const handlingOf = (manifest: KubeObject): Handling => ({
    ...dispatcher.handlingOf(manifest),
    hook: mark,
    wait: isAwaited ? "dependents" : "never",
  });
  const objects = [rendered];
  await applyAndWatch(context, { objects }, () =>
    dispatch({ ...dispatcher, handlingOf }, { objects, id: () => turn.put({ objects }) }),
  );
  const entry = entryOf(turn, rendered);
  if (!entry) throw new Error(`the hook ${object.metadata.name} was applied, and has no entry`);
  if (isDone(entry)) {
    entry.role = undefined;
    return undefined;
  }
  if (entry.outlook === "failed" && hook.deletes.includes("failed")) {
    // The failure must be on record before the object that shows it goes.
    await checkpoint(await turn.saveInventory());
    await removeHook(context, dispatcher, rendered, { forget: false });
  }
  return `hook ${entry.health === "healthy" ? `${describeEntry(entry)} is still running` : describeTrouble(entry)}`;
}

/** Deletes a hook's object. With `awaited`, throws NotReadyError until it has gone. */
export async function removeHook(
  { turn, clusters, checkpoint }: DeliveryContext,
  { handlingOf }: Dispatcher,
  { cluster: placed, object }: RenderedHook,
  { forget, awaited }: { forget: boolean; awaited?: boolean },
): Promise<void> {
  const handling = handlingOf(object);
  // Deleting one of these destroys data, so it is applied in place.
  if (handling.readOnly || isFoundation(object) || /^PersistentVolume(Claim)?$/.test(object.kind)) return;
  const name = homeOf(placed, object);
  await turn.onCluster(
    name,
    async (cluster) => {
      const ref = await locate(cluster, object);
      const key = entryKey({ cluster: name, ref });
      const live = await cluster.get(ref);
      if (live) {
        const isOwn = claim(turn.head, name, live, handling, turn.entries.get(key)?.uid) === "own";
        if (!isOwn || sharersOf(live).some((sharer) => sharer !== ownerOf(live))) return;
        await checkpoint();
        const isGone =
          !live.metadata.deletionTimestamp && (await cluster.delete(ref, { uid: unchanged(live).uid })) === "gone";
        if (!isGone && awaited)
          throw new NotReadyError(`hook ${describeRef(ref)} in cluster ${name} is being deleted, to be created again`);
      }
      if (forget) turn.entries.delete(key);
    },
    clusters,
  );
}

/**
 * Keeps what earlier hooks left from being pruned, since the component may use it, and from holding this run. Only a
 * Job or a Pod that is not among `rendered` goes.
 */
export function keepHooks(
  turn: Turn,
  run: string,
  place: Pick<ComponentInstance, "component" | "cluster" | "namespace" | "replicaKey">,
  rendered?: readonly RenderedHook[],
): void {
  const owner = hookOwner(place);
  const current = rendered && new Set(rendered.map((hook) => entryOf(turn, hook)));
  for (const entry of turn.entries.values()) {
    if (entry.handling.hook?.owner !== owner || entry.run === run) continue;
    entry.role = undefined;
    if (!entry.once || !current || current.has(entry)) Object.assign(entry, { wantedBy: run, retired: undefined });
  }
}
