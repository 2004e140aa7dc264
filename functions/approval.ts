import * as z from "zod";
import { decideGate, findGate } from "../shared/approvals/gates.ts";
import { holderOfLink } from "../shared/approvals/links.ts";
import { gatePage, PAGE_HEADERS } from "../shared/approvals/page.ts";
import { receiveClick } from "../shared/approvals/slack.ts";
import { authenticate } from "../shared/auth/tokens.ts";
import type { CoreServices } from "../shared/delivery/state/services.ts";
import { NotFoundError } from "../shared/model/errors.ts";
import { type GateRef, parseGatePath } from "../shared/model/gate-path.ts";
import { errorMessage } from "../shared/model/problem.ts";
import { optional, parseWith } from "../shared/model/schema.ts";
import { coreServices, onLambda } from "./core-services.ts";
import { httpHandler } from "./http/handler.ts";
import { bearerToken, type HttpRequest, jsonBody } from "./http/request.ts";
import { json, refusal, respond } from "./http/response.ts";

const decisionSchema = z.object({ decision: z.enum(["approve", "reject"]), comment: optional(z.string().max(1000)) });

export function createHandler(services: CoreServices) {
  async function decide(ref: GateRef, request: HttpRequest, form?: Record<string, string>): Promise<void> {
    const [token, grant] = [bearerToken(request) ?? form?.token?.trim(), request.query.get("grant")];
    const by = grant && !token ? await holderOfLink(services, ref, grant) : await authenticate(services, token);
    const { decision, comment } = parseWith(decisionSchema, form ?? jsonBody(request));
    await decideGate(services, by, ref, {
      verdict: decision,
      comment: comment || undefined,
      via: token ? undefined : "link",
    });
  }

  /** Runs `action`, and shows the gate as it then stands, with whatever went wrong. */
  async function page(ref: GateRef, { origin, query }: HttpRequest, action?: () => Promise<void>) {
    const grant = query.get("grant");
    let holder: string | undefined;
    let failure: unknown;
    const keep = (error: unknown) => {
      if (!refusal(error)) throw error;
      failure = error;
      return undefined;
    };
    if (grant) holder = (await holderOfLink(services, ref, grant).catch(keep))?.subject;
    await action?.().then(() => (failure = undefined), keep);
    const gate = await findGate(services, ref, origin);
    const error = gate && failure ? errorMessage(failure) : undefined;
    return respond(refusal(failure)?.statusCode ?? (gate ? 200 : 404), gatePage(gate, { holder, error }), PAGE_HEADERS);
  }

  async function asJson(ref: GateRef, { origin }: HttpRequest) {
    const gate = await findGate(services, ref, origin);
    if (!gate) throw new NotFoundError("this gate belongs to a run that has been replaced");
    return json(gate);
  }

  return httpHandler(services.log, async (request) => {
    const {
      method,
      headers,
      body,
      segments: [, ...path],
    } = request;
    if (method === "POST" && path.join("/") === "slack") {
      await receiveClick(services, headers, body);
      return respond(200, "", {});
    }
    const ref = parseGatePath(path);
    if (!ref) throw new NotFoundError("this is not an approval link");
    // Mail scanners and chat previews fetch links, so only a POST decides.
    if (method !== "POST") return headers.accept === "application/json" ? asJson(ref, request) : page(ref, request);
    // curl sends JSON under the form's content type unless told otherwise.
    if (headers["content-type"]?.includes("x-www-form-urlencoded") && !/^\s*\{/.test(body.toString())) {
      return page(ref, request, () => decide(ref, request, Object.fromEntries(new URLSearchParams(body.toString()))));
    }
    await decide(ref, request);
    return asJson(ref, request);
  });
}

export const handler = onLambda(coreServices, createHandler);
