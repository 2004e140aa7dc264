import { authorize, hasRole, type Identity } from "../auth/identity.ts";
import { isRevoked } from "../auth/revocations.ts";
import { signaturesMatch } from "../auth/signatures.ts";
import { actingAs, isTokenValid, type KnownToken } from "../auth/tokens.ts";
import { audit } from "../delivery/state/audit.ts";
import { command, type Head, type HeadRef, requireHead } from "../delivery/state/head.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { timestamp } from "../model/clock.ts";
import { ConflictError, ForbiddenError, NotFoundError, UnauthorizedError } from "../model/errors.ts";
import { type GateRef, gatePath } from "../model/gate-path.ts";
import { randomId } from "../model/ids.ts";
import { requireGate } from "../workflow/commands.ts";
import { type Gate, type GateLink, openGates } from "../workflow/run.ts";
import { checkApprover } from "./gates.ts";

/** Links are kept in the head, which must stay small. */
const MAX_LINKS = 200;
const MAKE_ANOTHER = "`skysail approval link` makes another";

/** What a link's URL holds, under a signature. */
interface Grant {
  /** Absent from links that were made before links were stored. */
  id?: string;
  subject: string;
  groups: string[];
  expiresAt: number;
}

export interface LinkRequest {
  /** Left out, the link is the caller's own. A link for someone else takes an admin. */
  approver?: Pick<Identity, "subject" | "groups">;
  ttlMs: number;
}

function describeLink({ step }: Gate, { id, subject, issuedBy, expiresAt }: GateLink) {
  return { id, step, subject, issuedBy, expiresAt: timestamp(expiresAt) };
}
export type LinkView = ReturnType<typeof describeLink>;

/** A URL with which one person can decide one gate without a token. It lasts no longer than the token that asks for it. */
export async function issueLink(
  services: CoreServices,
  token: KnownToken,
  ref: GateRef,
  origin: string,
  { approver, ttlMs }: LinkRequest,
): Promise<LinkView & { url: string }> {
  const by = actingAs(token);
  if (approver) authorize(by, "admin");
  else authorize(by, "approver", ref.namespace);
  const { subject, groups } = approver ?? by;
  const [id, expiresAt] = [randomId(6), Math.min(services.now() + ttlMs, token.expiresAt)];
  const grant: Grant = { id, subject, groups, expiresAt };
  const link: GateLink = { id, subject, issuedBy: by.subject, tokenKey: token.key, expiresAt };
  const { run } = await command(services, ref, (head) => {
    const gate = requireGate(head.run, ref.gate);
    if (!openGates(head.run).includes(gate)) throw new ConflictError(`step ${gate.step} is no longer waiting`);
    checkApprover(head, gate, identityOf(grant, ref), "reject");
    const others = (gate.links ?? []).filter((other) => other.expiresAt > services.now());
    if (others.length >= MAX_LINKS)
      throw new ConflictError(`step ${gate.step} has ${MAX_LINKS} links; revoke some, or decide with a token`);
    gate.links = [...others, link];
    audit(head, by.subject, services.now(), "issue-link", detailOf(gate, link));
  });
  const payload = Buffer.from(JSON.stringify(grant)).toString("base64url");
  const url = `${origin}/approvals/${gatePath(ref)}?grant=${payload}.${await signatureOf(services, ref, payload)}`;
  return { url, ...describeLink(requireGate(run, ref.gate), link) };
}

/** The links of the present run that still work. Their URLs are not kept, so a list lets nobody decide. */
export async function listLinks(services: CoreServices, by: Identity, ref: HeadRef): Promise<LinkView[]> {
  authorize(by, "viewer", ref.namespace);
  const links = linksOf(await requireHead(services, ref)).filter(({ link }) => link.expiresAt > services.now());
  const valid = await Promise.all(links.map(({ link }) => isTokenValid(services, link.tokenKey)));
  return links.filter((_link, index) => valid[index]).map(({ gate, link }) => describeLink(gate, link));
}

/** For the link's approver, its issuer, and the namespace's admins. A decision that it has made stands. */
export async function revokeLink(services: CoreServices, by: Identity, ref: HeadRef, id: string): Promise<void> {
  authorize(by, "viewer", ref.namespace);
  await command(services, ref, (head) => {
    const found = linksOf(head).find(({ link }) => link.id === id);
    if (!found)
      throw new NotFoundError(`no link has the id "${id}"; \`skysail approval links ${ref.name}\` shows them`);
    const { gate, link } = found;
    if (![link.subject, link.issuedBy].includes(by.subject) && !hasRole(by, "admin"))
      throw new ForbiddenError(`link ${id} is for ${link.subject}; only they, its issuer or an admin may revoke it`);
    gate.links = gate.links?.filter((other) => other !== link);
    audit(head, by.subject, services.now(), "revoke-link", detailOf(gate, link));
  });
}

/** Whose link this is, and its id. Throws UnauthorizedError, or as a decision would if the gate is gone. */
export async function openLink(
  services: CoreServices,
  ref: GateRef,
  text: string,
): Promise<{ approver: Identity; id?: string }> {
  const [payload = "", signature = ""] = text.split(".");
  if (!signaturesMatch(await signatureOf(services, ref, payload), signature))
    throw new UnauthorizedError("this link is damaged, or is for another gate");
  const grant: Grant = JSON.parse(Buffer.from(payload, "base64url").toString());
  if (grant.expiresAt <= services.now()) throw new UnauthorizedError(`this link has expired; ${MAKE_ANOTHER}`);
  if (!(await isInForce(services, ref, grant)))
    throw new UnauthorizedError(`this link, or the token that made it, has been revoked; ${MAKE_ANOTHER}`);
  return { approver: identityOf(grant, ref), id: grant.id };
}

async function isInForce(services: CoreServices, ref: GateRef, { id, subject }: Grant): Promise<boolean> {
  // Nothing says which token made it, so it ends with any of its approver's.
  if (id === undefined) return !(await isRevoked(services.store, { subject }));
  const { run } = await requireHead(services, ref);
  const link = requireGate(run, ref.gate).links?.find((candidate) => candidate.id === id);
  return link !== undefined && isTokenValid(services, link.tokenKey);
}

function linksOf({ run }: Head) {
  return run.gates.flatMap((gate) => (gate.links ?? []).map((link) => ({ gate, link })));
}

function detailOf({ step }: Gate, { id, subject }: GateLink): string {
  return `step ${step}, for ${subject}, link ${id}`;
}

function signatureOf({ store }: CoreServices, ref: GateRef, payload: string): Promise<string> {
  return store.sign(`link ${gatePath(ref)} ${payload}`);
}

function identityOf({ subject, groups }: Grant, { namespace }: GateRef): Identity {
  return { subject, groups, role: "approver", namespaces: [namespace] };
}
