import pLimit from "p-limit";
import { clustersToRead, homeOf } from "../delivery/access/guarded-cluster.ts";
import type { WorkerServices } from "../delivery/access/services.ts";
import { hasTime } from "../delivery/state/deadline.ts";
import {
  editing,
  TRIGGER_SERVICES,
  TRIGGER_WATCHES,
  type TriggerRecord,
  type TriggerState,
  type Watch,
} from "../delivery/state/trigger-record.ts";
import { idOf } from "../model/kinds.ts";
import type { KubeObject } from "../model/object.ts";
import { errorMessage, InvalidInputError } from "../model/problem.ts";
import { formatSelector } from "../model/selector.ts";
import { forTemplate } from "../providers/objects.ts";
import { wake } from "../queue/wake.ts";
import type { Lease } from "../store/lease.ts";
import { REMOVE } from "../store/records.ts";
import { applyFilter } from "../trigger-spec/filter.ts";
import type { ChangeType, WatcherSource } from "../trigger-spec/spec.ts";
import { requireStanding } from "./actor.ts";
import { contextOf, enqueue, wasQueued } from "./enqueue.ts";

interface Change {
  type: ChangeType;
  place: string;
  object: KubeObject;
  /** What is remembered of the object once the change is dealt with. */
  after?: Watch["seen"][string];
}

/** One watcher in one cluster. */
interface Post {
  id: string;
  trigger: TriggerState;
  source: WatcherSource;
  cluster: string;
}

function postsOf(trigger: TriggerState): Post[] {
  const { source, key } = trigger;
  if (source.type !== "resource-watcher") return [];
  const clusters = new Set((source.clusters?.length ? source.clusters : [""]).map((name) => homeOf(name, source)));
  return [...clusters].map((cluster) => ({ id: `${key}/${cluster}`, trigger, source, cluster }));
}

function reports({ events }: WatcherSource, type: ChangeType): boolean {
  return !events?.length || events.includes(type);
}

/** What differs from the last listing. It throws unless the whole list came, so doubt is never a deletion. */
async function look(services: WorkerServices, record: TriggerRecord, { source, cluster }: Post, watch?: Watch) {
  const { apiVersion, kind, namespace, matchingLabels } = source;
  const query = { apiVersion, kind, namespace: namespace || undefined, labelSelector: formatSelector(matchingLabels) };
  await requireStanding(services.store, record);
  const objects = await clustersToRead(services, { namespace: record.namespace, by: record.submitter })
    .open(cluster)
    .list(query);
  const unseen = new Map(Object.entries(watch?.seen ?? {}));
  const present = objects.flatMap((object): Change[] => {
    const { namespace = "", name, uid = "", resourceVersion = "" } = object.metadata;
    const place = `${namespace}/${name}`;
    const after = { uid, version: reports(source, "update") ? resourceVersion : "" };
    const before = unseen.get(place);
    if (before?.uid !== uid) return [{ type: "create", place, object, after }];
    unseen.delete(place);
    return before.version === after.version ? [] : [{ type: "update", place, object, after }];
  });
  const gone = [...unseen].map(([place, { uid }]): Change => {
    const [namespace, name = ""] = place.split("/");
    const metadata = { name, uid, ...(namespace && { namespace }) };
    return { type: "delete", place, object: { apiVersion, kind, metadata } };
  });
  return [...gone, ...present];
}

