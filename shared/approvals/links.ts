import { authorize, type Identity } from "../auth/identity.ts";
import { signaturesMatch } from "../auth/signatures.ts";
import { audit } from "../delivery/state/audit.ts";
import { command } from "../delivery/state/head.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { timestamp } from "../model/clock.ts";
import { ConflictError, UnauthorizedError } from "../model/errors.ts";
import { type GateRef, gatePath } from "../model/gate-path.ts";
import { requireGate } from "../workflow/commands.ts";
import { openGates } from "../workflow/run.ts";
import { checkApprover } from "./gates.ts";

interface Grant {
  subject: string;
  groups: string[];
  expiresAt: number;
}

export interface LinkRequest {
  /** Left out, the link is the caller's own. A link for someone else takes an admin. */
  holder?: Pick<Identity, "subject" | "groups">;
  ttlMs: number;
}

/** A URL with which one person can decide one gate, without a token, until it expires. */
export async function issueLink(
  services: CoreServices,
  by: Identity,
  ref: GateRef,
  origin: string,
  { holder, ttlMs }: LinkRequest,
) {
  if (holder) authorize(by, "admin");
  else authorize(by, "approver", ref.namespace);
  const { subject, groups } = holder ?? by;
  const grant: Grant = { subject, groups, expiresAt: services.now() + ttlMs };
  await command(services, ref, (head) => {
    const gate = requireGate(head.run, ref.gate);
    if (!openGates(head.run).includes(gate)) throw new ConflictError(`step ${gate.step} is no longer waiting`);
    checkApprover(head, gate, identityOf(grant, ref), "reject");
    audit(head, by.subject, services.now(), "issue-link", `step ${gate.step}, for ${subject}`);
  });
  const payload = Buffer.from(JSON.stringify(grant)).toString("base64url");
  const url = `${origin}/approvals/${gatePath(ref)}?grant=${payload}.${await signatureOf(services, ref, payload)}`;
  return { url, subject, expiresAt: timestamp(grant.expiresAt) };
}

/** Whose link this is. Throws UnauthorizedError. */
export async function holderOfLink(services: CoreServices, ref: GateRef, text: string): Promise<Identity> {
  const [payload = "", signature = ""] = text.split(".");
  if (!signaturesMatch(await signatureOf(services, ref, payload), signature))
    throw new UnauthorizedError("this link is damaged, or is for another gate");
  const grant: Grant = JSON.parse(Buffer.from(payload, "base64url").toString());
  if (grant.expiresAt <= services.now())
    throw new UnauthorizedError("this link has expired; `skysail approval link` makes another");
  return identityOf(grant, ref);
}

function signatureOf({ store }: CoreServices, ref: GateRef, payload: string): Promise<string> {
  return store.sign(`link ${gatePath(ref)} ${payload}`);
}

function identityOf({ subject, groups }: Grant, { namespace }: GateRef): Identity {
  return { subject, groups, role: "approver", namespaces: [namespace] };
}
