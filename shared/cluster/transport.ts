import http from "node:http";
import https from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { isJsonObject, type Json, type JsonObject, parseJson, stringifyJson } from "../model/json.ts";
import { errorMessage } from "../model/problem.ts";
import { ClusterError, type Impersonation } from "./cluster.ts";
import type { Endpoint, EndpointSource } from "./endpoint.ts";
import { isServerFault, type Reply } from "./reply.ts";

const MAX_ATTEMPTS = 4;
const FIRST_BACKOFF_MS = 100;
const IDLE_SOCKET_MS = 60_000;
const MAX_REPLY_BYTES = 64 * 2 ** 20;
const NEVER_SENT = new Set(["ECONNREFUSED", "EAI_AGAIN"]);
const CONNECTION_LOST = new Set(["ECONNRESET", "EPIPE", "ETIMEDOUT"]);

export interface ApiRequest {
  method: "GET" | "POST" | "PATCH" | "DELETE";
  /** Already escaped. */
  path: string;
  query?: Record<string, string | number | boolean | undefined>;
  impersonation?: Impersonation;
  body?: { contentType: string; content: Json };
  /** Set when a second copy would change the object again, so the request is resent only if it had no effect. */
  once?: boolean;
}

/** Sends JSON to one API server over kept-alive connections. */
export class Transport {
  readonly #source: EndpointSource;
  readonly #timeoutMs: number;
  readonly #httpAgent = new http.Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS });
  readonly #httpsAgent = new https.Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS });

  constructor(source: EndpointSource, timeoutMs: number) {
    this.#source = source;
    this.#timeoutMs = timeoutMs;
  }

  /** The last reply, whatever its status. One deadline covers credentials, every attempt and the waits between. */
  async send(request: ApiRequest): Promise<Reply> {
    const controller = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const expired = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        reject(new ClusterError("unreachable", `no answer within ${this.#timeoutMs / 1000} s`));
        controller.abort();
      }, this.#timeoutMs);
    });
    try {
      const deadline = performance.now() + this.#timeoutMs;
      const reply = await Promise.race([this.#sendWithRetries(request, controller.signal, deadline), expired]);
      if (reply.status !== 401) return reply;
      throw new ClusterError("denied", `the credentials were refused (401); ${this.#source.unauthorizedAdvice}`);
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.#httpAgent.destroy();
    this.#httpsAgent.destroy();
  }

  async #sendWithRetries(request: ApiRequest, signal: AbortSignal, deadline: number): Promise<Reply> {
    const identity = request.impersonation && impersonationHeaders(request.impersonation);
    let renewed = false;
    for (let attempt = 1; ; attempt++) {
      const endpoint = await this.#source.current(signal);
      const backoffMs = FIRST_BACKOFF_MS * 2 ** (attempt - 1) * (0.5 + Math.random());
      const mayRetryAfter = (ms: number) => attempt < MAX_ATTEMPTS && performance.now() + ms < deadline;
      let reply: Reply;
      try {
        reply = await this.#exchange({ ...endpoint, headers: { ...endpoint.headers, ...identity } }, request, signal);
      } catch (error) {
        const code = error instanceof Error && "code" in error ? String(error.code) : "";
        const repeatable = NEVER_SENT.has(code) || (CONNECTION_LOST.has(code) && !request.once);
        if (!repeatable || !mayRetryAfter(backoffMs)) {
          throw new ClusterError("unreachable", `${endpoint.server.origin}: ${errorMessage(error) || code}`);
        }
        await sleep(backoffMs, undefined, { signal });
        continue;
      }
      if (reply.status === 401 && this.#source.discard && !renewed) {
        this.#source.discard(endpoint);
        renewed = true;
        continue;
      }
      const waitMs = reply.retryAfterMs + backoffMs;
      const repeatable = reply.status === 429 || (isServerFault(reply) && !request.once);
      if (!repeatable || !mayRetryAfter(waitMs)) return reply;
      await sleep(waitMs, undefined, { signal });
    }
  }

  async #exchange({ server, tls, headers }: Endpoint, request: ApiRequest, signal: AbortSignal): Promise<Reply> {
    const secure = server.protocol === "https:";
    const body = request.body && encode(request.body.content);
    const options: https.RequestOptions = {
      // As for kubectl, a kubeconfig's authority is trusted in its own right, even if it is an intermediate.
      ...(secure
        ? { ...tls, allowPartialTrustChain: tls.ca !== undefined, agent: this.#httpsAgent }
        : { agent: this.#httpAgent }),
      method: request.method,
      // Some gateways serve a cluster under a path prefix.
      path: server.pathname.replace(/\/+$/, "") + request.path + queryString(request.query),
      headers: {
        ...headers,
        accept: "application/json",
        "user-agent": "skysail",
        ...(body && { "content-type": request.body?.contentType, "content-length": body.length }),
      },
      signal,
    };
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      (secure ? https : http).request(server.origin, options, resolve).on("error", reject).end(body);
    });
    const text = await readText(response);
    return {
      status: response.statusCode ?? 0,
      contentType: response.headers["content-type"],
      retryAfterMs: Math.max(0, Number(response.headers["retry-after"]) || 0) * 1000,
      text,
      body: parseObject(text),
    };
  }
}

function impersonationHeaders({ user, groups }: Impersonation): Endpoint["headers"] {
  const asHeader = (name: string) => {
    // HTTP trims a header, which would make this someone else. An empty user would make it Skysail itself.
    if (name === "" || name !== name.trim() || /\p{Cc}/u.test(name)) {
      throw new ClusterError("denied", `${JSON.stringify(name)} cannot be impersonated`);
    }
    return Buffer.from(name).toString("latin1");
  };
  return { "impersonate-user": asHeader(user), "impersonate-group": groups.map(asHeader) };
}

// The server reads an apply as YAML, which refuses these characters or takes them for line breaks.
const UNSAFE_IN_YAML = /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g;

function encode(content: Json): Buffer {
  const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return Buffer.from(stringifyJson(content).replace(UNSAFE_IN_YAML, escaped));
}

function queryString(query: ApiRequest["query"] = {}): string {
  const pairs = Object.entries(query).flatMap(([key, value]) =>
    value === undefined || value === "" ? [] : [`${key}=${encodeURIComponent(value)}`],
  );
  return pairs.length > 0 ? `?${pairs.join("&")}` : "";
}

async function readText(response: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw new Error(`the answer is larger than ${MAX_REPLY_BYTES / 2 ** 20} MiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString("utf8");
}

function parseObject(text: string): JsonObject | undefined {
  try {
    const value = parseJson(text);
    return isJsonObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
