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

/** Who is acting. */
export interface Identity {
  subject: string;
  groups: string[];
  role: Role;
  /** Every namespace when left out. */
  namespaces?: string[];
  /** The id of the token behind it, so that what it leaves running can end with that token. */
  credential?: string;
}

export function canReach({ namespaces }: Identity, namespace: string): boolean {
  return namespaces?.includes(namespace) ?? true;
}

export function hasRole(identity: Identity, role: Role): boolean {
  return ROLES.indexOf(identity.role) >= ROLES.indexOf(role);
}

/** Throws ForbiddenError unless the identity has the role in the namespace, or in all of them if none is given. */
export function authorize(identity: Identity, role: Role, namespace?: string): void {
  if (!hasRole(identity, role)) {
    throw new ForbiddenError(`${identity.subject} has the role ${identity.role}, and this needs ${role}`);
  }
  if (namespace === undefined ? identity.namespaces === undefined : canReach(identity, namespace)) return;
  const needed = namespace === undefined ? "every namespace" : `namespace ${namespace}`;
  throw new ForbiddenError(
    `${identity.subject} is limited to ${identity.namespaces?.join(", ")}, and this needs ${needed}`,
  );
}
