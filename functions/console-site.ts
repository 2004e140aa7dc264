import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import * as z from "zod";
import { logInToConsole } from "../shared/accounts/logins.ts";
import { endSession, issueCode } from "../shared/auth/console-session.ts";
import type { CoreServices } from "../shared/delivery/state/services.ts";
import { assetPath } from "../shared/model/assets.ts";
import { timestamp } from "../shared/model/clock.ts";
import { NotFoundError } from "../shared/model/errors.ts";
import { closedObject, parseWith } from "../shared/model/schema.ts";
import { describeToken } from "./api/access.ts";
import { bearerToken, type HttpRequest, jsonBody } from "./http/request.ts";
import { type HttpResponse, json, respond, status } from "./http/response.ts";

const SECURITY_HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    // The stylesheet holds its icons as data URLs.
    "img-src 'self' data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join("; "),
  "cross-origin-opener-policy": "same-origin",
  "referrer-policy": "no-referrer",
};
const CONTENT_TYPES: Record<string, string> = {
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
  ".txt": "text/plain; charset=utf-8",
};
/** API Gateway's HTTP APIs compress nothing, so the build does. */
const ENCODINGS = [
  { name: "br", suffix: ".br" },
  { name: "gzip", suffix: ".gz" },
];

const sessionSchema = closedObject({ code: z.string().max(200) });

export function isConsoleRequest({ segments: [first = "console"] }: HttpRequest): boolean {
  return first === "console";
}

/** The console's files, which hold no data and need no token, and its sign-in. */
export async function serveConsole(services: CoreServices, request: HttpRequest): Promise<HttpResponse> {
  const { method, segments } = request;
  const [, folder, ...rest] = segments;
  if (segments.length === 0) return respond(302, "", { location: "/console" });
  if (method === "GET" || method === "HEAD") return folder === "assets" ? asset(rest.join("/"), request) : page();
  switch (`${method} ${segments.join("/")}`) {
    case "POST console/codes": {
      const { code, expiresAt } = await issueCode(services, bearerToken(request));
      return json({ code, expiresAt: timestamp(expiresAt) }, 201);
    }
    case "POST console/session":
      return json(describeToken(await logInToConsole(services, parseWith(sessionSchema, jsonBody(request)).code)), 201);
    case "DELETE console/session":
      await endSession(services, bearerToken(request));
      return status(200, "Deleted", "you are signed out");
    default:
      return status(404, "NotFound", "there is no such route");
  }
}

/** Every page is this one document. It is never cached, since it names the assets of one release. */
async function page(): Promise<HttpResponse> {
  const html = await builtFile("index.html");
  if (!html) throw new NotFoundError("the console is not built; run `npm run build`");
  return respond(200, html.toString(), { "content-type": "text/html; charset=utf-8", ...SECURITY_HEADERS });
}

async function asset(name: string, { headers }: HttpRequest): Promise<HttpResponse & { isBase64Encoded: true }> {
  const type = /^[\w-]{1,100}\.\w+$/.test(name) ? CONTENT_TYPES[extname(name)] : undefined;
  const accepted = (headers["accept-encoding"] ?? "")
    .split(",")
    .filter((choice) => !/;\s*q=0(\.0*)?\s*$/.test(choice))
    .map((choice) => choice.split(";")[0]?.trim());
  const encoding = ENCODINGS.find((candidate) => accepted.includes(candidate.name));
  const content = type && (await builtFile(`assets/${name}${encoding?.suffix ?? ""}`));
  if (!type || !content) throw new NotFoundError("the console has no such file; reload the page");
  const response = respond(200, content.toString("base64"), {
    "content-type": type,
    // An asset's name holds a hash of its content.
    "cache-control": "public, max-age=31536000, immutable",
    vary: "accept-encoding",
    ...(encoding && { "content-encoding": encoding.name }),
    ...SECURITY_HEADERS,
  });
  return { ...response, isBase64Encoded: true };
}

function builtFile(path: string): Promise<Buffer | undefined> {
  return readFile(assetPath("dist/web", path)).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
    return undefined;
  });
}
