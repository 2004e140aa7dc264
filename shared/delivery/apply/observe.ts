import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { Fields } from "../../health/fields.ts";
import { degraded, healthy, unknown, type Verdict } from "../../health/verdict.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { withValueAt } from "../../model/json.ts";
import type { KubeObject } from "../../model/object.ts";
import type { Redactor } from "../../model/secrets.ts";
import type { Entry } from "../state/inventory.ts";
import { holdsRun, type Outlook } from "../state/standing.ts";
import { managerOf, setByUs } from "./fields.ts";
import { type Judge, judgeLive } from "./judgement.ts";
import { hasFailed, hasStarted, isRemembered, TTL } from "./once.ts";
import { recall } from "./once-plan.ts";
import { stalledAt } from "./progress.ts";
import type { Turn } from "./turn.ts";
import { PATCH_MANAGER, WORKFLOW_RUN_MANAGER } from "./write.ts";

export interface Observer {
  turn: Turn;
  redactor: Redactor;
  /** Called before anything is written to a cluster. Throws to stop. */
  checkpoint(justWritten?: boolean): Promise<void>;
}

const LOST = "it was removed before its end was seen";
const UNRECORDED = "it has been cleaned up, and how it ended is not on record";

/** Judges an object that has just been read or written, and records that in its entry. Returns what else it read. */
export async function observe(
  observer: Observer,
  cluster: Cluster,
  entry: Entry,
  found: KubeObject | undefined,
): Promise<KubeObject[]> {
  const { turn, redactor } = observer;
  const live = found && !isRemembered(found) ? found : undefined;
  const once = await recall(turn, entry, live);
  if (once?.ended) once.ended = redactor.data(once.ended);
  const judge = { services: turn.services, namespace: turn.head.namespace, redactor, rules: turn.healthRules };
  const healthRule = await judge.rules.digest(judge.namespace, entry.ref);
  const isGone = !live || (live.metadata.deletionTimestamp && once?.ended);
  const isDone = once?.ended && (!hasFailed(once) || once.cause);
  const {
    health,
    message,
    related = [],
  }: Verdict & { related?: KubeObject[] } = isGone || isDone
    ? await judgeByRecord(judge, cluster, entry)
    : await judgeLive(judge, cluster, live);
  const outlook = health === "healthy" ? undefined : await outlookOf(judge, cluster, entry, live);
  Object.assign(entry, { health, cause: health === "healthy" ? undefined : message, outlook, healthRule });
  if (once && hasFailed(once)) once.cause = message;
  if (once && !once.ended && health === "healthy") once.excused = true;
  if (!isGone) await releaseTtl(observer, entry, live);
  return related;
}

/** Records that an object could not be looked at. That alone does not make a run wait for it. */
export function noteUnseen(entry: Entry, problem: string): void {
  if (entry.seen) entry.seen.version = "unjudged";
  if (entry.once?.ended) return;
  const outlook = holdsRun(entry) || entry.outlook === "accepted" ? entry.outlook : "excused";
  Object.assign(entry, { health: "unknown", cause: problem, outlook });
}

/** What is known of an object without looking at it. */
async function judgeByRecord(judge: Judge, cluster: Cluster, { ref, once }: Entry): Promise<Verdict> {
  if (once?.unrecorded) return unknown(UNRECORDED);
  if (!once?.ended) return hasStarted(once) ? unknown(LOST) : degraded("it does not exist");
  if (!hasFailed(once)) return healthy("completed");
  if (once.cause) return degraded(once.cause);
  const { apiVersion, kind, ...metadata } = ref;
  return judgeLive(judge, cluster, { apiVersion, kind, metadata, status: once.ended }, []);
}

async function outlookOf(
  judge: Judge,
  cluster: Cluster,
  { once, progress }: Entry,
  live: KubeObject | undefined,
): Promise<Outlook | undefined> {
  if (once?.unrecorded) return "accepted";
  if (once && hasFailed(once)) return "failed";
  if (once?.excused) return "excused";
  if (!live) return hasStarted(once) && !once?.ended ? "failed" : undefined;
  const field = ["paused", "suspend"].find((name) => new Fields(live).flag(`spec.${name}`));
  if (field) {
    const path = ["spec", field];
    if (setByUs(live, path) || managerOf(live, path)?.startsWith(WORKFLOW_RUN_MANAGER)) return "accepted";
    // Someone else's pause matters only while it keeps something from being rolled out.
    const resumed = await judgeLive(judge, cluster, withValueAt(live, path, false) as KubeObject, []);
    return resumed.health === "healthy" ? "accepted" : undefined;
  }
  const stalled = stalledAt(live);
  return stalled !== undefined && stalled !== progress?.stalledBefore ? "stalled" : undefined;
}

/** Gives a Job the TTL that its manifest asks for, once its end cannot be forgotten. */
async function releaseTtl({ turn, checkpoint }: Observer, entry: Entry, live: KubeObject): Promise<void> {
  const { once, cluster, ref, revision } = entry;
  if (!once?.ended || once.next || once.ttl === undefined) return;
  await checkpoint(await turn.saveInventory());
  const patch = withValueAt({ metadata: { uid: live.metadata.uid } }, TTL, once.ttl);
  try {
    const target = turn.clustersTo({ purpose: "repair" }, [revision]).open(cluster);
    await target.patch(ref, "merge", patch, { manager: PATCH_MANAGER });
    once.ttl = undefined;
  } catch (error) {
    // The outcome stands, and the next look at the Job tries again.
    if (!(error instanceof ClusterError || error instanceof ForbiddenError)) throw error;
    if (entry.seen) entry.seen.version = "unjudged";
  }
}
