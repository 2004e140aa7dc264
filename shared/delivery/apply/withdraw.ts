import { allFinished } from "../../model/concurrency.ts";
import { idOf } from "../../model/kinds.ts";
import { errorMessage } from "../../model/problem.ts";
import { backoffMs } from "../../workflow/outcome.ts";
import { lapsedHolders, type Staged } from "../head.ts";
import type { Entry } from "../inventory.ts";
import { isWorkerFault } from "../run/failures.ts";
import { InterruptedError, type Job } from "../run/job.ts";
import { confirmAttempt } from "./attempts.ts";
import { collect } from "./collect.ts";
import { OwnershipError } from "./ownership.ts";
import { writeObject } from "./write.ts";

/** Routers and proxies need a moment to hear that traffic has moved, and the pods must outlast that. */
const DRAIN_MS = 5_000;
const MAX_RETRY_DELAY_MS = 30_000;
const DRAINING = "traffic is back on the stable workloads; the temporary ones are draining";

/** Takes back what lapsed holders have staged, once no `busy` attempt at a step can add to it. */
export async function withdrawLapsed(job: Job, busy: ReadonlyMap<string, unknown> = new Map()): Promise<void> {
  for (const { holder } of lapsedHolders(job.head)) {
    if (holder === job.head.run.id ? busy.size === 0 : !busy.has(holder)) await withdraw(job, holder);
  }
}

/**
 * One pass at taking back a holder's temporary changes: traffic first, and objects in a later pass. No freeze or
 * guardrail holds it, since it only returns to what was there. Says what remains.
 */
export async function withdraw(job: Job, holder: string): Promise<string | undefined> {
  const { now, log } = job.services;
  const staged = job.head.staged?.find((candidate) => candidate.holder === holder);
  if (!staged) return undefined;
  if ((staged.retryAt ?? 0) > now()) return staged.blocked ?? DRAINING;

  const entries = [...job.entries.values()];
  // The inventory forgets a route before the time for draining is stored, so a pass that ends in between leaves a mark.
  if (!staged.rerouting && entries.some((entry) => divertsFor(holder, entry))) {
    await job.lease.commit((head) => {
      head.staged = head.staged?.map((other) => (other.holder === holder ? { ...other, rerouting: true } : other));
    });
  }
  const clusters = new Set(entries.map(({ cluster }) => cluster));
  const results = await allFinished([...clusters].map((cluster) => withdrawFrom(job, cluster, staged)));
  const blocked = results.find((result) => typeof result === "object")?.blocked;
  const drainMs = results.includes("draining") ? DRAIN_MS : 0;
  const attempts = (staged.attempts ?? 0) + 1;
  const retryAt = now() + Math.max(drainMs, blocked ? backoffMs(attempts, MAX_RETRY_DELAY_MS) : 0);
  const next: Staged[] = blocked || drainMs ? [{ holder, retryAt, attempts, blocked }] : [];
  await job.lease.commit((head) => {
    const rest = [...(head.staged ?? []).filter((other) => other.holder !== holder), ...next];
    head.staged = rest.length > 0 ? rest : undefined;
  });
  if (blocked) log.warn("a rollout cannot be withdrawn yet", { application: idOf(job.head), blocked });
  return blocked ?? (drainMs ? DRAINING : undefined);
}

function divertsFor(holder: string, { override, temporary, ref }: Entry): boolean {
  return override?.holder === holder || (temporary === holder && ref.kind === "Ingress");
}

async function withdrawFrom(
  job: Job,
  cluster: string,
  { holder, rerouting }: Staged,
): Promise<"done" | "draining" | { blocked: string }> {
  const here = [...job.entries.values()].filter((entry) => entry.cluster === cluster);
  const overridden = here.filter(({ override }) => override?.holder === holder);
  const temporary = here.filter((entry) => entry.temporary === holder);
  const ingresses = temporary.filter((entry) => divertsFor(holder, entry));
  if (overridden.length + temporary.length === 0) return "done";
  const routed = rerouting || overridden.length + ingresses.length > 0;
  const checkpoint = () => job.checkpoint(() => true);
  try {
    await checkpoint();
    await allFinished(overridden.map((entry) => dropOverride(job, entry)));
    const [left] = await collect(job, routed ? ingresses : temporary, {
      checkpoint,
      orphanAll: false,
      despiteFreeze: true,
    });
    return left ? { blocked: left.reason } : routed ? "draining" : "done";
  } catch (error) {
    if (isWorkerFault(error) || error instanceof InterruptedError) throw error;
    await job.saveInventory();
    return { blocked: errorMessage(error) };
  }
}

async function dropOverride(job: Job, entry: Entry): Promise<void> {
  await rewrite(job, entry, undefined).catch((error) => {
    // What has passed to someone else is no longer ours to put back.
    if (!(error instanceof OwnershipError)) throw error;
  });
  entry.override = undefined;
}

/**
 * Applies an entry's last manifest again, with its override or with none. An override brings back an object that has
 * been deleted, since re-sync may never do so, and no rollout could pass without it.
 */
export async function rewrite(job: Job, entry: Entry, override: Entry["override"]): Promise<void> {
  return job.onCluster(entry.cluster, async (cluster) => {
    const live = await cluster.get(entry.ref);
    if (!live && !override) return;
    if (live) await confirmAttempt(job, entry, live);
    else {
      Object.assign(entry, { manifest: entry.attempt?.manifest ?? entry.manifest, uid: undefined });
      await job.saveInventory();
    }
    const siblings = entry.manifest ? (await job.get(entry.manifest.shipment)).objects.map(({ object }) => object) : [];
    const manifest = siblings[entry.manifest?.index ?? -1];
    if (!manifest) throw new Error(`the stored manifest of ${entry.ref.name} is missing`);
    const request = { job, cluster, manifest, siblings, live, entry: { ...entry, override }, handling: {} };
    const written = await writeObject({ ...request, occasion: "update" });
    entry.uid ??= written.metadata.uid;
  });
}
