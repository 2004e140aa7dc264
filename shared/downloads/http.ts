import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { FILE_LIMITS } from "../charts/bundle.ts";
import { shownUrl } from "../charts/source.ts";
import { contentHash } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import { type Outbound, OutboundError, type OutboundResponse } from "../network/outbound.ts";
import { DownloadError } from "./download.ts";
import type { Login } from "./login.ts";

/** A request to the API waits 25 seconds for the worker. */
export const DOWNLOAD_TIMEOUT_MS = 20_000;

export interface Client {
  outbound: Outbound;
  login: Login;
}

const archives = new LRUCache<string, Buffer>({
  maxSize: FILE_LIMITS.archiveBytes,
  sizeCalculation: ({ length }) => length + 1,
});

/** Any whole answer. Throws InvalidInputError. */
export async function send(
  { outbound, login: { authorization, tls } }: Client,
  url: string,
  { accept = "*/*", maxBytes = FILE_LIMITS.archiveBytes }: { accept?: string; maxBytes?: number } = {},
): Promise<OutboundResponse> {
  const headers = { accept, "user-agent": "skysail", ...(authorization && { authorization }) };
  return outbound.request({ url, headers, tls, maxBytes, timeoutMs: DOWNLOAD_TIMEOUT_MS }).catch((error) => {
    if (!(error instanceof OutboundError)) throw error;
    throw error.refused ? new InvalidInputError(error.message) : new DownloadError(error.message);
  });
}

/** The body of an answer that succeeded. Throws DownloadError. */
export function bodyOf({ status, body }: OutboundResponse, url: string, { login }: Client): Buffer {
  if (status === 200) return body;
  const advice = login.authorization ? "; check the credentials" : "; if it is private, name a Secret with credentials";
  throw new DownloadError(`${shownUrl(url)} answered ${status}${status === 401 || status === 403 ? advice : ""}`);
}

/** An archive whose SHA-256 its repository has given. Throws InvalidInputError. */
export async function verified(url: string, digest: string, { login }: Client, get: () => Promise<Buffer>) {
  // Knowing a digest must not be enough to get what someone else has downloaded.
  const key = contentHash([url, digest, login]);
  const archive = archives.get(key) ?? (await get());
  if (createHash("sha256").update(archive).digest("hex") !== digest.replace(/^sha256:/, ""))
    throw new DownloadError(`${shownUrl(url)} does not have the digest that its repository gives for it`);
  archives.set(key, archive);
  return archive;
}
