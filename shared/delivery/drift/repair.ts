import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { asApplied } from "../../cluster/manifest.ts";
import { allFinished } from "../../model/concurrency.ts";
import { formatPath, jsonEqual, type Path } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import type { KubeObject, ObjectRef } from "../../model/object.ts";
import { errorMessage } from "../../model/problem.ts";
import type { Redactor } from "../../model/secrets.ts";
import { runPhase } from "../../workflow/run.ts";
import type { GuardedCluster } from "../access/guarded-cluster.ts";
import { isFoundation } from "../apply/dispatch.ts";
import { isWorkerFault } from "../apply/failures.ts";
import {
  changedFields,
  contains,
  isOurs,
  managedFieldsOf,
  managerOf,
  ownedFieldsHash,
  setByUs,
} from "../apply/fields.ts";
import { judgeComponent, recordOf, unknownHealth } from "../apply/health.ts";
import { isWorkload } from "../apply/judgement.ts";
import { noteUnseen, observe as observeHealth } from "../apply/observe.ts";
import { liveOrRemembered } from "../apply/once.ts";
import { recall } from "../apply/once-plan.ts";
import { claim, OwnershipError } from "../apply/ownership.ts";
import type { Turn } from "../apply/turn.ts";
import { entryOf } from "../apply/watch.ts";
import { intendedState, type WriteRequest, writeObject } from "../apply/write.ts";
import { redactorOf } from "../run/execute.ts";
import { scheduleTidy } from "../run/tidy.ts";
import { InterruptedError } from "../state/deadline.ts";
import type { DriftEvent, Head } from "../state/head.ts";
import { type ComponentInstance, type Entry, entryKey } from "../state/inventory.ts";
import { extendDeployments } from "./extend.ts";

const DRIFT_EVENTS_KEPT = 20;
const FIELDS_PER_EVENT = 10;

/** What re-sync found for one entry. */
type Observation = { live: KubeObject | undefined; changed: boolean } | { problem: string };

/** The entries that re-sync looks at. */
export function watchedEntries(entries: Iterable<Entry>): Entry[] {
  return [...entries].filter(({ manifest, retired, handling }) => manifest && !retired && !handling.hook);
}

/** An object whose kind has gone is missing. */
export async function readTracked(cluster: Cluster, ref: ObjectRef): Promise<KubeObject | undefined> {
  try {
    return await cluster.get(ref);
  } catch (error) {
    if (error instanceof ClusterError && error.failure === "unknown-kind") return undefined;
    throw error;
  }
}

export function hasMoved({ seen, health }: Entry, live: KubeObject | undefined): boolean {
  return health === undefined || seen?.version !== (live?.metadata.resourceVersion ?? "");
}

/** An unready workload's pods can change, and with them the cause, while the workload itself stays as it is. */
export function hasCauseInPods({ ref, health, once }: Entry): boolean {
  return isWorkload(ref) && (health === "progressing" || health === "degraded") && !once?.ended;
}

