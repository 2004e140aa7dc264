import { isJsonObject, type Json, type JsonObject, jsonEqual, valueAt } from "./json.ts";

/** RFC 7396: maps merge, `null` deletes, anything else replaces. */
export function mergePatch(target: Json | undefined, patch: Json): Json {
  if (!isJsonObject(patch)) return patch;
  const merged = new Map(Object.entries(isJsonObject(target) ? target : {}));
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) merged.delete(name);
    else if (value !== undefined) merged.set(name, mergePatch(merged.get(name), value));
  }
  return Object.fromEntries(merged);
}

/** The JSON merge patch that turns one object into the other. */
export function mergePatchBetween(before: JsonObject, after: JsonObject): JsonObject {
  const keys = new Set([...Object.keys(before), ...Object.keys(after)]);
  const changes = [...keys].flatMap((key) => {
    const [old, wanted = null] = [valueAt(before, [key]), valueAt(after, [key])];
    if (jsonEqual(old, wanted)) return [];
    return [[key, isJsonObject(old) && isJsonObject(wanted) ? mergePatchBetween(old, wanted) : wanted]];
  });
  return Object.fromEntries(changes);
}
