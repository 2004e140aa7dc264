// Reads and combines the sets of fields in `metadata.managedFields`.
import { canonicalJson, isJsonObject, type Json, type JsonObject, parseJson } from "../model/json.ts";
import type { KubeObject } from "../model/object.ts";
import { itemStep, type ListKeys } from "./structure.ts";

/** An entry of `metadata.managedFields`. */
export interface ManagedFields extends JsonObject {
  manager?: string;
  operation?: string;
  subresource?: string;
  time?: string;
  fieldsV1?: JsonObject;
}

/** A tree whose steps are `f:` and a field's name, or `k:` or `v:` and a list item's identity. `.` is the node itself. */
export type FieldSet = JsonObject;

export function managedFieldsOf({ metadata }: KubeObject): ManagedFields[] {
  return Array.isArray(metadata.managedFields) ? (metadata.managedFields as ManagedFields[]) : [];
}

export const isListItem = (step: string) => /^[kv]:/.test(step);

export function below(fields: FieldSet | undefined, step: string): FieldSet | undefined {
  const inner = fields?.[step];
  return isJsonObject(inner) ? inner : undefined;
}

/** A member with no members of its own is owned whole. */
export function isWhole(fields: FieldSet | undefined): boolean {
  return fields !== undefined && Object.keys(fields).length === 0;
}

/** Every field that any of the sets has. Identities are respelt as `itemStep` spells them, since Go escapes more. */
export function unionOf(sets: readonly (FieldSet | undefined)[]): FieldSet | undefined {
  const present = sets.filter((fields) => fields !== undefined);
  if (present.length === 0) return undefined;
  const members = new Map<string, (FieldSet | undefined)[]>();
  for (const fields of present) {
    for (const step of Object.keys(fields)) {
      const spelt = isListItem(step) ? step.slice(0, 2) + canonicalJson(parseJson(step.slice(2))) : step;
      members.set(spelt, [...(members.get(spelt) ?? []), below(fields, step)]);
    }
  }
  if (members.size > 0 && present.some(isWhole)) members.set(".", [{}]);
  return Object.fromEntries([...members].map(([step, inner]) => [step, unionOf(inner)]));
}

/** The keys of a list, as the server named its items. Undefined if it named none. */
export function listKeysIn(fields: FieldSet | undefined): ListKeys | undefined {
  const steps = Object.keys(fields ?? {}).filter(isListItem);
  if (steps.length === 0) return undefined;
  if (steps.some((step) => step.startsWith("v:"))) return "set";
  return [...new Set(steps.flatMap((step) => Object.keys(parseJson(step.slice(2)) ?? {})))];
}

/**
 * The set that an apply of `declared` would own. Only the server knows which lists and maps are owned whole, so the
 * shape is taken from `known`, the fields that anyone has. What the server has dropped from `live` is left out.
 */
export function declaredIn(known: FieldSet | undefined, declared: Json, live: Json | undefined): FieldSet {
  if (isWhole(known)) return {};
  const keys = listKeysIn(known) ?? [];
  const membersOf = (value: Json | undefined): [string, Json | undefined][] =>
    Array.isArray(value)
      ? value.map((item) => [itemStep(keys, item), item])
      : Object.entries(isJsonObject(value) ? value : {}).map(([name, inner]) => [`f:${name}`, inner]);
  const present = new Map(membersOf(live));
  const kept = membersOf(declared).flatMap(([step, value]) => {
    const inner = below(known, step);
    const mayClaim = inner || (!isListItem(step) && present.get(step) !== undefined);
    // An apply does not own an empty keyed list, and would remove one that we did.
    if (Array.isArray(value) && value.length === 0) return [];
    return value !== undefined && mayClaim ? [[step, declaredIn(inner, value, present.get(step))]] : [];
  });
  return Object.fromEntries(kept.length > 0 && below(known, ".") ? [[".", {}], ...kept] : kept);
}