/** Puts back what has drifted, from stored manifests, and judges the health of what has changed. */
export async function repair(turn: Turn): Promise<void> {
  const { now } = turn.services;
  const { run } = turn.head;
  const checkpoint = () => turn.checkpoint((head) => head.run.id === run.id && !head.deletion);
  const redactor = await redactorOf(turn);
  const events: DriftEvent[] = [];
  const problems: string[] = [];
  const observations = new Map<string, Observation>();
  const asProblem = (error: unknown) => {
    if (isWorkerFault(error) || error instanceof InterruptedError) throw error;
    const problem = redactor.text(errorMessage(error));
    problems.push(problem);
    return { problem };
  };
  const clustersFor = ({ revision, attempt }: Entry) =>
    turn.clustersTo({ purpose: "repair" }, attempt ? [revision, attempt.revision] : [revision]);
  const observe = async (entry: Entry, cluster: GuardedCluster): Promise<Observation> => {
    if (!turn.hasTime) await checkpoint();
    const live = await readTracked(cluster, entry.ref);
    const observer = { turn, redactor, checkpoint };
    if (!hasMoved(entry, live)) {
      const { cause } = entry;
      const hasNewRule = entry.healthRule !== (await turn.healthRules.digest(turn.head.namespace, entry.ref));
      if (hasNewRule || hasCauseInPods(entry)) await observeHealth(observer, cluster, entry, live);
      return { live, changed: hasNewRule || entry.cause !== cause };
    }
    const mended = await mend({ turn, cluster, entry, live, checkpoint, events }).catch((error) => {
      asProblem(error);
      // A stranger's object says nothing of our health.
      return error instanceof OwnershipError ? undefined : live;
    });
    await observeHealth(observer, cluster, entry, mended);
    return { live: mended, changed: true };
  };
  let finished = false;
  try {
    for (const first of [true, false]) {
      const wave = watchedEntries(turn.entries.values()).filter(({ ref }) => isFoundation(ref) === first);
      await allFinished(
        wave.map(async (entry) => {
          const observation = await turn
            .onCluster(entry.cluster, (cluster) => observe(entry, cluster), clustersFor(entry))
            .catch(asProblem);
          observations.set(entryKey(entry), observation);
          if ("problem" in observation) noteUnseen(entry, observation.problem);
        }),
      );
    }
    await extendDeployments(turn, redactor, checkpoint).catch(asProblem);
    finished = true;
  } finally {
    // Entries are marked as seen above, so their health must be judged even if the pass was cut short.
    for (const instance of turn.instances.values()) await rejudge(turn, instance, observations, redactor, finished);
    await turn.saveInventory();
    await turn.lease.commit((head) => {
      head.drift = [...head.drift, ...events].slice(-DRIFT_EVENTS_KEPT);
      if (finished)
        Object.assign(head, {
          resyncAt: head.resyncEveryMs && now() + head.resyncEveryMs,
          resyncProblem: problems.sort()[0],
        });
      if ("blob" in head.inventory) scheduleTidy(head, now());
    });
  }
}

interface Mending extends Pick<WriteRequest, "turn" | "cluster" | "entry" | "live"> {
  checkpoint(): Promise<void>;
  events: DriftEvent[];
}

/** What a failed or terminated run applied is left alone, so that people can mend it by hand. */
function isRepairable({ run, revisions }: Head, entry: Entry): boolean {
  const result =
    entry.run === run.id ? runPhase(run) : revisions.find(({ number }) => number === entry.revision)?.result;
  return result !== "failed" && result !== "terminated" && !entry.handling.readOnly;
}

/** The withdrawal may have arrived unrecorded, and a repair would send traffic to the temporary side again. */
function isBeingWithdrawn({ staged = [] }: Head, { temporary, override }: Entry): boolean {
  const rollout = temporary ?? override?.holder;
  return staged.some((one) => one.holder === rollout && (one.rerouting || one.attempts));
}

