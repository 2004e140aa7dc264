import { allFinished } from "../../model/concurrency.ts";
import { idOf } from "../../model/kinds.ts";
import { errorMessage } from "../../model/problem.ts";
import { backoffMs } from "../../workflow/outcome.ts";
import type { WritableClusters } from "../access/guarded-cluster.ts";
import { InterruptedError } from "../state/deadline.ts";
import { lapsedRollouts, type Staged } from "../state/head.ts";
import type { Entry } from "../state/inventory.ts";
import { confirmAttempt } from "./attempts.ts";
import { collect } from "./collect.ts";
import { isWorkerFault } from "./failures.ts";
import { OwnershipError } from "./ownership.ts";
import type { Turn } from "./turn.ts";
import { writeObject } from "./write.ts";

/** Routers and proxies need a moment to hear that traffic has moved, and the pods must outlast that. */
const DRAIN_MS = 5_000;
const MAX_RETRY_DELAY_MS = 30_000;
const DRAINING = "traffic is back on the stable workloads; the temporary ones are draining";

/** Takes back what lapsed rollouts have staged, once no `busy` attempt at a step can add to it. */
export async function withdrawLapsed(turn: Turn, busy: ReadonlyMap<string, unknown> = new Map()): Promise<void> {
  for (const { holder: rollout } of lapsedRollouts(turn.head)) {
    if (rollout === turn.head.run.id ? busy.size === 0 : !busy.has(rollout)) await withdraw(turn, rollout);
  }
}

/**
 * One pass at taking back a rollout's temporary changes: traffic first, and objects in a later pass. No freeze or
 * guardrail holds it, since it only returns to what was there. Says what remains.
 */
export async function withdraw(turn: Turn, rollout: string): Promise<string | undefined> {
  const { now, log } = turn.services;
  const staged = turn.head.staged?.find((candidate) => candidate.holder === rollout);
  if (!staged) return undefined;
  if ((staged.retryAt ?? 0) > now()) return staged.blocked ?? DRAINING;

  const entries = [...turn.entries.values()];
  // The inventory forgets a route before the time for draining is stored, so a pass that ends in between leaves a mark.
  if (!staged.rerouting && entries.some((entry) => divertsFor(rollout, entry))) {
    await turn.lease.commit((head) => {
      head.staged = head.staged?.map((other) => (other.holder === rollout ? { ...other, rerouting: true } : other));
    });
  }
  const clusters = new Set(entries.map(({ cluster }) => cluster));
  const results = await allFinished([...clusters].map((cluster) => withdrawFrom(turn, cluster, staged)));
  const blocked = results.find((result) => typeof result === "object")?.blocked;
  const drainMs = results.includes("draining") ? DRAIN_MS : 0;
  const attempts = (staged.attempts ?? 0) + 1;
  const retryAt = now() + Math.max(drainMs, blocked ? backoffMs(attempts, MAX_RETRY_DELAY_MS) : 0);
  const next: Staged[] = blocked || drainMs ? [{ holder: rollout, retryAt, attempts, blocked }] : [];
  await turn.lease.commit((head) => {
    const rest = [...(head.staged ?? []).filter((other) => other.holder !== rollout), ...next];
    head.staged = rest.length > 0 ? rest : undefined;
  });
  if (blocked) log.warn("a rollout cannot be withdrawn yet", { application: idOf(turn.head), blocked });
  return blocked ?? (drainMs ? DRAINING : undefined);
}

function divertsFor(rollout: string, { override, temporary, ref }: Entry): boolean {
  return override?.holder === rollout || (temporary === rollout && ref.kind === "Ingress");
}

async function withdrawFrom(
  turn: Turn,
  cluster: string,
  { holder: rollout, rerouting }: Staged,
): Promise<"done" | "draining" | { blocked: string }> {
  const here = [...turn.entries.values()].filter((entry) => entry.cluster === cluster);
  const overridden = here.filter(({ override }) => override?.holder === rollout);
  const temporary = here.filter((entry) => entry.temporary === rollout);
  const ingresses = temporary.filter((entry) => divertsFor(rollout, entry));
  if (overridden.length + temporary.length === 0) return "done";
  const routed = rerouting || overridden.length + ingresses.length > 0;
  const checkpoint = () => turn.checkpoint(() => true);
  try {
    await checkpoint();
    await allFinished(overridden.map((entry) => dropOverride(turn, entry)));
    const [left] = await collect(turn, routed ? ingresses : temporary, {
      checkpoint,
      orphanAll: false,
      // With no revision's authors, since taking a failed rollout back must not need the rights whose lack failed it.
      clusters: turn.clustersTo({ purpose: "repair" }, []),
    });
    return left ? { blocked: left.reason } : routed ? "draining" : "done";
  } catch (error) {
    if (isWorkerFault(error) || error instanceof InterruptedError) throw error;
    await turn.saveInventory();
    return { blocked: errorMessage(error) };
  }
}

async function dropOverride(turn: Turn, entry: Entry): Promise<void> {
  await rewrite(turn, turn.clustersTo({ purpose: "repair" }, [entry.revision]), entry, undefined).catch((error) => {
    // What has passed to someone else is no longer ours to put back.
    if (!(error instanceof OwnershipError)) throw error;
  });
  entry.override = undefined;
}

/**
 * Applies an entry's last manifest again, with its override or with none. An override brings back an object that has
 * been deleted, since re-sync may never do so, and no rollout could pass without it.
 */
export async function rewrite(
  turn: Turn,
  clusters: WritableClusters,
  entry: Entry,
  override: Entry["override"],
): Promise<void> {
  return turn.onCluster(
    entry.cluster,
    async (cluster) => {
      const live = await cluster.get(entry.ref);
      if (!live && !override) return;
      if (live) await confirmAttempt(turn, entry, live);
      else {
        Object.assign(entry, { manifest: entry.attempt?.manifest ?? entry.manifest, uid: undefined });
        await turn.saveInventory();
      }
      const siblings = entry.manifest
        ? (await turn.get(entry.manifest.shipment)).objects.map(({ object }) => object)
        : [];
      const manifest = siblings[entry.manifest?.index ?? -1];
      if (!manifest) throw new Error(`the stored manifest of ${entry.ref.name} is missing`);
      const request = { turn, cluster, manifest, siblings, live, entry: { ...entry, override }, handling: {} };
      const written = await writeObject({ ...request, occasion: "update" });
      entry.uid ??= written.metadata.uid;
    },
    clusters,
  );
}
