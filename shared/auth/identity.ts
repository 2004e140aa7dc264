import * as z from "zod";
import { ForbiddenError } from "../model/errors.ts";
import { dnsLabelSchema } from "../model/object.ts";
import { optional } from "../model/schema.ts";

/** Each role may do what those before it may. */
export const ROLES = ["viewer", "approver", "developer", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** Subjects and groups go into impersonation headers and pages, so they hold no control characters. */
export const principalNameSchema = z
  .string()
  .regex(/^[^\p{C}\s](?:[^\p{C}]{0,254}[^\p{C}\s])?$/u, "expected one line of at most 256 characters");

export const grantFields = {
  groups: optional(z.array(principalNameSchema)),
  role: z.enum(ROLES),
  namespaces: optional(z.array(dnsLabelSchema).min(1)),
};

/** One person, pipeline or source, and what it may do. */
export interface Principal {
  subject: string;
  groups: string[];
  role: Role;
  /** Every namespace when left out. */
  namespaces?: string[];
  /** The id of the token behind it, so that what it leaves running can end with that token. */
  credential?: string;
}

/** Someone whose work is part of what another is doing. */
export interface Coauthor extends Principal {
  /** What they did, for messages: "wrote Workflow shop/release". */
  part: string;
  /** It stands for the author of something stored before authors were, and no cluster knows it. */
  unrecorded?: true;
}

/** Who is acting. */
export interface Identity extends Principal {
  /** The identity may do only what each of these may too. */
  coauthors?: Coauthor[];
  /** Others who caused what it does: subjects, and the e-mail addresses of commits. */
  causedBy?: string[];
}

function partiesOf(identity: Identity): (Principal & Partial<Coauthor>)[] {
  return [identity, ...(identity.coauthors ?? [])];
}

export function canReach(identity: Identity, namespace: string): boolean {
  return partiesOf(identity).every(({ namespaces }) => namespaces?.includes(namespace) ?? true);
}

export function hasRole(identity: Identity, role: Role): boolean {
  return partiesOf(identity).every((party) => ROLES.indexOf(party.role) >= ROLES.indexOf(role));
}

/** Such as `ann, who wrote Workflow shop/release,`. */
export function describeParty({ subject, part }: Principal & Partial<Coauthor>): string {
  return part ? `${subject}, who ${part},` : subject;
}

/** Throws ForbiddenError unless the identity has the role in the namespace, or in all of them if none is given. */
export function authorize(identity: Identity, role: Role, namespace?: string): void {
  for (const party of partiesOf(identity)) {
    const { namespaces } = party;
    if (ROLES.indexOf(party.role) < ROLES.indexOf(role))
      throw new ForbiddenError(`${describeParty(party)} has the role ${party.role}, and this needs ${role}`);
    if (!namespaces || (namespace !== undefined && namespaces.includes(namespace))) continue;
    const needed = namespace === undefined ? "every namespace" : `namespace ${namespace}`;
    throw new ForbiddenError(
      `${describeParty(party)} is limited to ${namespaces.join(", ")}, and this needs ${needed}`,
    );
  }
}
