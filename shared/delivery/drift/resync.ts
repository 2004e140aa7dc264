import pLimit from "p-limit";
import { idOf } from "../../model/kinds.ts";
import { errorMessage } from "../../model/problem.ts";
import { wake } from "../../queue/wake.ts";
import { clustersToRead } from "../access/guarded-cluster.ts";
import type { WorkerServices } from "../access/services.ts";
import { isWorkerFault } from "../apply/failures.ts";
import { HealthRules } from "../apply/health-rules.ts";
import { judgeFor, judgeLive } from "../apply/judgement.ts";
import { hasTime } from "../state/deadline.ts";
import { HEADS, type Head } from "../state/head.ts";
import { catalogEdition } from "../state/stored-objects.ts";
import { submit } from "../submit/admit.ts";
import { newPlacements } from "./extend.ts";
import { followSources } from "./follow-sources.ts";
import { hasCauseInPods, hasMoved, readTracked, watchedEntries } from "./repair.ts";

/** A page is surveyed all at once, and one worker may have ten shards, so this sets its memory. */
const PAGE_SIZE = 25;
const PARALLEL_REQUESTS_PER_CLUSTER = 16;

/** One message for each shard that holds anything, not for each Application, which keeps a quiet fleet cheap. */
export async function requestSurveys({ store, queue }: WorkerServices): Promise<void> {
  const shards = await store.records.occupiedShards(HEADS.Application);
  await queue.send(shards.map((shard) => ({ message: { type: "resync", kind: "Application", shard } })));
}

/**
 * Looks at each Application of one shard, without its lease, and asks for a repair where anything has moved.
 * While nothing has, it writes nothing and evaluates nothing. Returns where to go on, if time ran out.
 */
export async function surveyShard(services: WorkerServices, shard: number, from: string | undefined, deadline: number) {
  const { store, fleet, now, log } = services;
  const limits = new Map<string, ReturnType<typeof pLimit>>();
  const limitOf = (cluster: string) =>
    limits.get(cluster) ?? limits.set(cluster, pLimit(PARALLEL_REQUESTS_PER_CLUSTER)).get(cluster);
  const rules = new HealthRules(store);
  let after = from;
  do {
    const page = await store.records.list(HEADS.Application, { shard, after, limit: PAGE_SIZE });
    const heads = page.map(({ value }) => value).filter((head) => !head.paused && !head.deletion);
    if (heads.length > 0) await fleet.roster({ fresh: after === from });
    const edition = heads.some((head) => head.catalogEdition !== undefined) ? await catalogEdition(store) : 0;
    const survey = async (head: Head) => {
      if (head.catalogEdition !== undefined && head.catalogEdition < edition)
        await followCatalog(services, head, edition);
      else if (head.follows)
        await followSources(services, head, () => submitAgain(services, head, { refreshes: true }));
      if (head.resyncAt === undefined && (await needsRepair(services, head, rules, limitOf)))
        await requestRepair(services, head);
    };
    await Promise.all(
      heads.map((head) =>
        survey(head).catch((error) =>
          log.error("re-sync failed", { application: idOf(head), error: errorMessage(error) }),
        ),
      ),
    );
    after = page.length === PAGE_SIZE ? page.at(-1)?.id : undefined;
  } while (after !== undefined && hasTime(now(), deadline));
  return after;
}

async function needsRepair(
  services: WorkerServices,
  head: Head,
  rules: HealthRules,
  limitOf: (cluster: string) => ReturnType<typeof pLimit> | undefined,
) {
  const inventory = await services.store.blobs.unpack(head.uid, head.inventory);
  const clusters = clustersToRead(services, { namespace: head.namespace, by: head.submitter, repeats: true });
  const known = await clusters.list();
  if (inventory.deployments.some((deployment) => newPlacements(head, inventory, deployment, known).length > 0))
    return true;
  const entries = watchedEntries(inventory.entries);
  const digests = await Promise.all(entries.map(({ ref }) => rules.digest(head.namespace, ref)));
  const moved = await Promise.allSettled(
    entries.map(async (entry, index) => {
      const look = async () => {
        const cluster = clusters.open(entry.cluster);
        const live = await readTracked(cluster, entry.ref);
        if (hasMoved(entry, live) || entry.healthRule !== digests[index]) return true;
        if (!live || !hasCauseInPods(entry)) return false;
        return (await judgeLive(await judgeFor(services, head, rules), cluster, live)).message !== entry.cause;
      };
      return limitOf(entry.cluster)?.(look) ?? look();
    }),
  );
  // An outage is recorded when it begins and when it ends, not on each pass between.
  const failing = moved.some(({ status }) => status === "rejected");
  return (
    failing !== (head.resyncProblem !== undefined) ||
    moved.some((result) => result.status === "fulfilled" && result.value)
  );
}

async function requestRepair(services: WorkerServices, head: Head): Promise<void> {
  await services.store.records.update(
    HEADS.Application,
    idOf(head),
    (current) => current && { ...current, resyncAt: current.resyncAt ?? services.now() },
  );
  await wake(services, "Application", idOf(head));
}

/** Submits the stored Application again, which makes a revision if what it draws on has changed. */
async function submitAgain(services: WorkerServices, head: Head, { refreshes = false } = {}): Promise<void> {
  const { object } = await services.store.blobs.get(head.uid, head.submitted);
  const by = { ...head.submitter, causedBy: undefined };
  const expect = { resourceVersion: String(head.edition) };
  await submit(services, object, { by, via: "re-sync", amends: true, expect, refreshes });
}

async function followCatalog(services: WorkerServices, head: Head, edition: number): Promise<void> {
  const { store, log } = services;
  try {
    await submitAgain(services, head);
  } catch (error) {
    if (isWorkerFault(error)) throw error;
    log.warn("the application cannot follow the catalog", { application: idOf(head), error: errorMessage(error) });
  }
  await store.records.update(HEADS.Application, idOf(head), (current) =>
    current?.catalogEdition !== undefined && current.catalogEdition < edition
      ? { ...current, catalogEdition: edition }
      : undefined,
  );
}
