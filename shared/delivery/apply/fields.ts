import { FIELD_MANAGER } from "../../cluster/cluster.ts";
import { isListItem, type ManagedFields, managedFieldsOf } from "../../cluster/field-sets.ts";
import { asApplied } from "../../cluster/manifest.ts";
import {
  contentHash,
  isJsonObject,
  type Json,
  type JsonObject,
  jsonEqual,
  type Path,
  parseJson,
  valueAt,
} from "../../model/json.ts";
import type { KubeObject } from "../../model/object.ts";

export { managedFieldsOf };

export function isOurs({ manager, operation }: ManagedFields): boolean {
  return manager === FIELD_MANAGER && operation === "Apply";
}

/** Changes when someone alters or removes a field that we applied, since that takes the field from us. */
export function ownedFieldsHash(live: KubeObject): string {
  return contentHash(managedFieldsOf(live).find(isOurs)?.fieldsV1 ?? null).slice(0, 12);
}

/** Whether every field of `part` is in `whole`. The server adds defaults, so equality would be too strict. */
export function contains(whole: unknown, part: unknown): boolean {
  if (Array.isArray(part)) {
    const items = Array.isArray(whole) ? whole : [];
    return items.length === part.length && part.every((item, index) => contains(items[index], item));
  }
  if (isJsonObject(part)) return Object.entries(part).every(([key, value]) => contains(valueAt(whole, [key]), value));
  return part === undefined || part === null || whole === part;
}

export interface FieldChange {
  path: Path;
  before?: Json;
  after?: Json;
}

/** The fields in which two objects differ, leaving out status and what the server sets. */
export function changedFields(before: KubeObject, after: KubeObject): FieldChange[] {
  return differences(asApplied(before), asApplied(after), []);
}

function differences(before: Json | undefined, after: Json | undefined, path: Path): FieldChange[] {
  if (Array.isArray(before) && Array.isArray(after) && before.length === after.length) {
    return before.flatMap((item, index) => differences(item, after[index], [...path, index]));
  }
  if (isJsonObject(before) && isJsonObject(after)) {
    const keys = new Set([...Object.keys(before), ...Object.keys(after)]);
    return [...keys].flatMap((key) => differences(valueAt(before, [key]), valueAt(after, [key]), [...path, key]));
  }
  return jsonEqual(before, after) ? [] : [{ path, before, after }];
}

/** Who last set a field of a live object. Nobody owns a field that was removed. */
export function managerOf(live: KubeObject, path: Path): string | undefined {
  const others = managedFieldsOf(live).filter((entry) => !isOurs(entry));
  const owners = others.filter(({ fieldsV1 }) => covers(fieldsV1, live, path));
  return owners.sort((left, right) => (right.time ?? "").localeCompare(left.time ?? ""))[0]?.manager;
}

/** Whether our own apply set a field to what it is now. */
export function setByUs(live: KubeObject, path: Path): boolean {
  return covers(managedFieldsOf(live).find(isOurs)?.fieldsV1, live, path);
}

/** Whether a field has an owner of its own, and does not only go with a list or map that is owned whole. */
export function isOwnedSingly(live: KubeObject, path: Path): boolean {
  return managedFieldsOf(live).some(({ fieldsV1 }) => covers(fieldsV1, live, path, true));
}

function covers(fields: Json | undefined, value: Json | undefined, [step, ...rest]: Path, exactly = false): boolean {
  if (!isJsonObject(fields)) return false;
  // A member with no members of its own is owned whole.
  if (step === undefined || Object.keys(fields).length === 0)
    return value !== undefined && (step === undefined || !exactly);
  const inner = valueAt(value, [step]);
  const key =
    typeof step === "string"
      ? `f:${step}`
      : Object.keys(fields).find(
          (candidate) => /^[kv]:/.test(candidate) && contains(inner, parseJson(candidate.slice(2))),
        );
  return key !== undefined && covers(fields[key], inner, rest, exactly);
}

/**
 * What an earlier manager keeps of its fields once we apply `taken`, or undefined if nothing. It lets go of the maps
 * that we fill. A create or update also owns the server's defaults, such as a probe's `scheme`, which would keep half a
 * probe alive after we drop it. So within a list item of ours, those maps go with all their fields.
 */
export function fieldsLeft({ fieldsV1 = {}, operation }: ManagedFields, taken: Json | undefined) {
  const left = (
    fields: JsonObject,
    ours: Json | undefined,
    place: "outside" | "item" | "within",
  ): JsonObject | undefined => {
    if (!isJsonObject(ours)) return fields;
    const rest = Object.entries(fields).flatMap(([key, inner]) => {
      const mayBeDefault = operation === "Update" && place === "within" && !isListItem(key) && !(key in ours);
      if (key === "." || mayBeDefault || !isJsonObject(inner)) return [];
      const remaining = left(inner, ours[key], isListItem(key) ? "item" : place === "outside" ? place : "within");
      return remaining === undefined ? [] : [[key, remaining]];
    });
    return rest.length > 0 ? Object.fromEntries(rest) : undefined;
  };
  return left(fieldsV1, taken, "outside");
}
