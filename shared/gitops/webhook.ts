import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import type { CoreServices } from "../delivery/state/services.ts";
import { NotFoundError, UnauthorizedError } from "../model/errors.ts";
import { wake } from "../queue/wake.ts";
import { type GitProvider, SOURCES, withSyncRequest } from "./source.ts";

export interface Webhook {
  /** With lowercase names. */
  headers: Readonly<Record<string, string | undefined>>;
  /** Exactly as received. */
  body: Buffer;
}

/** How far a signed timestamp may be from our clock. */
const MAX_AGE_MS = 300_000;
export const SIGNING_TOKEN_PREFIX = "whsec_";

interface Dialect {
  /** The header that shows that the sender knows the secret. */
  proofHeader: string;
  isAuthentic(proof: string, secret: string, webhook: Webhook, now: number): boolean;
  eventHeader: string;
  /** The events that can mean that the branch has moved. */
  pushEvents: readonly string[];
  /** More of them, for a source that follows tags. */
  tagEvents?: readonly string[];
}

const hmac = (key: string | Buffer, data: string | Buffer) => createHmac("sha256", key).update(data).digest();
const isHubSignature: Dialect["isAuthentic"] = (proof, secret, { body }) =>
  sameText(proof, `sha256=${hmac(secret, body).toString("hex")}`);

const DIALECTS: Record<GitProvider, Dialect> = {
  github: {
    proofHeader: "x-hub-signature-256",
    isAuthentic: isHubSignature,
    eventHeader: "x-github-event",
    pushEvents: ["push"],
    tagEvents: ["create", "delete"],
  },
  gitlab: {
    proofHeader: "x-gitlab-token",
    isAuthentic: (proof, secret) => sameText(proof, secret),
    eventHeader: "x-gitlab-event",
    pushEvents: ["Push Hook"],
    tagEvents: ["Tag Push Hook"],
  },
  gitea: {
    proofHeader: "x-gitea-signature",
    isAuthentic(proof, secret, { headers, body }) {
      // Of a form, Gitea signs the JSON inside it.
      const isForm = /^application\/x-www-form-urlencoded/i.test(headers["content-type"] ?? "");
      const signed = isForm ? new URLSearchParams(body.toString()).get("payload") : body;
      return signed !== null && sameText(proof, hmac(secret, signed).toString("hex"));
    },
    eventHeader: "x-gitea-event",
    pushEvents: ["push", "delete"],
    tagEvents: ["create"],
  },
  bitbucket: {
    proofHeader: "x-hub-signature",
    isAuthentic: isHubSignature,
    eventHeader: "x-event-key",
    pushEvents: ["repo:push"],
  },
};

const SIGNED_GITLAB: Dialect = {
  ...DIALECTS.gitlab,
  proofHeader: "webhook-signature",
  isAuthentic(proof, secret, { headers, body }, now) {
    const { "webhook-id": id = "", "webhook-timestamp": seconds = "" } = headers;
    if (!/^\d+$/.test(seconds) || Math.abs(now - Number(seconds) * 1000) > MAX_AGE_MS)
      throw new UnauthorizedError("the webhook-timestamp header is missing, or over 5 minutes from now");
    const key = Buffer.from(secret.slice(SIGNING_TOKEN_PREFIX.length), "base64");
    const expected = `v1,${hmac(key, Buffer.concat([Buffer.from(`${id}.${seconds}.`), body])).toString("base64")}`;
    return proof.split(" ").some((signature) => sameText(signature, expected));
  },
};

/** In constant time. Comparing digests hides the length too. */
function sameText(left: string, right: string): boolean {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(left), digest(right));
}

/**
 * Verifies a webhook and makes a sync durable. A push is only a hint: the payload is never read, since the
 * repository comes from the source's settings and the commit from its branch.
 */
export async function receiveWebhook(
  services: CoreServices,
  name: string,
  webhook: Webhook,
): Promise<"queued" | "ignored" | "paused"> {
  const { records } = services.store;
  const stored = await records.read(SOURCES, name);
  if (!stored) throw new NotFoundError("there is no source at this URL");
  const { provider, signingToken, secret, paused, tag } = stored.value;
  const { proofHeader, isAuthentic, eventHeader, pushEvents, tagEvents } = signingToken
    ? SIGNED_GITLAB
    : DIALECTS[provider];
  const proof = webhook.headers[proofHeader];
  if (!proof) throw new UnauthorizedError(`the ${proofHeader} header is missing; give the webhook the source's secret`);
  if (!isAuthentic(proof, secret, webhook, services.now()))
    throw new UnauthorizedError("bad signature; the webhook's secret is not the source's");
  const event = webhook.headers[eventHeader];
  if (event !== undefined && !pushEvents.includes(event) && !(tag && tagEvents?.includes(event))) return "ignored";
  // Resuming reads the branch, so there is nothing to remember.
  if (paused) return "paused";
  await records.update(SOURCES, name, (source) => source && withSyncRequest(source, services.now()), stored);
  await wake(services, "Source", name);
  return "queued";
}
