import { setTimeout as sleep } from "node:timers/promises";
import type { OutboundResponse } from "../network/outbound.ts";
import { accessToken, forgetAccessToken, type HostServices } from "./credentials.ts";
import { API_TIMEOUT_MS, apiBase, githubHeaders, projectPath } from "./host-api.ts";
import type { Source } from "./source.ts";

export interface CommitStatus {
  commit: string;
  /** A later status of the same commit and context replaces this one. */
  context: string;
  state: "pending" | "success" | "failure" | "cancelled";
  description: string;
}

const GITHUB_STATES = { pending: "pending", success: "success", failure: "failure", cancelled: "error" };
const GITLAB_STATES = { pending: "running", success: "success", failure: "failed", cancelled: "canceled" };
const MAX_DESCRIPTION = { github: 140, gitlab: 255 };
/** GitLab answers 409 while it stores another status of the commit, which takes a moment. */
const CONFLICT_PAUSES_MS = [200, 600];
const DEFAULT_WAIT_MS = 60_000;
const MAX_WAIT_MS = 3_600_000;

/** Thrown when a host has nothing against a status or the token, and will take it later. */
export class HostBusyError extends Error {
  override name = "HostBusyError";
  readonly retryAt: number;

  constructor(message: string, retryAt: number) {
    super(message);
    this.retryAt = retryAt;
  }
}

/** Gives GitHub or GitLab a status. It links nowhere: whoever can read a repository sees its statuses. */
export async function postStatus(services: HostServices, source: Source, status: CommitStatus): Promise<void> {
  const token = (await accessToken(services, source)) ?? "";
  const { url, headers, fields } = (source.provider === "gitlab" ? forGitLab : forGitHub)(source, status, token);
  const request = { method: "POST", url, headers, body: JSON.stringify(fields), timeoutMs: API_TIMEOUT_MS };
  let response = await services.outbound.request(request);
  for (const pause of CONFLICT_PAUSES_MS) {
    if (response.status !== 409 || response.headers["retry-after"]) break;
    await sleep(pause);
    response = await services.outbound.request(request);
  }
  // A redirect turns the POST into a GET, whose 200 has set nothing.
  if (response.status === 201 || (response.status === 200 && response.url === new URL(url).href)) return;
  // GitLab refuses the state that a status already has.
  if (response.status === 400 && response.body.includes("Cannot transition status")) return;
  const isLimited = isRateLimit(response);
  if (isLimited || response.status === 409 || (response.status === 503 && response.headers["retry-after"])) {
    const now = services.now();
    const wait = askedWait(response, now) ?? (response.status === 409 ? 0 : DEFAULT_WAIT_MS);
    const cause = `${new URL(url).host} ${isLimited ? "limits the rate of requests" : "is busy"} (${response.status})`;
    throw new HostBusyError(`${cause}; final statuses are sent again`, now + Math.min(Math.max(wait, 0), MAX_WAIT_MS));
  }
  if (response.status === 401) forgetAccessToken(services, source);
  const advice = [401, 403, 404].includes(response.status)
    ? "; let the token write statuses, or use --no-statuses"
    : "";
  throw new Error(`${new URL(url).host} answered ${response.status}${advice}`);
}

function isRateLimit({ status, headers, body }: OutboundResponse): boolean {
  if (status !== 403) return status === 429;
  return !!headers["retry-after"] || headers["x-ratelimit-remaining"]?.[0] === "0" || body.includes("rate limit");
}

/** `Retry-After` is seconds or a date. GitHub's hourly limit gives the time of its end instead. */
function askedWait({ headers }: OutboundResponse, now: number): number | undefined {
  const [after = ""] = headers["retry-after"] ?? [];
  const reset = headers["x-ratelimit-remaining"]?.[0] === "0" ? headers["x-ratelimit-reset"]?.[0] : undefined;
  const waits = [/^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - now, Number(reset) * 1000 - now];
  return waits.find(Number.isFinite);
}

function forGitHub(source: Source, { commit, context, state, description }: CommitStatus, token: string) {
  return {
    url: `${apiBase(source)}/repos/${projectPath(source)}/statuses/${commit}`,
    headers: githubHeaders(token),
    fields: { context, state: GITHUB_STATES[state], description: fitted(description, MAX_DESCRIPTION.github) },
  };
}

function forGitLab(source: Source, { commit, context, state, description }: CommitStatus, token: string) {
  return {
    url: `${apiBase(source)}/projects/${encodeURIComponent(projectPath(source))}/statuses/${commit}`,
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json", "user-agent": "skysail" },
    fields: {
      name: context,
      // Which tag led to a commit is not kept, so GitLab finds the ref itself.
      ref: source.tag ? undefined : source.branch,
      state: GITLAB_STATES[state],
      description: fitted(description, MAX_DESCRIPTION.gitlab),
    },
  };
}

/** One line, without the four-byte characters that GitHub refuses. */
function fitted(text: string, limit: number): string {
  const line = text.replace(/[\u{10000}-\u{10ffff}]/gu, "?").replace(/[\s\p{C}]+/gu, " ");
  return line.length > limit ? `${line.slice(0, limit - 1)}…` : line;
}
