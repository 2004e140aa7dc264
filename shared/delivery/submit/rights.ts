import { authorize, hasRole, type Identity } from "../../auth/identity.ts";
import { DEFINITION_KINDS } from "../../model/definition.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { idOf, isRuleKind, isRunnableKind, isSystemKind, type OamKind, type OamRef } from "../../model/kinds.ts";
import { SYSTEM_NAMESPACE } from "../../model/object.ts";
import type { Problem } from "../../model/problem.ts";
import { isSharedType } from "../../render/catalog.ts";
import { reservationOf } from "../../render/reserved-types.ts";
import type { AdmissionServices, CoreServices } from "../state/services.ts";
import { objectsOf, tableLayer } from "../state/stored-objects.ts";

/** It takes an admin to change a rule, or a definition that serves every namespace. */
export function authorizeWrite(by: Identity, { kind, namespace }: { kind: OamKind; namespace: string }): void {
  const guarded = isRuleKind(kind) || (namespace === SYSTEM_NAMESPACE && isSystemKind(kind));
  authorize(by, guarded ? "admin" : "developer", namespace);
}

/** Throws ForbiddenError if an admin stored this definition, a rule relies on it, and `by` is no admin. */
export async function authorizeReplacement({ store }: CoreServices, by: Identity, ref: OamRef): Promise<void> {
  const { kind } = ref;
  if (isRunnableKind(kind) || !kind.endsWith("Definition") || hasRole(by, "admin")) return;
  const author = (await store.records.get(objectsOf(kind), idOf(ref)))?.author;
  const reason = author && hasRole(author, "admin") && (await reservationOf([tableLayer(store)], ref));
  if (reason) throw new ForbiddenError(`it takes an admin to change ${kind} ${idOf(ref)}: ${reason}`);
}

/** Warns of a definition that nothing will use, because it would hide a type that a rule relies on. */
export async function checkReservation(services: AdmissionServices, by: Identity, ref: OamRef): Promise<Problem[]> {
  await authorizeReplacement(services, by, ref);
  const kind = DEFINITION_KINDS.find((candidate) => candidate === ref.kind);
  const layers = [tableLayer(services.store)];
  if (!kind || ref.namespace === SYSTEM_NAMESPACE || !(await isSharedType({ ...services, layers }, kind, ref.name)))
    return [];
  const reason = await reservationOf(layers, ref);
  return reason ? [{ path: ["metadata", "name"], message: `this definition will not be used: ${reason}` }] : [];
}
