import { createHash, randomBytes } from "node:crypto";
import { UnauthorizedError } from "../model/errors.ts";
import type { Collection } from "../store/collection.ts";
import { REMOVE } from "../store/records.ts";
import { authenticate, type NewToken, newToken, TOKENS, type TokenServices } from "./tokens.ts";

const CODE_TTL_MS = 2 * 60_000;
const SESSION_TTL_MS = 8 * 3_600_000;
/** The `createdBy` of the tokens that codes are traded for. No subject can be this, since none ends in a space. */
const ISSUER = "skysail console ";

interface SignInCode {
  /** The key of the token that asked for the code. */
  token: string;
  expiresAt: number;
}

const CODES: Collection<SignInCode> = { name: "ConsoleCode", shards: 1, expiresAt: (code) => code.expiresAt };

function keyOf(secret = ""): string {
  return createHash("sha256").update(secret).digest("hex");
}

/** A code that signs one browser in as the holder of `token`. It is stored hashed. */
export async function issueCode(services: TokenServices, token: string | undefined) {
  await authenticate(services, token);
  const code = randomBytes(32).toString("base64url");
  const expiresAt = services.now() + CODE_TTL_MS;
  await services.store.records.update(CODES, keyOf(code), () => ({ token: keyOf(token), expiresAt }));
  return { code, expiresAt };
}

/** Spends a code on a token for the caller to store: of the same identity as the one that asked, and no longer life. */
export async function redeemCode({ store, now }: TokenServices, code: string): Promise<NewToken> {
  let spent: SignInCode | undefined;
  // Whoever loses a race for the code runs this again, and then finds nothing.
  await store.records.update(CODES, keyOf(code), (current) => {
    spent = current;
    return REMOVE;
  });
  const at = now();
  const parent = spent && spent.expiresAt > at ? await store.records.get(TOKENS, spent.token) : undefined;
  if (!parent || parent.expiresAt <= at)
    throw new UnauthorizedError("this sign-in link has been used or has expired; run `skysail console` again");
  const ttlMs = Math.min(SESSION_TTL_MS, parent.expiresAt - at);
  return newToken(at, parent.identity, ttlMs, ISSUER, parent.parent ?? spent?.token);
}

/** Revokes a token that came from a code. Any other has uses beyond the console, and is left alone. */
export async function endSession(services: TokenServices, token: string | undefined): Promise<void> {
  await authenticate(services, token);
  await services.store.records.update(TOKENS, keyOf(token), (record) =>
    record?.createdBy === ISSUER ? REMOVE : undefined,
  );
}
