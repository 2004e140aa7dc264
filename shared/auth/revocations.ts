import { contentHash } from "../model/json.ts";
import type { Collection } from "../store/collection.ts";
import type { Store } from "../store/store.ts";
import type { Identity } from "./identity.ts";

/** Says that a token was revoked, to functions that may not read tokens. Kept for good, as a trigger may be. */
const REVOCATIONS: Collection<{ at: number }> = { name: "Revocation", shards: 1 };

type Revocable = Pick<Identity, "subject" | "credential">;

function keyOf({ subject, credential }: Revocable): string {
  // Keys are not encrypted.
  return credential === undefined ? `subject/${contentHash(subject)}` : `token/${credential}`;
}

export async function recordRevocation({ records }: Store, { subject, credential }: Required<Revocable>, at: number) {
  await Promise.all(
    [{ subject, credential }, { subject }].map((revoked) =>
      records.update(REVOCATIONS, keyOf(revoked), () => ({ at })),
    ),
  );
}

/** Whether the token behind an identity has been revoked. One that names no token ends with any token of its subject. */
export async function isRevoked({ records }: Store, identity: Revocable): Promise<boolean> {
  return (await records.get(REVOCATIONS, keyOf(identity))) !== undefined;
}
