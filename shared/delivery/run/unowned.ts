import type { KubeObject } from "../../model/object.ts";
import type { GuardedCluster } from "../access/guarded-cluster.ts";
import type { DeliveryContext } from "../apply/delivery-context.ts";
import { locate } from "../apply/dispatch.ts";
import { isWorkload } from "../apply/judgement.ts";
import { hasStarted, liveOrRemembered, runsOnce, started, withTtlHeld } from "../apply/once.ts";
import { planOnce } from "../apply/once-plan.ts";
import { type Entry, entryKey } from "../state/inventory.ts";

/**
 * Applies an object for a WorkflowRun, which owns nothing. What its run waits for gets an entry all the same, with
 * no manifest to repair it from, and read-only so that nothing deletes it.
 */
export async function applyUnowned(
  { turn, run, revision, watcher }: DeliveryContext,
  cluster: GuardedCluster,
  { object, manager }: { object: KubeObject; manager: string },
): Promise<KubeObject> {
  const apply = (manifest: KubeObject) => cluster.forManifest(object).apply(manifest, { manager });
  if (!isWorkload(object) && !runsOnce(object)) return apply(object);
  const place = { cluster: cluster.name, ref: await locate(cluster, object) };
  const known = turn.entries.get(entryKey(place));
  const origin = { run, revision: revision.number };
  const entry: Entry = known?.run === run ? known : { ...place, ...origin, handling: { readOnly: true } };
  const found = runsOnce(object) ? await cluster.get(place.ref) : undefined;
  const once = await planOnce({ turn, ...origin, step: watcher?.step }, entry, object, found);
  const left = entry === known && hasStarted(once) && liveOrRemembered(once, object, found);
  if (left) return left;
  const live = await apply(once?.ttl === undefined ? object : withTtlHeld(object));
  turn.entries.set(
    entryKey(place),
    Object.assign(entry, { uid: live.metadata.uid, once: started(once, object, live) }),
  );
  return live;
}
