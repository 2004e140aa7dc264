import type { Principal } from "../../../shared/auth/identity.ts";
import { STAGING } from "../wishes.ts";

/** A subject. It is also the address on that person's commits. */
export type Person = string;

export const ADMIN = "ada@example.invalid";
/** May write to every cluster, and to no rule. */
export const DEVELOPER = "dev@example.invalid";
/** A developer of one namespace, whom the clusters' RBAC keeps out of production. */
export const INTERN = "ian@example.invalid";
/** Writes nothing, and so can pass any gate. */
export const APPROVER = "pat@example.invalid";
export const SOURCE = "skysail:source:apps";

export const WRITERS = [ADMIN, DEVELOPER, INTERN];

export const PRINCIPALS: Principal[] = [
  { subject: ADMIN, groups: [], role: "admin" },
  { subject: DEVELOPER, groups: [], role: "developer" },
  { subject: INTERN, groups: [], role: "developer", namespaces: ["default"] },
  { subject: APPROVER, groups: [], role: "approver" },
];

/** The clusters' RBAC. The intern can read one production cluster, so that only a write or its dry run is refused there. */
export function rbacAllows(user: Person, cluster: string, access: "read" | "write"): boolean {
  if (user === INTERN) return cluster === STAGING || (cluster === "east" && access === "read");
  return [ADMIN, DEVELOPER, SOURCE].includes(user);
}
