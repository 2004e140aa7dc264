import * as z from "zod";
import { decideGate, findGate } from "../shared/approvals/gates.ts";
import { openLink, revokeLink } from "../shared/approvals/links.ts";
import { gatePage, PAGE_HEADERS, revokedPage, tokenPage } from "../shared/approvals/page.ts";
import { receiveClick } from "../shared/approvals/slack.ts";
import { authorize, type Identity } from "../shared/auth/identity.ts";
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

type Form = Record<string, string | undefined>;

function tokenOf(request: HttpRequest, form?: Form): string | undefined {
  return bearerToken(request) ?? form?.token?.trim();
}

export function createHandler(services: CoreServices) {
  const { privateGatePages } = services.settings;

  /** A token comes before a link. */
  async function callerOf(ref: GateRef, request: HttpRequest, form?: Form): Promise<Identity> {
    const [token, grant] = [tokenOf(request, form), request.query.get("grant")];
    return grant && !token ? (await openLink(services, ref, grant)).approver : authenticate(services, token);
  }

  async function authorizeView(ref: GateRef, request: HttpRequest, form?: Form): Promise<void> {
    if (privateGatePages) authorize(await callerOf(ref, request, form), "viewer", ref.namespace);
  }

  async function decide(ref: GateRef, request: HttpRequest, form?: Form): Promise<void> {
    const by = await callerOf(ref, request, form);
    const { decision, comment } = parseWith(decisionSchema, form ?? jsonBody(request));
    await decideGate(services, by, ref, {
      verdict: decision,
      comment: comment || undefined,
      via: tokenOf(request, form) ? undefined : "link",
    });
  }

  /** Does what a form asks, and shows the gate as it then stands, with whatever went wrong. */
  async function page(ref: GateRef, request: HttpRequest, form?: Form) {
    const [token, grant] = [tokenOf(request, form), request.query.get("grant")];
    let failure: unknown;
    const succeeds = (work: Promise<unknown>) => work.then(() => true, keep);
    const keep = (error: unknown) => {
      if (!refusal(error)) throw error;
      failure = error;
      return undefined;
    };
    const answer = (html: string, code = refusal(failure)?.statusCode ?? 200) => respond(code, html, PAGE_HEADERS);

    const link = grant ? await openLink(services, ref, grant).catch(keep) : undefined;
    if (form && token) failure = undefined;
    if (!link && !(await succeeds(authorizeView(ref, request, form))))
      return answer(tokenPage(token || grant ? errorMessage(failure) : undefined));
    if (form?.revoke) {
      if (link?.id && (await succeeds(revokeLink(services, link.approver, ref, link.id)))) return answer(revokedPage());
    } else if (form && (form.decision !== undefined || !privateGatePages)) {
      await succeeds(decide(ref, request, form));
    }
    const gate = await findGate(services, ref, request.origin);
    if (!gate) return answer(gatePage(gate), form && failure ? undefined : 404);
    return answer(
      gatePage(gate, {
        link: link && { approver: link.approver.subject, revocable: link.id !== undefined },
        error: failure ? errorMessage(failure) : undefined,
      }),
    );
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
    if (method !== "POST") {
      if (headers.accept !== "application/json") return page(ref, request);
      await authorizeView(ref, request);
      return asJson(ref, request);
    }
    // curl sends JSON under the form's content type unless told otherwise.
    if (headers["content-type"]?.includes("x-www-form-urlencoded") && !/^\s*\{/.test(body.toString())) {
      return page(ref, request, Object.fromEntries(new URLSearchParams(body.toString())));
    }
    await decide(ref, request);
    return asJson(ref, request);
  });
}

export const handler = onLambda(coreServices, createHandler);
