import { canonicalJson } from "../model/json.ts";
import type { Coauthor, Identity, Principal } from "./identity.ts";

/** An identity and its own coauthors, as the coauthors of another. */
export function asCoauthors(identity: Identity | undefined, part: string): Coauthor[] {
  if (!identity) return [];
  const { coauthors = [], causedBy: _causedBy, ...principal } = identity;
  return [{ ...principal, part }, ...coauthors];
}

/** `by`, narrowed to what the others may do too. An admin of every namespace can issue any token, and so narrows nothing. */
export function together(by: Identity, others: readonly Coauthor[]): Identity {
  const coauthors = distinct([...(by.coauthors ?? []), ...others]).filter((other) => rightsOf(other) !== rightsOf(by));
  return { ...by, coauthors: coauthors.length > 0 ? coauthors : undefined };
}

/** Those who narrow anything, each once. */
export function distinct(coauthors: readonly Coauthor[]): Coauthor[] {
  const narrowing = coauthors.filter(({ role, namespaces }) => role !== "admin" || namespaces);
  return narrowing.filter((one, index) => narrowing.findIndex((other) => rightsOf(other) === rightsOf(one)) === index);
}

export function alsoCausedBy(by: Identity, names: readonly string[]): Identity {
  const causedBy = [...new Set([...(by.causedBy ?? []), ...names])].filter((name) => name !== by.subject);
  return { ...by, causedBy: causedBy.length > 0 ? causedBy : undefined };
}

/** The names of all who caused what an identity does, its own first. */
export function namesOf({ subject, causedBy = [] }: Identity): string[] {
  return [subject, ...causedBy];
}

/** Equal for two identities that may do the same, whichever tokens they came by. */
export function sameRights(left: Identity | undefined, right: Identity | undefined): boolean {
  const all = (identity?: Identity) => identity && [identity, ...(identity.coauthors ?? [])].map(rightsOf).join();
  return all(left) === all(right);
}

function rightsOf({ subject, groups, role, namespaces }: Principal): string {
  return canonicalJson([subject, groups, role, namespaces ?? null]);
}
