import { isAtomicMap, itemStep, listKeysAt, type Trail } from "../../../shared/cluster/structure.ts";
import { isJsonObject, type Json, type JsonObject, jsonEqual } from "../../../shared/model/json.ts";
import type { Kind } from "./kinds.ts";

/** A field's steps as managedFields writes them (`f:spec`, `k:{…}`, `v:…`), each after a NUL. */
export type FieldPath = string;

type Field =
  | { shape: "leaf"; value: Json }
  /** An item of a keyed list. */
  | { shape: "item" }
  | { shape: "container"; empty: boolean };

const SEPARATOR = "\0";

export function childPath(parent: FieldPath, step: string): FieldPath {
  return `${parent}${SEPARATOR}${step}`;
}

const METADATA = childPath("", "f:metadata");
const UNTRACKED = new Set([
  METADATA,
  childPath("", "f:apiVersion"),
  childPath("", "f:kind"),
  ...[
    "name",
    "namespace",
    "uid",
    "resourceVersion",
    "generation",
    "creationTimestamp",
    "deletionTimestamp",
    "deletionGracePeriodSeconds",
    "managedFields",
  ].map((name) => childPath(METADATA, `f:${name}`)),
]);

/** Every field of an object that a manager can own. */
export function fieldsOf(kind: Kind, object: JsonObject | undefined): Map<FieldPath, Field> {
  const fields = new Map<FieldPath, Field>();
  const visitMap = (map: JsonObject, path: FieldPath, trail: Trail) => {
    for (const [name, value] of Object.entries(map)) {
      if (value !== undefined) visit(value, childPath(path, `f:${name}`), [...trail, name]);
    }
  };
  const visit = (value: Json, path: FieldPath, trail: Trail) => {
    const keys = Array.isArray(value) && listKeysAt(kind, trail);
    if (Array.isArray(value) && keys) {
      fields.set(path, { shape: "container", empty: value.length === 0 });
      const steps = value.map((item) => itemStep(keys, item));
      for (const [index, item] of value.entries()) {
        const itemPath = childPath(path, steps[index] ?? "");
        // Items that share a key are owned together and whole.
        const namesakes = value.filter((_other, position) => steps[position] === steps[index]);
        fields.set(itemPath, namesakes.length > 1 ? { shape: "leaf", value: namesakes } : { shape: "item" });
        if (isJsonObject(item) && namesakes.length === 1) visitMap(item, itemPath, trail);
      }
    } else if (isJsonObject(value) && !isAtomicMap(kind, trail)) {
      fields.set(path, { shape: "container", empty: Object.keys(value).length === 0 });
      visitMap(value, path, trail);
    } else fields.set(path, { shape: "leaf", value });
  };
  visitMap(object ?? {}, "", []);
  for (const path of UNTRACKED) fields.delete(path);
  return fields;
}

/** The fields that applying `config` claims. */
export function claimedBy(kind: Kind, config: JsonObject): Set<FieldPath> {
  const claimed = [...fieldsOf(kind, config)].filter(([, field]) => field.shape !== "container" || field.empty);
  return new Set(claimed.map(([path]) => path));
}

/** The fields that `after` adds or changes, and those that it lacks. */
export function compareFields(kind: Kind, before: JsonObject | undefined, after: JsonObject) {
  const [old, current] = [fieldsOf(kind, before), fieldsOf(kind, after)];
  const differs = (was: Field | undefined, now: Field) =>
    was?.shape !== now.shape || (was.shape === "leaf" && now.shape === "leaf" && !jsonEqual(was.value, now.value));
  return {
    changed: new Set([...current].filter(([path, field]) => differs(old.get(path), field)).map(([path]) => path)),
    removed: new Set([...old.keys()].filter((path) => !current.has(path))),
  };
}

/** The paths, and every path that leads to one of them. */
export function withAncestors(paths: Iterable<FieldPath>): Set<FieldPath> {
  const all = new Set<FieldPath>();
  for (const path of paths) {
    for (let end = path.length; end > 0; end = path.lastIndexOf(SEPARATOR, end - 1)) all.add(path.slice(0, end));
  }
  return all;
}

export function describeField(path: FieldPath): string {
  const steps = path.split(SEPARATOR).slice(1);
  return steps.map((step) => (step.startsWith("f:") ? `.${step.slice(2)}` : `[${step.slice(2)}]`)).join("");
}

export function toFieldsV1(paths: ReadonlySet<FieldPath>): JsonObject {
  const root: JsonObject = {};
  for (const path of [...paths].sort()) {
    let [node, at] = [root, ""];
    for (const step of path.split(SEPARATOR).slice(1)) {
      if (paths.has(at)) node["."] = {};
      const child = isJsonObject(node[step]) ? node[step] : {};
      node[step] = child;
      [node, at] = [child, childPath(at, step)];
    }
  }
  return root;
}

export function fromFieldsV1(node: JsonObject, path: FieldPath = ""): FieldPath[] {
  const steps = Object.entries(node).filter(([step]) => /^[fkv]:/.test(step));
  const below = steps.flatMap(([step, child]) => fromFieldsV1(isJsonObject(child) ? child : {}, childPath(path, step)));
  return path !== "" && (steps.length === 0 || "." in node) ? [path, ...below] : below;
}