async function mend({ turn, cluster, entry, live, checkpoint, events }: Mending): Promise<KubeObject | undefined> {
  const { handling } = entry;
  // An object that is gone cannot show whether a later apply arrived, and must not come back older than it was.
  const delivered = live ? entry : { ...entry, ...entry.attempt };
  const stored = delivered.manifest;
  const settle = (object: KubeObject | undefined, inOrder: boolean) => {
    entry.seen = {
      version: object?.metadata.resourceVersion ?? "",
      fields: object && inOrder ? ownedFieldsHash(object) : undefined,
    };
    if (inOrder) entry.uid = object?.metadata.uid;
    return object;
  };
  // An object that runs once, and has been cleaned up, is not drift.
  const untouchable = live
    ? live.metadata.deletionTimestamp
    : handling.keepOnResync || (await recall(turn, entry, live));
  if (!stored || !isRepairable(turn.head, delivered) || untouchable) return settle(live, false);
  if (isBeingWithdrawn(turn.head, entry)) return live;

  const siblings = (await turn.get(stored.shipment)).objects.map(({ object }) => object);
  const manifest = siblings[stored.index];
  if (!manifest) throw new Error(`the stored manifest of ${entry.ref.name} is missing`);
  // A take-over policy adopts during a run. In re-sync, an unlabelled object under our name is a stranger's.
  const request: WriteRequest = {
    turn,
    cluster,
    entry,
    manifest,
    handling: { ...handling, takeOver: undefined },
    siblings,
    live,
    occasion: "resync",
  };
  const owned = !live || claim(turn.head, cluster.name, live, request.handling, entry.uid) === "own";
  const paths = live && owned ? await driftedPaths(request, live) : [];
  if (live && owned && paths.length === 0) return settle(live, true);
  // A later run's apply arrived, and its answer or its worker was lost. The stored manifest would undo it.
  if (live && entry.wantedBy && paths.some((path) => setByUs(live, path))) return settle(live, false);
  const fields = paths.map((path) => ({ path: formatPath(path), manager: live && managerOf(live, path) }));
  const event = {
    at: turn.services.now(),
    cluster: entry.cluster,
    ref: entry.ref,
    fields: fields.slice(0, FIELDS_PER_EVENT),
  };
  if (handling.reportOnly && owned) {
    const last = turn.head.drift.findLast((other) => entryKey(other) === entryKey(entry));
    const repeated =
      last?.action === "reported" && entry.seen?.fields === undefined && jsonEqual(last.fields, event.fields);
    if (!repeated) events.push({ ...event, action: "reported" });
    return settle(live, false);
  }
  await checkpoint();
  const written = await writeObject(request);
  entry.manifest = stored;
  if (owned) events.push({ ...event, action: "repaired" });
  if (owned) turn.services.log.info("drift repaired", { application: idOf(turn.head), ...event });
  return settle(written, true);
}

/** The server is asked what an apply would change, since only it knows its defaults and how its lists merge. */
async function driftedPaths(request: WriteRequest, live: KubeObject): Promise<Path[]> {
  const { cluster, entry, manifest } = request;
  const { namespace: _namespace, ...metadata } = manifest.metadata;
  const stillOurs = managedFieldsOf(live).some(isOurs) && entry.seen?.fields === ownedFieldsHash(live);
  if (stillOurs && contains(live, asApplied({ ...manifest, metadata }))) return [];
  const desired = await intendedState(request);
  if (!desired) return [];
  const changes = changedFields(live, await cluster.apply(desired, { dryRun: true }));
  return changes.map(({ path }) => path);
}

async function rejudge(
  turn: Turn,
  instance: ComponentInstance,
  observations: ReadonlyMap<string, Observation>,
  redactor: Redactor,
  finished: boolean,
) {
  if (instance.underway) return;
  const manifestSet = await turn.get(instance.shipment);
  const entries = manifestSet.objects.map((rendered) => entryOf(turn, rendered));
  const seen = entries.map((entry) => entry && observations.get(entryKey(entry)));
  const problem = seen.find((observation) => observation && "problem" in observation);
  if (problem || (!finished && seen.includes(undefined))) {
    if (problem && "problem" in problem)
      Object.assign(instance, { health: unknownHealth(problem.problem), passable: undefined });
    // So that the next pass judges it, whether or not anything has moved by then.
    for (const entry of entries) if (entry?.seen) entry.seen.version = "unjudged";
    return;
  }
  const found = seen.map((observation) => (observation && "live" in observation ? observation : undefined));
  if (!found.some((observation) => observation?.changed)) return;
  const lives = new Map(
    manifestSet.objects.flatMap(({ object }, index) => {
      const live = liveOrRemembered(entries[index]?.once, object, found[index]?.live);
      return live ? [[index, live] as const] : [];
    }),
  );
  const judgement = await judgeComponent(turn, await turn.get(instance.definitions), manifestSet, lives);
  Object.assign(instance, redactor.data(recordOf(judgement)));
}
