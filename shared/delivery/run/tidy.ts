import type { Packed } from "../../model/packed.ts";
import { allSteps } from "../../workflow/run.ts";
import type { Turn } from "../apply/turn.ts";
import { blobOfFiles, digestsOf } from "../state/frozen-files.ts";
import type { Head } from "../state/head.ts";
import { blobsOf } from "../state/inventory.ts";

/** Far longer than any function can take between writing a blob and writing the head that names it. */
const GRACE_MS = 3_600_000;

export function scheduleTidy(head: Head, now: number): void {
  head.tidyAt ??= now + GRACE_MS + 1;
}

/** Deletes the blobs that the head no longer leads to. */
export async function tidyBlobs(turn: Turn): Promise<void> {
  const { store, now } = turn.services;
  const { uid, submitted, inventory, secrets, revisions, run } = turn.head;
  const packedValues: (Packed<unknown> | undefined)[] = [
    inventory,
    secrets,
    ...run.gates.map(({ release }) => release),
    ...run.variables.map(({ value }) => value),
    ...allSteps(run).flatMap(({ journal, log, debug }) => [log, debug, ...Object.values(journal)]),
  ];
  const delivered = revisions.flatMap((revision) => revision.delivered ?? []);
  const keep = new Set<string>([
    submitted,
    ...packedValues.flatMap((packed) => (packed && "blob" in packed ? [packed.blob] : [])),
    ...revisions.flatMap((revision) => [revision.blob, revision.submitted]),
    ...delivered,
    ...[turn.inventory, ...(await Promise.all(delivered.map((id) => turn.get(id))))].flatMap(blobsOf),
  ]);
  for (const id of await filesOfRevisions(turn)) keep.add(id);
  const spared = await store.blobs.collect(uid, keep, now() - GRACE_MS);
  await turn.lease.commit((head) => {
    head.tidyAt = undefined;
    if (spared) scheduleTidy(head, now());
  });
}

/** The blobs of the charts and overlays that can still be rendered. */
async function filesOfRevisions(turn: Turn): Promise<string[]> {
  const { head, deployments, services } = turn;
  if (!head.hasFiles) return [];
  const ids = new Set([
    ...head.revisions.map(({ blob }) => blob),
    ...deployments.map(({ definitions }) => definitions),
  ]);
  const revisions = await Promise.all([...ids].map((id) => turn.get(id)));
  return Promise.all(revisions.flatMap(digestsOf).map((digest) => blobOfFiles(services.store, digest)));
}
