import { printable } from "../shared/model/printable.ts";
import { forgetToken, storedToken } from "./token.ts";

/** Thrown when a request fails. `code` is 0 if the server gave no answer. */
export class ApiError extends Error {
  override name = "ApiError";
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

export interface List<T> {
  items: T[];
}

export interface Named {
  namespace: string;
  name: string;
}

const TIMEOUT_MS = 35_000;

export function joinPath(base: string, segments: readonly string[]): string {
  return [base, ...segments.map(encodeURIComponent)].join("/");
}

export function skysailPath(...segments: string[]): string {
  return joinPath("/apis/skysail.dev/v1alpha1", segments);
}

export function applicationPath({ namespace, name }: Named, subresource: string): string {
  return joinPath("/apis/core.oam.dev/v1beta1", ["namespaces", namespace, "applications", name, subresource]);
}

/** Every page draws its text from here, so none can show a character that reorders or hides its neighbours. */
function parsePrintable(json: string) {
  return JSON.parse(json, (_key, value) => (typeof value === "string" ? printable(value) : value));
}

/** The type argument says what the route returns; it is not checked. A refused token ends the session. */
export async function send<T>(method: string, path: string, body?: object, token = storedToken()): Promise<T> {
  const response = await fetch(path, {
    method,
    headers: {
      accept: "application/json",
      "content-type": "application/json",
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new ApiError(0, "The server does not answer. Check your connection, and that Skysail is running.");
  });
  const answer: { message?: string } | undefined = await response
    .text()
    .then(parsePrintable)
    .catch(() => undefined);
  if (response.ok && answer) return answer as T;
  if (response.status === 401 && token && token === storedToken())
    forgetToken("Your session has ended: its token has expired or was revoked.");
  throw new ApiError(response.status, answer?.message ?? `The server answered ${response.status}.`);
}

export function asApiError(error: unknown): ApiError {
  return error instanceof ApiError ? error : new ApiError(0, String(error));
}