/** Lists for every watcher, without a lease, and asks for a worker where anything moved. Otherwise it writes nothing. */
export async function surveyWatchers(services: WorkerServices): Promise<void> {
  const { store, now } = services;
  // Read first, so that a watch whose trigger is missing below is not simply a newer one.
  const watches = new Map((await store.records.list(TRIGGER_WATCHES)).map(({ id, value }) => [id, value]));
  const records = (await store.records.list(TRIGGER_SERVICES)).map(({ value }) => value);
  const limit = pLimit(16);
  const needsWorker = async (record: TriggerRecord, trigger: TriggerState) => {
    const moved = await Promise.allSettled(
      postsOf(trigger).map(async (post) => {
        const changes = await limit(() => look(services, record, post, watches.get(post.id)));
        return changes.length > 0 || !watches.has(post.id);
      }),
    );
    // An outage is recorded when it begins and when it ends, not on each pass between.
    const failing = moved.some(({ status }) => status === "rejected");
    return failing !== !!trigger.problem || moved.some((result) => result.status === "fulfilled" && result.value);
  };
  await Promise.all(
    records.map(async (record) => {
      if (!(await Promise.all(record.triggers.map((trigger) => needsWorker(record, trigger)))).includes(true)) return;
      await store.records.update(
        TRIGGER_SERVICES,
        idOf(record),
        (current) => current && { ...current, watchAt: now() },
      );
      await wake(services, "TriggerService", idOf(record));
    }),
  );
  const wanted = new Set(records.flatMap(({ triggers }) => triggers.flatMap(postsOf)).map(({ id }) => id));
  for (const id of watches.keys()) if (!wanted.has(id)) await store.records.update(TRIGGER_WATCHES, id, () => REMOVE);
}

/** Lists for one TriggerService's watchers, and queues the changes that pass their filters. */
export async function runWatchers(services: WorkerServices, lease: Lease<TriggerRecord>, deadline: number) {
  const { record } = lease;
  const watchers = record.triggers.filter(({ source }) => source.type === "resource-watcher");
  await Promise.all(
    watchers.map(async (trigger) => {
      const posts = postsOf(trigger);
      const results = await Promise.allSettled(posts.map((post) => report(services, lease, post, deadline)));
      const problems = results.flatMap((result) => (result.status === "rejected" ? [errorMessage(result.reason)] : []));
      await lease.commit(
        editing(trigger, (state) => {
          state.problem = problems.join("; ").slice(0, 1000) || undefined;
        }),
      );
    }),
  );
  await lease.commit((current) => {
    if (current.edition === record.edition) current.watchAt = undefined;
  });
}

/** A change is remembered only once it is queued or dropped, so one that finds no room is seen again next time. */
async function report(services: WorkerServices, lease: Lease<TriggerRecord>, post: Post, deadline: number) {
  const { store, cue, now } = services;
  const { id, trigger, source, cluster } = post;
  const { record } = lease;
  const watch = await store.records.get(TRIGGER_WATCHES, id);
  const changes = await look(services, record, post, watch);
  if (watch && changes.length === 0) return;
  const { serial, seen } = watch ?? { serial: 0, seen: {} };
  const dropped: (string | undefined)[] = [];
  const oversized: string[] = [];
  const identityOf = ({ type, place, after }: Change) => [cluster, serial, type, place, after ?? null];
  const remember = ({ place, after }: Change) => {
    if (after) seen[place] = after;
    else delete seen[place];
  };
  const left = new Set(changes);
  for (const change of changes) {
    const { type, place, object } = change;
    if (watch && reports(source, type)) {
      if (!hasTime(now(), deadline)) break;
      const occurrence = { identity: identityOf(change), event: { type, cluster }, data: forTemplate(object) };
      const verdict = await applyFilter(cue, trigger.filter, contextOf(record, trigger, occurrence, now()));
      if (!verdict.passes) dropped.push(verdict.issue);
      else {
        const result = await enqueue(services, record, trigger, occurrence).catch((error) => {
          if (!(error instanceof InvalidInputError)) throw error;
          oversized.push(place);
        });
        if (result === "full") break;
        if (result === undefined) continue;
      }
    }
    remember(change);
    left.delete(change);
  }
  // A pass that died may have queued some of the rest, and under the next serial they would look new.
  const queued = await Promise.all([...left].map((change) => wasQueued(services, trigger, identityOf(change))));
  for (const [index, change] of [...left].entries()) if (queued[index]) remember(change);
  await store.records.update(TRIGGER_WATCHES, id, () => ({ serial: serial + 1, seen }));
  if (dropped.length > 0) {
    await lease.commit(
      editing(trigger, (state) => {
        state.counts.filtered += dropped.length;
        state.filterIssue = dropped.at(-1);
      }),
    );
  }
  if (oversized.length > 0) throw new Error(`${source.kind} ${oversized.join(", ")} is too large to queue as an event`);
}
