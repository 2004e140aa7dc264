import { createToken, withdrawToken } from "../../shared/accounts/tokens.ts";
import { canReach, grantFields, principalNameSchema } from "../../shared/auth/identity.ts";
import { type KnownToken, listTokens } from "../../shared/auth/tokens.ts";
import { NAMESPACE_LIMITS, namespaceLimitSchema, setNamespaceLimit } from "../../shared/delivery/access/limits.ts";
import { timestamp } from "../../shared/model/clock.ts";
import { parseDuration } from "../../shared/model/duration.ts";
import { dnsLabelSchema } from "../../shared/model/object.ts";
import { closedObject, durationSchema, parseWith } from "../../shared/model/schema.ts";
import { json, status } from "../http/response.ts";
import { asAdmin, bodyOf, type Route, SKYSAIL_API } from "./router.ts";

const MAX_TTL_MS = 366 * 86_400_000;

const newTokenSchema = closedObject({
  subject: principalNameSchema,
  ...grantFields,
  ttl: durationSchema
    .transform((text) => parseDuration(text) ?? 0)
    .refine((ttl) => ttl > 0 && ttl <= MAX_TTL_MS, "a token lasts more than nothing, and at most 366d")
    .prefault("30d"),
});

/** `token` is there only when it has just been issued. */
export function describeToken({ token, id, identity, createdBy, expiresAt }: KnownToken & { token?: string }) {
  return { token, id, ...identity, createdBy, expiresAt: timestamp(expiresAt) };
}
export type TokenView = ReturnType<typeof describeToken>;

/** Tokens, and the limits on namespaces. */
export const accessRoutes: Route[] = [
  { method: "GET", path: `${SKYSAIL_API}/whoami`, serve: async ({ by }) => json({ ...by, credential: undefined }) },
  asAdmin("POST", `${SKYSAIL_API}/tokens`, async (call) => {
    const { ttl, groups = [], ...identity } = bodyOf(call, newTokenSchema);
    return json(describeToken(await createToken(call.services, call.by, { ...identity, groups }, ttl)), 201);
  }),
  asAdmin("GET", `${SKYSAIL_API}/tokens`, async ({ services }) =>
    json({ items: (await listTokens(services)).map(describeToken) }),
  ),
  asAdmin("DELETE", `${SKYSAIL_API}/tokens/:id`, async ({ services, by, param }) => {
    await withdrawToken(services, by, param("id"));
    return status(200, "Deleted", "the token is revoked");
  }),
  {
    method: "GET",
    path: `${SKYSAIL_API}/namespacelimits`,
    async serve({ services, by }) {
      const limits = await services.store.records.list(NAMESPACE_LIMITS);
      return json({
        items: limits.filter(({ id }) => canReach(by, id)).map(({ id, value }) => ({ namespace: id, ...value })),
      });
    },
  },
  asAdmin("PUT", `${SKYSAIL_API}/namespacelimits/:namespace`, async (call) => {
    const namespace = parseWith(dnsLabelSchema, call.param("namespace"), ["namespace"]);
    const limit = bodyOf(call, namespaceLimitSchema);
    await setNamespaceLimit(call.services, call.by, namespace, limit);
    return json({ namespace, ...limit });
  }),
  asAdmin("DELETE", `${SKYSAIL_API}/namespacelimits/:namespace`, async ({ services, by, param }) => {
    await setNamespaceLimit(services, by, param("namespace"), undefined);
    return status(200, "Deleted", "the namespace has no limit");
  }),
];
