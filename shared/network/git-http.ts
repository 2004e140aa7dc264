import { buffer } from "node:stream/consumers";
import git, { type HttpClient } from "isomorphic-git";
import { errorMessage } from "../model/problem.ts";
import { usableAdvertisement } from "./git-advertisement.ts";
import type { Outbound, OutboundRequest } from "./outbound.ts";

/** Of the compressed tree at the branch head, which is all that is fetched. */
const MAX_PACK_BYTES = 100 * 1024 * 1024;

/** A repository's URL, which may end in a slash, and what is asked of it. */
const ENDPOINT = /^(.*?)\/+(info\/refs(?:\?.*)?|git-(?:upload|receive)-pack)$/;
const PROTOCOL_HEADERS = new Set(["accept", "content-type", "git-protocol"]);

/** Sends isomorphic-git's requests through the address guard. As in Git, a redirect of the first one moves the rest. */
export function gitHttp(
  outbound: Outbound,
  options: Pick<OutboundRequest, "headers" | "tls" | "signal" | "timeoutMs"> = {},
): HttpClient {
  const moved = new Map<string, string>();
  return {
    async request({ url, method, headers, body }) {
      const [, base = url, endpoint = ""] = ENDPOINT.exec(url) ?? [];
      const isDiscovery = endpoint.startsWith("info/refs");
      const target = (!isDiscovery && moved.get(base)) || base;
      const isElsewhere = target !== base && new URL(target).origin !== new URL(base).origin;
      const sent = Object.entries({ ...headers, ...options.headers }).filter(
        ([name]) => !isElsewhere || PROTOCOL_HEADERS.has(name.toLowerCase()),
      );
      const response = await outbound.request({
        ...options,
        url: `${target}/${endpoint}`,
        method,
        headers: Object.fromEntries(sent),
        tls: isElsewhere ? { ca: options.tls?.ca } : options.tls,
        body: body && (await buffer(body)),
        maxBytes: MAX_PACK_BYTES,
      });
      if (isDiscovery) moved.set(base, ENDPOINT.exec(response.url)?.[1] ?? base);
      const answer = isDiscovery && response.status === 200 ? usableAdvertisement(response.body) : response.body;
      return {
        url: response.url,
        method,
        statusCode: response.status,
        statusMessage: "",
        headers: Object.fromEntries(
          Object.entries(response.headers).map(([name, values]) => [name, values.join(", ")]),
        ),
        body: (async function* () {
          yield answer;
        })(),
      };
    },
  };
}

/** The library's messages can quote a whole response, which is not ours to show. */
export function describeGitFailure(error: unknown, loginAdvice: string): string {
  if (error instanceof git.Errors.SmartHttpError) return "the answer is not from a Git server";
  if (error instanceof git.Errors.ParseError) return "the answer is not what a Git server sends";
  if (error instanceof git.Errors.NotFoundError) return "the answer is incomplete";
  if (!(error instanceof git.Errors.HttpError)) return errorMessage(error).slice(0, 300);
  const { statusCode } = error.data;
  if (![401, 403, 404].includes(statusCode)) return `the server answered ${statusCode}`;
  return `the server answered ${statusCode}; check the URL${loginAdvice}`;
}
