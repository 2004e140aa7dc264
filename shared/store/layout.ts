/** Stamped on every item. Any change to what is stored, but a new optional field, needs a new number and a migration. */
export const FORMAT_VERSION = 1;

/** Names that the store, the CDK construct and the local runtime must agree on. */
export const TABLE_LAYOUT = {
  partitionKey: "pk",
  sortKey: "sk",
  timeToLive: "expiresAt",
  /** Sparse and keys-only: it holds the records that have work to do, by the time that it is due. */
  dueIndex: { name: "due", partitionKey: "dueIn", sortKey: "dueAt" },
} as const;

/** Thrown for an item that a later release wrote, which this one must not misread or overwrite. */
export class FormatError extends Error {
  override name = "FormatError";
}

export function checkFormat(format: string | undefined, item: string): void {
  if (Number(format) === FORMAT_VERSION) return;
  throw new FormatError(`${item} has format ${format}, and this release reads ${FORMAT_VERSION}; upgrade Skysail`);
}
