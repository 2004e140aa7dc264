// What a contributor gave in an earlier run, and not in this one, goes when the run has succeeded, as an object would.
import { allFinished } from "../../model/concurrency.ts";
import { errorMessage } from "../../model/problem.ts";
import type { Revision } from "../../model/revision.ts";
import { FrozenError } from "../../rules/freeze-window.ts";
import type { GuardedCluster } from "../access/guarded-cluster.ts";
import { InterruptedError } from "../state/deadline.ts";
import type { Entry } from "../state/inventory.ts";
import type { Leftover } from "./collect.ts";
import { isWorkerFault } from "./failures.ts";
import { OwnershipError } from "./ownership.ts";
import { manifestHash, mergeParts, storeMerged } from "./parts.ts";
import type { Turn } from "./turn.ts";
import { writeObject } from "./write.ts";

/** Takes those parts out of the stored manifests, and marks the objects for `trimObjects`. */
export async function dropLapsedParts(turn: Turn, run: string, revision: Revision): Promise<void> {
  for (const entry of turn.entries.values()) {
    const parts = entry.parts?.filter((part) => part.run === run) ?? [];
    const last = parts.at(-1);
    if (!last || parts.length === entry.parts?.length) continue;
    const { manifest } = await mergeParts(turn, run, revision, entry, parts);
    if (manifestHash(manifest) !== entry.manifest?.hash) {
      entry.manifest = await storeMerged(turn, (await turn.get(last.manifest.shipment)).objects, entry, manifest);
      entry.untrimmed = true;
    }
    Object.assign(entry, { by: last.by, parts: parts.length > 1 ? parts : undefined });
  }
}

/** Applies the manifests that have lost a part. Returns the objects that are still to do. */
export async function trimObjects(turn: Turn, checkpoint: () => Promise<void>): Promise<Leftover[]> {
  const marked = [...turn.entries.values()].filter(({ untrimmed, retired }) => untrimmed && !retired);
  if (marked.length === 0) return [];
  const clusters = turn.clustersTo({ purpose: "remove" });
  const attempt = async (entry: Entry): Promise<Leftover[]> => {
    try {
      await checkpoint();
      await turn.onCluster(entry.cluster, (cluster) => trim(turn, cluster, entry), clusters);
    } catch (error) {
      if (isWorkerFault(error) || error instanceof InterruptedError) throw error;
      const frozenUntil = error instanceof FrozenError ? error.retryAt : undefined;
      if (!(error instanceof OwnershipError)) return [{ entry, tried: true, reason: errorMessage(error), frozenUntil }];
    }
    entry.untrimmed = undefined;
    return [];
  };
  const leftovers = await allFinished(marked.map(attempt)).finally(() => turn.saveInventory());
  return leftovers.flat();
}

async function trim(turn: Turn, cluster: GuardedCluster, entry: Entry): Promise<void> {
  const live = await cluster.get(entry.ref);
  if (!live || !entry.manifest) return;
  const siblings = (await turn.get(entry.manifest.shipment)).objects.map(({ object }) => object);
  const manifest = siblings[entry.manifest.index];
  if (!manifest) throw new Error(`the stored manifest of ${entry.ref.name} is missing`);
  const handling = { ...entry.handling, takeOver: undefined };
  const written = await writeObject({ turn, cluster, entry, manifest, handling, siblings, live, occasion: "update" });
  entry.uid ??= written.metadata.uid;
}
