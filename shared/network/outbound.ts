import { lookup } from "node:dns/promises";
import { request as httpRequest, type IncomingMessage, validateHeaderName, validateHeaderValue } from "node:http";
import { request as httpsRequest } from "node:https";
import { isIP, type LookupFunction } from "node:net";
import { requireTimeLeft } from "../model/invocation.ts";
import { errorMessage } from "../model/problem.ts";
import { type NetworkPolicy, refusalOf } from "./addresses.ts";

const DEFAULT_TIMEOUT_MS = 30_000;
const DEFAULT_MAX_BYTES = 4 * 1024 * 1024;
const MAX_REDIRECTS = 5;
/** The only headers that follow a redirect to another origin: any other could be a credential. */
const PUBLIC_HEADERS = new Set(["accept", "content-type", "user-agent", "idempotency-key"]);

export interface OutboundRequest {
  url: string;
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  tls?: { ca?: string; cert?: string; key?: string; rejectUnauthorized?: boolean };
  /** For the whole exchange, redirects included. */
  timeoutMs?: number;
  maxBytes?: number;
  signal?: AbortSignal;
}

export interface OutboundResponse {
  /** After redirects. */
  url: string;
  status: number;
  headers: Record<string, string[]>;
  body: Buffer;
}

/** Thrown when a request gets no whole answer. The message names the host only: a URL's path can be a secret. */
export class OutboundError extends Error {
  override name = "OutboundError";
  /** Trying again cannot help. */
  readonly refused: boolean;

  constructor(message: string, refused: boolean) {
    super(message);
    this.refused = refused;
  }
}

/** The one way out to addresses that users choose. */
export class Outbound {
  readonly #policy: NetworkPolicy;
  readonly #lookUp: (host: string) => Promise<{ address: string; family: number }[]>;

  constructor(policy: NetworkPolicy, lookUp = (host: string) => lookup(host, { all: true })) {
    this.#policy = policy;
    this.#lookUp = lookUp;
  }

  /** The addresses of a host, once each has passed the policy. Connect to these, so that DNS cannot change its answer. */
  async resolve(hostname: string, signal?: AbortSignal): Promise<{ address: string; family: number }[]> {
    const host = hostname.replace(/^\[|\]$/g, "");
    const addresses = isIP(host)
      ? [{ address: host, family: isIP(host) }]
      : await unlessAborted(this.#lookUp(host), signal);
    requireTimeLeft();
    for (const { address } of addresses) {
      const refusal = refusalOf(address, this.#policy);
      if (refusal) throw new OutboundError(`refusing to connect to ${host}: it is ${refusal}`, true);
    }
    return addresses;
  }

  async request(request: OutboundRequest): Promise<OutboundResponse> {
    const timeoutMs = request.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const timeout = AbortSignal.timeout(Math.ceil(timeoutMs));
    let current = { ...request, signal: request.signal ? AbortSignal.any([timeout, request.signal]) : timeout };
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const url = parseUrl(current.url);
      const response = await this.#exchange(url, current).catch((error) => {
        if (error instanceof OutboundError) throw error;
        const cause = timeout.aborted ? `no answer within ${timeoutMs / 1000}s` : errorMessage(error) || error.code;
        throw new OutboundError(`request to ${url.host} failed: ${cause}`, false);
      });
      const [location] = response.headers.location ?? [];
      if (![301, 302, 303, 307, 308].includes(response.status) || !location) return response;
      current = redirected(current, url, parseUrl(location, url), response.status);
    }
    throw new OutboundError(`request to ${parseUrl(request.url).host} was redirected too often`, true);
  }

  async #exchange(url: URL, request: OutboundRequest): Promise<OutboundResponse> {
    const { method = "GET", body, tls, signal, maxBytes = DEFAULT_MAX_BYTES } = request;
    const headers = headersOf(request);
    const pinned = pinnedTo(await this.resolve(url.hostname, signal));
    const options = { method, headers, signal, lookup: pinned, autoSelectFamily: true, agent: false, ...tls };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options, resolve).on("error", reject).end(body);
    });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response) {
      size += chunk.length;
      if (size > maxBytes)
        throw new OutboundError(
          `the answer from ${url.host} is over ${maxBytes / 2 ** 20} MiB, which is the limit`,
          true,
        );
      chunks.push(chunk);
    }
    const received = response.headersDistinct as Record<string, string[]>;
    return { url: url.href, status: response.statusCode ?? 0, headers: { ...received }, body: Buffer.concat(chunks) };
  }
}

/** A DNS lookup with a fixed answer, for a connection with `autoSelectFamily`. */
export function pinnedTo(addresses: { address: string; family: number }[]): LookupFunction {
  return (_host, _options, answer) => process.nextTick(answer, null, addresses);
}

/** A DNS lookup cannot be cancelled, only abandoned. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}

function headersOf({ headers = {}, body }: OutboundRequest): Record<string, string> {
  for (const [name, value] of Object.entries(headers)) {
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    } catch {
      throw new OutboundError(`the header ${JSON.stringify(name)} holds a character that HTTP does not allow`, true);
    }
  }
  // Node leaves the length out for GET and DELETE, and a server would take the body for the next request.
  return body === undefined ? headers : { ...headers, "content-length": String(Buffer.byteLength(body)) };
}

function parseUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw new OutboundError("the URL must start with http:// or https://", true);
}

function redirected<T extends OutboundRequest>(request: T, from: URL, to: URL, status: number): T {
  if (from.protocol === "https:" && to.protocol === "http:") {
    throw new OutboundError(`${from.host} redirected from HTTPS to plain HTTP`, true);
  }
  const sameOrigin = from.origin === to.origin;
  const headers = Object.entries(request.headers ?? {}).filter(
    ([name]) => sameOrigin || PUBLIC_HEADERS.has(name.toLowerCase()),
  );
  return {
    ...request,
    url: to.href,
    headers: Object.fromEntries(headers),
    tls: sameOrigin ? request.tls : { ca: request.tls?.ca },
    ...(status < 307 && request.method !== "HEAD" && { method: "GET", body: undefined }),
  };
}
