import type { Packed } from "../../model/packed.ts";
import { allSteps } from "../../workflow/run.ts";
import type { Turn } from "../apply/turn.ts";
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
  const spared = await store.blobs.collect(uid, keep, now() - GRACE_MS);
  await turn.lease.commit((head) => {
    head.tidyAt = undefined;
    if (spared) scheduleTidy(head, now());
  });
}
