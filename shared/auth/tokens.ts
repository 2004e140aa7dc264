import { createHash, randomBytes } from "node:crypto";
import type { Clock } from "../model/clock.ts";
import { NotFoundError, UnauthorizedError } from "../model/errors.ts";
import type { Collection } from "../store/collection.ts";
import { REMOVE } from "../store/records.ts";
import type { Store } from "../store/store.ts";
import type { Identity } from "./identity.ts";
import { recordRevocation } from "./revocations.ts";

const PREFIX = "sky_";
/** A token's public name is the start of its hash. */
const ID_LENGTH = 12;

interface TokenRecord {
  identity: Identity;
  createdBy: string;
  createdAt: number;
  expiresAt: number;
  /** The key of the token that this one stands in for, and is revoked with. */
  parent?: string;
}

export const TOKENS: Collection<TokenRecord> = { name: "Token", shards: 1, expiresAt: (token) => token.expiresAt };

export interface TokenServices {
  store: Store;
  now: Clock;
}

function hashOf(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}

/** The token itself is returned once and never stored. */
export async function issueToken(
  { store, now }: TokenServices,
  identity: Identity,
  ttlMs: number,
  createdBy: string,
  parent?: string,
) {
  const token = PREFIX + randomBytes(32).toString("base64url");
  const record = { identity, createdBy, createdAt: now(), expiresAt: now() + ttlMs, parent };
  await store.records.update(TOKENS, hashOf(token), () => record);
  return { token, id: hashOf(token).slice(0, ID_LENGTH), ...record };
}

export async function authenticate({ store, now }: TokenServices, token: string | undefined): Promise<Identity> {
  if (!token) throw new UnauthorizedError("no token; run `skysail login`, or send `Authorization: Bearer TOKEN`");
  const record = token.startsWith(PREFIX) ? await store.records.get(TOKENS, hashOf(token)) : undefined;
  if (!record) throw new UnauthorizedError("unknown token; run `skysail login`, or ask an admin for a token");
  if (record.expiresAt <= now()) throw new UnauthorizedError("the token has expired; run `skysail login`");
  if (record.parent && !(await store.records.get(TOKENS, record.parent)))
    throw new UnauthorizedError("the token behind this session has been revoked; run `skysail console` again");
  return { ...record.identity, credential: (record.parent ?? hashOf(token)).slice(0, ID_LENGTH) };
}

export async function listTokens({ store, now }: TokenServices) {
  const stored = await store.records.list(TOKENS);
  return stored
    .filter(({ value }) => value.expiresAt > now())
    .map(({ id, value }) => ({ id: id.slice(0, ID_LENGTH), ...value }));
}

export async function revokeToken({ store, now }: TokenServices, id: string): Promise<void> {
  const [match] = id.length === ID_LENGTH ? await store.records.list(TOKENS, { prefix: id }) : [];
  if (!match) throw new NotFoundError(`no token has the id "${id}"; \`skysail token list\` shows them`);
  // The token goes last, so that a revocation which is cut short can be repeated.
  await recordRevocation(store, { subject: match.value.identity.subject, credential: id }, now());
  await store.records.update(TOKENS, match.id, () => REMOVE);
}
