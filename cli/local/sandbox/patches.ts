import jsonPatch, { type Operation } from "fast-json-patch";
import { listKeysAt, mergeItems, type Trail } from "../../../shared/cluster/structure.ts";
import { canonicalJson, isJsonObject, type Json, type JsonObject, valueAt } from "../../../shared/model/json.ts";
import { mergePatch } from "../../../shared/model/merge-patch.ts";
import { errorMessage } from "../../../shared/model/problem.ts";
import { ApiError, badRequest } from "./api-error.ts";
import { listAt } from "./fields.ts";
import type { Kind } from "./kinds.ts";

/** Applies any patch but a server-side apply. */
export function patched(kind: Kind, live: JsonObject, contentType: string, patch: Json): Json {
  if (contentType === "application/json-patch+json") return applyOperations(live, patch);
  if (!isJsonObject(patch)) throw badRequest("the patch must be a JSON object");
  if (contentType === "application/merge-patch+json") return mergePatch(live, patch);
  if (contentType === "application/strategic-merge-patch+json" && !kind.custom) return strategic(kind, live, patch, []);
  const accepted = `application/merge-patch+json, application/json-patch+json or application/apply-patch+yaml`;
  throw new ApiError(415, "UnsupportedMediaType", `cannot patch a ${kind.kind} with "${contentType}"; use ${accepted}`);
}

function applyOperations(live: JsonObject, patch: Json): Json {
  if (!Array.isArray(patch)) throw badRequest("a JSON patch must be a list of operations");
  try {
    return jsonPatch.applyPatch(structuredClone(live), patch as unknown as Operation[], true).newDocument;
  } catch (error) {
    // The lines after the first print the whole object.
    throw new ApiError(422, "Invalid", `the JSON patch does not apply: ${errorMessage(error).split("\n")[0]}`);
  }
}

function strategic(kind: Kind, live: Json | undefined, patch: Json, trail: Trail): Json {
  if (Array.isArray(patch)) return strategicList(kind, Array.isArray(live) ? live : [], patch, trail);
  if (!isJsonObject(patch)) return patch;
  const merged = new Map(Object.entries(isJsonObject(live) && patch.$patch !== "replace" ? live : {}));
  if (Array.isArray(patch.$retainKeys)) {
    for (const name of merged.keys()) if (!patch.$retainKeys.includes(name)) merged.delete(name);
  }
  for (const [name, value] of Object.entries(patch)) {
    if (name.startsWith("$") || value === undefined) continue;
    if (value === null || directiveOf(value) === "delete") merged.delete(name);
    else merged.set(name, strategic(kind, merged.get(name), value, [...trail, name]));
  }
  for (const [name, value] of merged) {
    if (!Array.isArray(value)) continue;
    const identify = identityIn(kind, [...trail, name]) ?? canonicalJson;
    const dropped = listAt(patch, `$deleteFromPrimitiveList/${name}`);
    const order = listAt(patch, `$setElementOrder/${name}`).map(identify);
    const rank = (item: Json) => [...order, identify(item)].indexOf(identify(item));
    merged.set(
      name,
      value.filter((item) => !dropped.includes(item)).sort((left, right) => rank(left) - rank(right)),
    );
  }
  return Object.fromEntries(merged);
}

function strategicList(kind: Kind, live: Json[], patch: Json[], trail: Trail): Json[] {
  const identify = identityIn(kind, trail);
  const items = patch.filter((item) => directiveOf(item) === undefined);
  if (!identify || patch.some((item) => directiveOf(item) === "replace")) return items;
  const deleted = new Set(patch.filter((item) => directiveOf(item) === "delete").map(identify));
  const kept = live.filter((item) => !deleted.has(identify(item)));
  // Unlike an apply, a strategic patch puts its new items ahead of the live ones.
  const liveIds = new Set(kept.map(identify));
  const firstLive = items.findIndex((item) => liveIds.has(identify(item)));
  const leading = firstLive < 0 ? items : items.slice(0, firstLive);
  const merge = (old: Json | undefined, item: Json) => strategic(kind, old, item, trail);
  const rest = mergeItems(kept, items.slice(leading.length), identify, merge);
  return [...leading.map((item) => merge(undefined, item)), ...rest];
}

// A strategic patch identifies an item by the first of its keys alone.
function identityIn(kind: Kind, trail: Trail): ((item: Json) => string) | undefined {
  const keys = listKeysAt(kind, trail);
  if (!keys) return undefined;
  return (item) => canonicalJson(keys === "set" ? item : valueAt(item, keys.slice(0, 1)));
}

function directiveOf(value: Json): Json | undefined {
  return valueAt(value, ["$patch"]);
}
