import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { parse as parseYaml } from "yaml";
import { type Json, parseJson, stringifyJson } from "../../../shared/model/json.ts";
import { errorMessage } from "../../../shared/model/problem.ts";
import { ApiError, badRequest, unknownPath, unsupported } from "./api-error.ts";
import { describeApi, kindsAt } from "./discovery.ts";
import { decodeProtobuf } from "./protobuf.ts";
import { parseTarget, servedKinds } from "./target.ts";
import { type Answer, type Simulation, serveTarget } from "./verbs.ts";

const MAX_BODY_BYTES = 3 * 2 ** 20;
const HEALTH_PATHS = ["/healthz", "/livez", "/readyz"];

/** Answers one HTTP request. Never rejects. */
export async function respond(
  simulation: Simulation,
  token: string,
  request: IncomingMessage,
  response: ServerResponse,
) {
  const { code, body } = await answer(simulation, token, request).catch((error: unknown): Answer => {
    const refusal = error instanceof ApiError ? error : new ApiError(500, "InternalError", errorMessage(error));
    return { code: refusal.code, body: refusal.status };
  });
  const indent = /^(curl|Wget|Mozilla)\//.test(request.headers["user-agent"] ?? "") ? 2 : undefined;
  if (typeof body === "string") response.writeHead(code, { "content-type": "text/plain" }).end(body);
  else response.writeHead(code, { "content-type": "application/json" }).end(`${stringifyJson(body, indent)}\n`);
}

async function answer(simulation: Simulation, token: string, request: IncomingMessage): Promise<Answer> {
  const { method = "GET", headers } = request;
  if (HEALTH_PATHS.includes(request.url ?? "")) return { code: 200, body: "ok" };
  if (!isAuthorized(headers.authorization ?? "", token)) {
    throw new ApiError(401, "Unauthorized", 'send the sandbox\'s token as "Authorization: Bearer TOKEN"');
  }
  const bytes = await readBody(request);
  const url = new URL(`http://sandbox${request.url}`);
  const segments = url.pathname.split("/").filter(Boolean).map(decodeSegment);
  const kinds = servedKinds(simulation.state);

  const rootLength = segments[0] === "api" ? 2 : 3;
  const root = `/${segments.slice(0, rootLength).join("/")}`;
  const target = parseTarget(kindsAt(kinds, root), segments.slice(rootLength));
  if (target) {
    const contentType = headers["content-type"]?.split(";")[0]?.trim().toLowerCase() ?? "";
    const userAgent = headers["user-agent"] ?? "";
    const body = parseBody(bytes, contentType);
    return serveTarget(simulation, target, { method, query: url.searchParams, contentType, userAgent, body });
  }
  const description = describeApi(kinds, `/${segments.join("/")}`);
  if (!description) throw unknownPath();
  if (method !== "GET") throw unsupported(`${method} on this path`);
  return { code: 200, body: description };
}

function isAuthorized(header: string, token: string): boolean {
  const [, scheme = "", value = ""] = /^(bearer|basic) +(.*)$/i.exec(header) ?? [];
  const password = () => Buffer.from(value, "base64").toString().replace(/^.*?:/, "");
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(scheme.toLowerCase() === "basic" ? password() : value), digest(token));
}

function decodeSegment(segment: string): string {
  try {
    const decoded = decodeURIComponent(segment);
    if (!decoded.includes("/")) return decoded;
  } catch {
    // Refused below.
  }
  throw badRequest(`"${segment}" is not a valid part of a path`);
}

async function readBody(request: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    // The rest is still read, so that the client gets the answer and not a broken connection.
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw new ApiError(413, "RequestEntityTooLarge", `the limit is ${MAX_BODY_BYTES} bytes`);
  return Buffer.concat(chunks);
}

function parseBody(bytes: Buffer, contentType: string): Json {
  if (bytes.length === 0) return null;
  if (contentType === "application/vnd.kubernetes.protobuf") return decodeProtobuf(bytes);
  const text = new TextDecoder().decode(bytes);
  try {
    return parseJson(text);
  } catch {
    if (!contentType.endsWith("yaml")) throw badRequest("the body is not valid JSON");
  }
  try {
    return parseJson(stringifyJson(parseYaml(text, { version: "1.1", intAsBigInt: true, logLevel: "error" })));
  } catch {
    throw badRequest("the body is not one valid YAML document");
  }
}
