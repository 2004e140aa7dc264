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

export interface TokenRecord {
  identity: Identity;
  createdBy: string;
  createdAt: number;
  expiresAt: number;
  /** The key of the token that this one stands in for, and is revoked with. */
  parent?: string;
}

export const TOKENS: Collection<TokenRecord> = { name: "Token", shards: 1, expiresAt: (token) => token.expiresAt };

export interface KnownToken extends TokenRecord {
  /** Its hash, which finds its record and lets nobody in. */
  key: string;
  id: string;
}

/** The token itself is shown once and never stored. */
export type NewToken = KnownToken & { token: string };

export interface TokenServices {
  store: Store;
  now: Clock;
}

function hashOf(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}

function known(key: string, record: TokenRecord): KnownToken {
  return { key, id: key.slice(0, ID_LENGTH), ...record };
}

/** It works once it is stored. */
export function newToken(at: number, identity: Identity, ttlMs: number, createdBy: string, parent?: string): NewToken {
  const token = PREFIX + randomBytes(32).toString("base64url");
  return { token, ...known(hashOf(token), { identity, createdBy, createdAt: at, expiresAt: at + ttlMs, parent }) };
}

export async function storeToken({ records }: Store, issued: NewToken): Promise<NewToken> {
  const { token: _token, id: _id, key, ...record } = issued;
  await records.update(TOKENS, key, () => record);
  return issued;
}

/** Leaves nothing in the audit log. What users ask for goes through shared/accounts. */
export function issueToken({ store, now }: TokenServices, identity: Identity, ttlMs: number, createdBy: string) {
  return storeToken(store, newToken(now(), identity, ttlMs, createdBy));
}

/** The token of this key, or why it lets nobody in. */
async function inspect({ store, now }: TokenServices, key: string | undefined): Promise<KnownToken | string> {
  const record = key && (await store.records.get(TOKENS, key));
  if (!record) return "unknown token; run `skysail login`, or ask an admin for a token";
  if (record.expiresAt <= now()) return "the token has expired; run `skysail login`";
  if (record.parent && !(await store.records.get(TOKENS, record.parent)))
    return "the token behind this session has been revoked; run `skysail console` again";
  return known(key, record);
}

export async function isTokenValid(services: TokenServices, key: string): Promise<boolean> {
  return typeof (await inspect(services, key)) !== "string";
}

/** Throws UnauthorizedError. */
export async function requireToken(services: TokenServices, token: string | undefined): Promise<KnownToken> {
  if (!token) throw new UnauthorizedError("no token; run `skysail login`, or send `Authorization: Bearer TOKEN`");
  const found = await inspect(services, token.startsWith(PREFIX) ? hashOf(token) : undefined);
  if (typeof found === "string") throw new UnauthorizedError(found);
  return found;
}

/** A console session acts under the credential of the token that began it. */
export function actingAs({ identity, parent, key }: KnownToken): Identity {
  return { ...identity, credential: (parent ?? key).slice(0, ID_LENGTH) };
}

export async function authenticate(services: TokenServices, token: string | undefined): Promise<Identity> {
  return actingAs(await requireToken(services, token));
}

export async function listTokens({ store, now }: TokenServices): Promise<KnownToken[]> {
  const stored = await store.records.list(TOKENS);
  return stored.filter(({ value }) => value.expiresAt > now()).map(({ id, value }) => known(id, value));
}

export async function findToken({ records }: Store, id: string): Promise<KnownToken> {
  const [match] = id.length === ID_LENGTH ? await records.list(TOKENS, { prefix: id }) : [];
  if (!match) throw new NotFoundError(`no token has the id "${id}"; \`skysail token list\` shows them`);
  return known(match.id, match.value);
}

export async function revokeToken({ store, now }: TokenServices, { key, id, identity }: KnownToken): Promise<void> {
  // The token goes last, so that a revocation which is cut short can be repeated.
  await recordRevocation(store, { subject: identity.subject, credential: id }, now());
  await store.records.update(TOKENS, key, () => REMOVE);
}
