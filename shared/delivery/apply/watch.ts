import { Fields } from "../../health/fields.ts";
import { judgeObject } from "../../health/judge.ts";
import { allFinished } from "../../model/concurrency.ts";
import { type KubeObject, refOf } from "../../model/object.ts";
import type { RenderedObject } from "../../render/rendered.ts";
import { homeOf } from "../access/guarded-cluster.ts";
import { type Entry, entryKey } from "../state/inventory.ts";
import { holdsRun } from "../state/standing.ts";
import { describeEntry } from "./collect.ts";
import type { DeliveryContext } from "./delivery-context.ts";
import { isWorkload } from "./judgement.ts";
import { observe } from "./observe.ts";
import { isJob, liveOrRemembered } from "./once.ts";
import { advanceProgress, stallOnRecord } from "./progress.ts";
import type { Turn } from "./turn.ts";

/** KubeVela's way to keep one object from being waited for. */
const DISABLE_CHECK = "app.oam.dev/disable-health-check";

/** A rendered object has a namespace even if its kind turns out to have none. */
export function entryOf({ entries }: Turn, { cluster, object }: RenderedObject): Entry | undefined {
  const inNamespace = (namespace?: string) =>
    entries.get(entryKey({ cluster: homeOf(cluster, object), ref: { ...refOf(object), namespace } }));
  return inNamespace(object.metadata.namespace) ?? inNamespace();
}

/** Whether a run waits for an object that no health policy covers. */
export function isAwaited({ handling: { wait }, ref, once, temporary }: Entry, manifest: KubeObject): boolean {
  if (temporary) return false;
  if (wait) return wait !== "never";
  return (isWorkload(ref) || once !== undefined) && manifest.metadata.annotations?.[DISABLE_CHECK] === undefined;
}

export function describeTrouble(entry: Entry): string {
  return `${describeEntry(entry)} is ${entry.health ?? "unknown"}: ${entry.cause ?? "it has not been judged"}`;
}

/** Applies objects with `apply`, which returns them live by index, and judges each. */
export async function applyAndWatch(
  context: DeliveryContext,
  { objects, component }: { objects: readonly RenderedObject[]; component?: unknown },
  apply: () => Promise<Map<number, KubeObject>>,
): Promise<Map<number, KubeObject>> {
  const { turn, run, watcher } = context;
  const isApplied = (entry?: Entry) => entry?.run === run && entry.uid !== undefined;
  const before = objects.map((rendered) => isApplied(entryOf(turn, rendered)));
  const lives = await apply();
  await allFinished(
    objects.map(async (rendered, index) => {
      const [entry, live] = [entryOf(turn, rendered), lives.get(index)];
      if (!entry || !live) return;
      // A component's objects get their roles when its health policies have been evaluated.
      if (!component)
        entry.role = entry.temporary ? "blamed" : isAwaited(entry, rendered.object) ? "awaited" : undefined;
      const isNew = !before[index] && isApplied(entry);
      if (watcher && isNew) watcher.progressed = true;
      await watch(context, entry, live, isNew);
    }),
  );
  return lives;
}

/** Reads objects that the run has applied, and judges each. Returns by index those that exist or are remembered. */
export async function readAndWatch(context: DeliveryContext, objects: readonly RenderedObject[]) {
  const lives = await allFinished(
    objects.map(async (rendered) => {
      const entry = entryOf(context.turn, rendered);
      const live = entry && (await rereadEntry(context, entry));
      return liveOrRemembered(entry?.once, rendered.object, live);
    }),
  );
  return new Map(lives.flatMap((live, index) => (live ? [[index, live] as const] : [])));
}

export async function rereadEntry(context: DeliveryContext, entry: Entry): Promise<KubeObject | undefined> {
  const { turn, clusters } = context;
  const live = await turn.onCluster(entry.cluster, (cluster) => cluster.get(entry.ref), clusters);
  await watch(context, entry, live, false);
  return live;
}

async function watch(context: DeliveryContext, entry: Entry, live: KubeObject | undefined, isNew: boolean) {
  const { turn, clusters, watcher } = context;
  const now = turn.services.now();
  const isOurs = !isNew && entry.step === watcher?.step;
  const known = isOurs ? entry.progress : undefined;
  // An object that was healthy earlier in this step has no progress left to make.
  const progress = known ?? { since: now, stalledBefore: isOurs || !live ? undefined : stallOnRecord(live) };
  entry.progress = progress;
  const related = await turn.onCluster(entry.cluster, (cluster) => observe(context, cluster, entry, live), clusters);
  const isHealthy = entry.health === "healthy";
  const matters = !isHealthy || isOurs || entry.once || isWorkload(entry.ref) || entry.handling.wait;
  Object.assign(entry, { step: matters ? watcher?.step : undefined, progress: isHealthy ? undefined : progress });
  if (!watcher || !live) return;
  if (isOurs && !known) entry.progress = undefined;
  else if (isHealthy ? known : advanceProgress(progress, live)) watcher.progressed = true;
  if (!isBusyJob(entry, live, related) || !entry.once) return;
  if (now - progress.since < watcher.patienceMs) watcher.progressed = true;
  else [entry.once.excused, entry.outlook] = [true, "excused"];
}

/** A Job may be meant to run for hours. It is given time to end, and then the run goes on without it. */
function isBusyJob(entry: Entry, live: KubeObject, related: readonly KubeObject[]): boolean {
  const isAtWork = (pod: KubeObject) =>
    new Fields(pod).text("status.phase") === "Running" && judgeObject(pod).health !== "degraded";
  const isRunning = new Fields(live).count("status.ready") > 0 || related.some(isAtWork);
  return isJob(entry.ref) && entry.health === "progressing" && isRunning && holdsRun(entry) && !entry.handling.wait;
}
