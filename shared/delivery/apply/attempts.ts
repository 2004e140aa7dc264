import { ClusterError } from "../../cluster/cluster.ts";
import { LABEL } from "../../model/labels.ts";
import type { KubeObject } from "../../model/object.ts";
import { InvalidInputError } from "../../model/problem.ts";
import type { Entry, StoredManifest } from "../state/inventory.ts";
import { OwnershipError } from "./ownership.ts";
import type { Turn } from "./turn.ts";

/** Notes an apply that is about to replace a manifest. Returns how to take that back, should it change nothing. */
export function noteAttempt(entry: Entry, attempt: Entry["attempt"]): () => void {
  const earlier = entry.attempt;
  if (entry.manifest) entry.attempt = attempt;
  return () => {
    entry.attempt = earlier;
  };
}

/** Whether an apply that ended in this error is known to have changed nothing. */
export function isRefusal(error: unknown): boolean {
  if (error instanceof ClusterError) return error.failure !== "unreachable" && error.failure !== "conflict";
  return error instanceof InvalidInputError || error instanceof OwnershipError;
}

/** Takes an unanswered apply's manifest for the entry's own, if the live object shows that it arrived. */
export async function confirmAttempt(turn: Turn, entry: Entry, live: KubeObject | undefined): Promise<void> {
  const { manifest, attempt } = entry;
  if (!live || !manifest || !attempt) return;
  const revisionOf = (object?: KubeObject) => object?.metadata.labels?.[LABEL.revision];
  const isLive = async ({ shipment, index }: StoredManifest) =>
    revisionOf((await turn.get(shipment)).objects[index]?.object) === revisionOf(live);
  if ((await isLive(attempt.manifest)) && !(await isLive(manifest))) entry.manifest = attempt.manifest;
}
