import { buffer } from "node:stream/consumers";
import git, { type HttpClient } from "isomorphic-git";
import { errorMessage } from "../model/problem.ts";
import type { Outbound, OutboundRequest } from "./outbound.ts";

/** Of the compressed tree at the branch head, which is all that is fetched. */
const MAX_PACK_BYTES = 100 * 1024 * 1024;

/** Sends isomorphic-git's requests through the address guard. */
export function gitHttp(
  outbound: Outbound,
  options: Pick<OutboundRequest, "headers" | "tls" | "signal" | "timeoutMs"> = {},
): HttpClient {
  return {
    async request({ url, method, headers, body }) {
      const response = await outbound.request({
        ...options,
        url,
        method,
        headers: { ...headers, ...options.headers },
        body: body && (await buffer(body)),
        maxBytes: MAX_PACK_BYTES,
      });
      return {
        url: response.url,
        method,
        statusCode: response.status,
        statusMessage: "",
        headers: Object.fromEntries(
          Object.entries(response.headers).map(([name, values]) => [name, values.join(", ")]),
        ),
        body: (async function* () {
          yield response.body;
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
