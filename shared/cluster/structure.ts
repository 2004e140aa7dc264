// How Kubernetes' own kinds merge: which lists have keys, and which maps are replaced whole.
import { canonicalJson, isJsonObject, type Json } from "../model/json.ts";
import { groupOf } from "../model/object.ts";

/** The field names that lead to a value. List items add nothing. */
export type Trail = readonly string[];

/** The fields that identify an item of a list, or `set` when the item is its own identity. */
export type ListKeys = readonly string[] | "set";

/** Of a custom kind, only the metadata is known. */
export interface KindShape {
  kind: string;
  custom?: boolean;
}

const CONTAINER_LISTS = ["containers", "initContainers", "ephemeralContainers"];
const NAMED_LISTS = [
  ...CONTAINER_LISTS,
  "claims",
  "env",
  "imagePullSecrets",
  "matchConditions",
  "resourceClaims",
  "schedulingGates",
  "secrets",
  "volumes",
  "webhooks",
];

const METADATA_LISTS = new Map<string, ListKeys>([
  ["finalizers", "set"],
  ["ownerReferences", ["uid"]],
]);

const BUILT_IN_LISTS = new Map<string, ListKeys>([
  ...NAMED_LISTS.map((name): [string, ListKeys] => [name, ["name"]]),
  ["conditions", ["type"]],
  ["hostAliases", ["ip"]],
  ["topologySpreadConstraints", ["topologyKey", "whenUnsatisfiable"]],
  ["volumeDevices", ["devicePath"]],
  ["volumeMounts", ["mountPath"]],
]);

const ATOMIC_MAPS = new Set([
  "selector",
  "podSelector",
  "namespaceSelector",
  "objectSelector",
  "nodeSelector",
  "roleRef",
  "fieldRef",
  "secretKeyRef",
  "configMapKeyRef",
]);

/** Custom groups have a dot, and some of them end in k8s.io too. */
const BUILT_IN_GROUP =
  /^(\w*|(admissionregistration|apiextensions|apiregistration|discovery|networking|rbac\.authorization|storage)\.k8s\.io)$/;

export function shapeOf({ apiVersion, kind }: { apiVersion: string; kind: string }): KindShape {
  return { kind, custom: !BUILT_IN_GROUP.test(groupOf(apiVersion)) };
}

/** How a list merges. Undefined for one that is replaced whole. */
export function listKeysAt(kind: KindShape, trail: Trail): ListKeys | undefined {
  const [field = "", parent = ""] = trail.toReversed();
  if (parent === "metadata" && (!kind.custom || trail.length === 2)) return METADATA_LISTS.get(field);
  if (kind.custom) return undefined;
  if (field !== "ports") return BUILT_IN_LISTS.get(field);
  if (CONTAINER_LISTS.includes(parent)) return ["containerPort", "protocol"];
  return kind.kind === "Service" && parent === "spec" ? ["port", "protocol"] : undefined;
}

/** Whether a map has one owner and is replaced whole by an apply. */
export function isAtomicMap(kind: KindShape, trail: Trail): boolean {
  return !kind.custom && ATOMIC_MAPS.has(trail.at(-1) ?? "");
}

/** An item's name in managedFields, such as `k:{"name":"web"}`. */
export function itemStep(keys: ListKeys, item: Json): string {
  if (keys === "set" || !isJsonObject(item)) return `v:${canonicalJson(item)}`;
  const identity = keys.map((key) => [key, item[key] ?? (key === "protocol" ? "TCP" : undefined)]);
  return `k:${canonicalJson(Object.fromEntries(identity))}`;
}

/** Merges keyed lists. The incoming items take their given order, and live ones that it lacks keep their places. */
export function mergeItems<Item>(
  live: readonly Item[],
  incoming: readonly Item[],
  identify: (item: Item) => string,
  merge: (live: Item | undefined, incoming: Item) => Item,
): Item[] {
  const liveById = new Map(live.map((item) => [identify(item), item]));
  const incomingIds = new Set(incoming.map(identify));
  const waiting = [...incoming];
  const result: Item[] = [];
  const take = (count: number) => {
    for (const item of waiting.splice(0, count)) result.push(merge(liveById.get(identify(item)), item));
  };
  for (const item of live) {
    if (incomingIds.has(identify(item))) take(waiting.findIndex((next) => identify(next) === identify(item)) + 1);
    else result.push(item);
  }
  take(waiting.length);
  return result;
}
