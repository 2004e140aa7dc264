import { isAtomicMap, itemStep, listKeysAt, mergeItems, type Trail } from "../../../shared/cluster/structure.ts";
import { isJsonObject, type Json, type JsonObject, jsonEqual } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { ApiError, badRequest } from "./api-error.ts";
import {
  childPath,
  claimedBy,
  compareFields,
  describeField,
  type FieldPath,
  fromFieldsV1,
  toFieldsV1,
  withAncestors,
} from "./field-set.ts";
import { mapAt, mapsAt, timestamp } from "./fields.ts";
import { apiVersionOf, type Kind } from "./kinds.ts";

/** Who writes, and through which subresource. */
export interface Writer {
  manager: string;
  subresource?: string;
}

interface Owner {
  entry: JsonObject;
  fields: Set<FieldPath>;
}

/** Records an ordinary write: the writer takes over each field that it changed. */
export function recordUpdate(kind: Kind, live: KubeObject | undefined, next: KubeObject, writer: Writer): KubeObject {
  // A write may replace managedFields itself, which is how ownership is handed over.
  const source = mapsAt(next.metadata, "managedFields").length > 0 ? next : live;
  const { changed, removed } = compareFields(kind, live, next);
  const { owners, own } = ownersOf(kind, source, writer, "Update");
  for (const owner of owners) for (const path of [...changed, ...removed]) owner.fields.delete(path);
  for (const path of changed) own.fields.add(path);
  if (changed.size > 0) own.entry.time = timestamp();
  return withOwners(next, owners);
}

/** Server-side apply: merges `config`, and removes what the writer has stopped sending unless another manager owns it. */
export function applyConfig(
  kind: Kind,
  live: KubeObject | undefined,
  config: KubeObject,
  writer: Writer,
  force: boolean,
): KubeObject {
  const { owners, own } = ownersOf(kind, live, writer, "Apply");
  const others = owners.filter((owner) => owner !== own);
  const previous = withAncestors(own.fields);
  own.fields = claimedBy(kind, config);
  const owned = new Set(owners.flatMap((owner) => [...owner.fields]));
  const inUse = withAncestors(owned).add(childPath("", "f:metadata"));
  const abandoned = {
    field: (path: FieldPath) => previous.has(path) && !inUse.has(path),
    // An item goes with its last owner, even if someone else has set a field inside it.
    item: (path: FieldPath) => previous.has(path) && !owned.has(path),
  };
  const next = prune(kind, merge(kind, live, config, []), "", [], abandoned) as KubeObject;

  const { changed, removed } = compareFields(kind, live, next);
  if (!force) refuseConflicts(others, changed);
  for (const owner of others) for (const path of [...changed, ...removed]) owner.fields.delete(path);
  if (!jsonEqual(live, next)) own.entry.time = timestamp();
  own.entry.apiVersion = apiVersionOf(kind);
  return withOwners(next, owners);
}

function ownersOf(kind: Kind, object: KubeObject | undefined, { manager, subresource }: Writer, operation: string) {
  const owners: Owner[] = mapsAt(object?.metadata, "managedFields").map((entry) => ({
    entry: { ...entry },
    fields: new Set(fromFieldsV1(mapAt(entry, "fieldsV1"))),
  }));
  const existing = owners.find(
    ({ entry }) => entry.manager === manager && entry.operation === operation && entry.subresource === subresource,
  );
  const own: Owner = existing ?? {
    entry: { manager, operation, apiVersion: apiVersionOf(kind), fieldsType: "FieldsV1", subresource },
    fields: new Set(),
  };
  return { own, owners: existing ? owners : [...owners, own] };
}

function withOwners(object: KubeObject, owners: readonly Owner[]): KubeObject {
  const entries = owners
    .filter(({ fields }) => fields.size > 0)
    .sort((left, right) => String(left.entry.operation).localeCompare(String(right.entry.operation)))
    .map(({ entry, fields }) => ({ ...entry, fieldsV1: toFieldsV1(fields) }));
  return { ...object, metadata: { ...object.metadata, managedFields: entries.length > 0 ? entries : undefined } };
}

function refuseConflicts(others: readonly Owner[], changed: ReadonlySet<FieldPath>): void {
  const causes = others.flatMap(({ entry, fields }) =>
    [...fields]
      .filter((path) => changed.has(path))
      .map((path) => ({
        reason: "FieldManagerConflict",
        message: `conflict with "${entry.manager}"`,
        field: describeField(path),
      })),
  );
  if (causes.length === 0) return;
  const text = causes.map(({ message, field }) => `${message}: ${field}`).join("; ");
  throw new ApiError(409, "Conflict", `the apply needs force=true: ${text}`, { causes });
}

function merge(kind: Kind, live: Json | undefined, config: Json, trail: Trail): Json {
  if (Array.isArray(config)) {
    const keys = listKeysAt(kind, trail);
    if (!keys) return config;
    const identify = (item: Json) => itemStep(keys, item);
    const repeatsIn = (list: Json[]) => list.map(identify).filter((step, index, all) => all.indexOf(step) < index);
    const [repeated] = repeatsIn(config);
    if (repeated) throw badRequest(`.${trail.join(".")}: duplicate entries for key ${repeated.slice(2)}`);
    const items = Array.isArray(live) ? live : [];
    const replaced = repeatsIn(items);
    return mergeItems(items, config, identify, (old, item) =>
      merge(kind, replaced.includes(identify(item)) ? undefined : old, item, trail),
    );
  }
  if (!isJsonObject(config) || isAtomicMap(kind, trail)) return config;
  const merged = new Map(Object.entries(isJsonObject(live) ? live : {}));
  for (const [name, value] of Object.entries(config)) {
    if (value !== undefined) merged.set(name, merge(kind, merged.get(name), value, [...trail, name]));
  }
  return Object.fromEntries(merged);
}

function prune(
  kind: Kind,
  value: Json,
  path: FieldPath,
  trail: Trail,
  abandoned: Record<"field" | "item", (path: FieldPath) => boolean>,
): Json {
  if (Array.isArray(value)) {
    const keys = listKeysAt(kind, trail);
    if (!keys) return value;
    return value.flatMap((item) => {
      const itemPath = childPath(path, itemStep(keys, item));
      return abandoned.item(itemPath) ? [] : [prune(kind, item, itemPath, trail, abandoned)];
    });
  }
  if (!isJsonObject(value)) return value;
  const kept = Object.entries(value).flatMap(([name, child]) => {
    const fieldPath = childPath(path, `f:${name}`);
    if (child === undefined || abandoned.field(fieldPath)) return [];
    return [[name, prune(kind, child, fieldPath, [...trail, name], abandoned)]];
  });
  return Object.fromEntries(kept);
}
