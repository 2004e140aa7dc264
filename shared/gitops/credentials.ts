import { sign } from "node:crypto";
import * as z from "zod";
import type { WorkerServices } from "../delivery/access/services.ts";
import { contentHash } from "../model/json.ts";
import type { Outbound } from "../network/outbound.ts";
import { API_TIMEOUT_MS, apiBase, githubHeaders, projectPath } from "./host-api.ts";
import type { GitHubApp, GitProvider, Remote } from "./source.ts";

export type HostServices = Pick<WorkerServices, "outbound" | "now">;

const TOKEN_USERS: Record<GitProvider, string> = {
  github: "x-access-token",
  gitlab: "oauth2",
  gitea: "oauth2",
  bitbucket: "x-token-auth",
};
const RENEW_BEFORE_MS = 300_000;

const grantSchema = z.object({ token: z.string().min(1), expires_at: z.iso.datetime({ offset: true }) });

interface Grant {
  token: string;
  expiresAt: number;
}

/** Installation tokens live in the worker's memory only. */
const grants = new WeakMap<Outbound, Map<string, Grant>>();

export function tokenUserOf({ provider, tokenUser }: Remote): string {
  return tokenUser ?? TOKEN_USERS[provider];
}

/** The source's own token, or one for its GitHub App's installation. */
export async function accessToken(services: HostServices, source: Remote): Promise<string | undefined> {
  if (!source.githubApp) return source.token;
  const known = grants.get(services.outbound) ?? new Map<string, Grant>();
  grants.set(services.outbound, known);
  const kept = known.get(keyOf(source));
  if (kept && kept.expiresAt - RENEW_BEFORE_MS > services.now()) return kept.token;
  const grant = await requestGrant(services, source, source.githubApp);
  known.set(keyOf(source), grant);
  return grant.token;
}

/** For a token that the host has refused before its time. */
export function forgetAccessToken({ outbound }: HostServices, source: Remote): void {
  grants.get(outbound)?.delete(keyOf(source));
}

function keyOf({ repo, apiUrl, githubApp }: Remote): string {
  return contentHash({ repo, apiUrl, githubApp });
}

async function requestGrant({ outbound, now }: HostServices, source: Remote, app: GitHubApp): Promise<Grant> {
  const { status, body } = await outbound.request({
    method: "POST",
    url: `${apiBase(source)}/app/installations/${app.installationId}/access_tokens`,
    headers: githubHeaders(appJwt(app, now())),
    body: JSON.stringify({ repositories: projectPath(source).split("/").slice(-1) }),
    timeoutMs: API_TIMEOUT_MS,
  });
  const failure = `GitHub gave no token for installation ${app.installationId} of the App ${app.appId}`;
  if (status !== 201) {
    const advice = status < 500 ? "; check both ids, the key, and that the App is installed on the repository" : "";
    throw new Error(`${failure}: it answered ${status}${advice}`);
  }
  try {
    const { token, expires_at } = grantSchema.parse(JSON.parse(body.toString()));
    return { token, expiresAt: Date.parse(expires_at) };
  } catch {
    // A parser's message could quote the token.
    throw new Error(`${failure}: the answer is not from GitHub's API`);
  }
}

/** GitHub allows ten minutes. The first of them is in the past, in case its clock is behind ours. */
function appJwt({ appId, privateKey }: GitHubApp, now: number): string {
  const iat = Math.floor(now / 1000) - 60;
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString("base64url");
  const signed = `${encode({ alg: "RS256", typ: "JWT" })}.${encode({ iat, exp: iat + 600, iss: appId })}`;
  return `${signed}.${sign("sha256", Buffer.from(signed), privateKey).toString("base64url")}`;
}
