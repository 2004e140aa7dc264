import type { Identity } from "../auth/identity.ts";
import { findToken, type NewToken, newToken, revokeToken, storeToken, type TokenRecord } from "../auth/tokens.ts";
import { type Author, changeConfiguration } from "../delivery/state/audit-configuration.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { timestamp } from "../model/clock.ts";

/** What a token allows, as the audit log shows it. */
export function grantOf({ identity, expiresAt }: TokenRecord) {
  const { subject, groups, role, namespaces } = identity;
  return { subject, role, namespaces, groups: groups.length > 0 ? groups : undefined, expiresAt: timestamp(expiresAt) };
}

/** Issues a token, and records it in the audit log under its id. */
export function createToken(services: CoreServices, by: Author, identity: Identity, ttlMs: number): Promise<NewToken> {
  const token = newToken(services.now(), identity, ttlMs, by.subject);
  return changeConfiguration(
    services,
    by,
    { kind: "Token", name: token.id, before: undefined, after: grantOf(token) },
    () => storeToken(services.store, token),
  );
}

/** Revokes a token, and records it in the audit log. */
export async function withdrawToken(services: CoreServices, by: Author, id: string): Promise<void> {
  const token = await findToken(services.store, id);
  await changeConfiguration(
    services,
    by,
    { kind: "Token", name: id, action: "revoke", before: grantOf(token), after: undefined },
    () => revokeToken(services, token),
  );
}
