import { valueAt } from "../../model/json.ts";
import { describeRef, type KubeObject } from "../../model/object.ts";
import { InvalidInputError } from "../../model/problem.ts";
import { allSteps, isFinished } from "../../workflow/run.ts";
import type { Entry, Origin } from "../state/inventory.ts";
import type { Once } from "../state/standing.ts";
import { declaredTtl, hasFailed, isJob, runsOnce, tracked, workHash } from "./once.ts";
import type { Turn } from "./turn.ts";
import { NotReadyError } from "./write.ts";

interface Starter extends Origin {
  turn: Turn;
  step?: string;
}

/** Decides whether an object that runs once is to be started, which sets `next`. Undefined for any other object. */
export async function planOnce(
  { turn, revision, step }: Starter,
  entry: Entry | undefined,
  manifest: KubeObject,
  live: KubeObject | undefined,
): Promise<Once | undefined> {
  if (!runsOnce(manifest)) return undefined;
  const hash = workHash(manifest);
  const start = { next: hash, ttl: declaredTtl(manifest) };
  const once = entry && (live || !entry.retired) ? await recall(turn, entry, live) : undefined;
  const left = (known: Once) => ({
    ...known,
    next: undefined,
    ttl: known.ended && known.ttl === undefined ? undefined : start.ttl,
  });
  if (!entry || !once) return live ? left(tracked({}, live)) : start;
  const owner = allSteps(turn.head.run).find(({ id }) => id === entry.step);
  const changed = once.hash !== undefined && once.hash !== hash;
  // Two specs that took turns would start each other again at every poll.
  if (changed && owner && !isFinished(owner)) {
    const subject = `${describeRef(entry.ref)} in cluster ${entry.cluster}`;
    if (owner.id !== step) throw new NotReadyError(`${subject} is still in use by step ${owner.name}`);
    throw new InvalidInputError(`${subject} runs once, and its spec has changed since this step started it`);
  }
  // A restart gives its steps new ids, and is the one way to try the same work again.
  const restarted = entry.step !== undefined && !owner && entry.revision === revision;
  const isLost = !live && !once.ended;
  const neverRan = !live && ((once.hash ?? once.uid) === undefined || valueAt(manifest, ["spec", "suspend"]) === true);
  const again = changed || (neverRan && !once.ended) || (restarted && (hasFailed(once) || isLost));
  return again ? { ...once, ...start } : left(once);
}

/** Brings an entry's record up to date with the live object, and returns it. Undefined if it does not run once. */
export async function recall(turn: Turn, entry: Entry, live: KubeObject | undefined): Promise<Once | undefined> {
  const known = entry.once ?? (await fromEarlierRelease(turn, entry, live));
  if (!known) return undefined;
  entry.once = tracked(known, live);
  // The step that saw the last one fail has nothing to do with this one.
  if (entry.once.uid !== known.uid) entry.step = undefined;
  return entry.once;
}

/** Entries did not always have a record. Such an object must not run again either. */
async function fromEarlierRelease(turn: Turn, entry: Entry, live: KubeObject | undefined): Promise<Once | undefined> {
  const { ref, manifest: stored, uid, handling } = entry;
  if (!stored || handling.readOnly || !(isJob(ref) || ref.kind === "Pod")) return undefined;
  const manifest = (await turn.get(stored.shipment)).objects[stored.index]?.object;
  if (!manifest || !runsOnce(manifest)) return undefined;
  const once = { hash: workHash(manifest), uid };
  const instances = [...turn.instances.values()].filter(
    ({ component, cluster }) => component === entry.component && cluster === entry.cluster,
  );
  const wasHealthy = instances.length > 0 && instances.every(({ health }) => health.healthy);
  const wasDelivered = turn.head.revisions.some(({ number, delivered }) => number === entry.revision && delivered);
  if (live || !(wasHealthy || wasDelivered)) return once;
  // Its health policy, if it has one, was met, and has to stay so. Its own health is shown as unknown.
  const ended = isJob(ref) ? { conditions: [{ type: "Complete", status: "True" }] } : { phase: "Succeeded" };
  return { ...once, ended, unrecorded: true };
}
