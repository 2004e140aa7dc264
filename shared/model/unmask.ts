import { canonicalJson, isJsonObject, type Json, jsonEqual, valueAt } from "./json.ts";
import { MASK } from "./secrets.ts";

/**
 * Puts the stored values back where an edit has left their masks as they were shown. A mask that has moved or changed
 * stays, and the object is refused for it.
 */
export function unmasked(edited: Json, shown: Json | undefined, stored: Json | undefined): Json {
  if (typeof edited === "string") return edited === shown && edited.includes(MASK) ? (stored ?? edited) : edited;
  if (Array.isArray(edited) && Array.isArray(shown)) {
    const origins = originsOf(edited, shown);
    return edited.map((item, index) => {
      const origin = origins[index];
      return origin === undefined ? item : unmasked(item, shown[origin], valueAt(stored, [origin]));
    });
  }
  if (!isJsonObject(edited)) return edited;
  return Object.fromEntries(
    Object.entries(edited).map(([key, value]) => [
      key,
      value && unmasked(value, valueAt(shown, [key]), valueAt(stored, [key])),
    ]),
  );
}

/** Where each item stood before. Items that cannot be told apart must all have stayed in their places. */
function originsOf(edited: readonly Json[], shown: readonly Json[]): (number | undefined)[] {
  const [now, before] = [edited.map(identityOf), shown.map(identityOf)];
  const unique = new Map<string, number | undefined>();
  for (const [index, identity] of before.entries()) unique.set(identity, unique.has(identity) ? undefined : index);
  const isInOrder = now.length === before.length && now.every((identity, index) => identity === before[index]);
  // Two of them that both differ may have changed places.
  const doubtful = now.filter(
    (identity, index) => unique.get(identity) === undefined && !jsonEqual(edited[index], shown[index]),
  );
  return now.map((identity, index) => (isInOrder && doubtful.length <= 1 ? index : unique.get(identity)));
}

function identityOf(item: Json): string {
  if (!isJsonObject(item)) return canonicalJson(item);
  const { name, type, kind, metadata, path, action } = item;
  const resource = valueAt(action, ["properties", "resource"]);
  return canonicalJson([
    name,
    type,
    kind,
    path,
    resource,
    valueAt(metadata, ["name"]),
    valueAt(metadata, ["namespace"]),
  ]);
}
