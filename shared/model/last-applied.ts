import { canonicalJson, isJsonObject, type Json, jsonEqual, parseJson, valueAt, withValueAt } from "./json.ts";
import type { KubeObject } from "./object.ts";

// `kubectl apply` keeps a copy of the object in an annotation, as text in which a short or escaped secret cannot be
// found and masked. It needs only the copy's keys, to tell which fields to remove. So only those are stored, and the
// values are filled in from the masked object whenever it is shown.
const PATH = ["metadata", "annotations", "kubectl.kubernetes.io/last-applied-configuration"];

/** The object to store. */
export function withoutAppliedValues(object: Json): Json {
  const applied = lastApplied(object);
  return applied === undefined ? object : withValueAt(object, PATH, canonicalJson(outline(applied)));
}

/** The object to show. The text is what kubectl itself would write, or it would never report `unchanged`. */
export function withAppliedValues(shown: KubeObject): KubeObject {
  const applied = lastApplied(shown);
  if (applied === undefined) return shown;
  const text = canonicalJson(filled(applied, shown) ?? {}).replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return withValueAt(shown, PATH, `${text}\n`) as KubeObject;
}

/** Whether a patch is `kubectl apply` of a file that holds all of the result, and so leaves nothing of another's in it. */
export function isAppliedWhole(patch: Json, result: Json): boolean {
  const file = lastApplied(patch);
  const content = (object: Json) => ({ ...(isJsonObject(object) && object), metadata: null, status: null });
  return file !== undefined && jsonEqual(content(file), content(result));
}

function lastApplied(object: Json): Json | undefined {
  const text = valueAt(object, PATH);
  if (typeof text !== "string") return undefined;
  try {
    const applied = parseJson(text);
    return isJsonObject(applied) ? applied : {};
  } catch {
    return {};
  }
}

/** A merge patch replaces a list whole, so a list is a leaf. */
function outline(value: Json | undefined): Json {
  if (!isJsonObject(value)) return value === null ? null : true;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, outline(inner)]));
}

function filled(keys: Json | undefined, value: Json | undefined): Json | undefined {
  if (!isJsonObject(keys)) return keys === null ? null : value;
  return Object.fromEntries(Object.entries(keys).map(([key, inner]) => [key, filled(inner, valueAt(value, [key]))]));
}
