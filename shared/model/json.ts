import { createHash } from "node:crypto";
import * as lossless from "lossless-json";

/** JSON data. An integer that a double would round is a `bigint`. */
export type Json = null | boolean | number | bigint | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json | undefined;
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

const MAY_HOLD_LARGE_INTEGER = /(?:^|[:,[])\s*-?\d{16,}\s*(?:[,}\]]|$)/;

/** `JSON.parse` that keeps large integers exact. */
export function parseJson(text: string): Json {
  if (!MAY_HOLD_LARGE_INTEGER.test(text)) return JSON.parse(text);
  return lossless.parse(text, null, (digits) =>
    lossless.isInteger(digits) && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits),
  ) as Json;
}

/** `JSON.stringify` that writes a `bigint` as a number. */
export function stringifyJson(value: unknown, indent?: number): string {
  try {
    return JSON.stringify(value, null, indent);
  } catch {
    return lossless.stringify(value, null, indent) ?? "null";
  }
}

/** The same text for equal data, whatever the order of its keys. */
export function canonicalJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(",")}]`;
  if (!isJsonObject(value)) return typeof value === "bigint" ? String(value) : JSON.stringify(value ?? null);
  let fields = "";
  for (const key of Object.keys(value).sort()) {
    if (value[key] !== undefined) fields += `${fields && ","}${JSON.stringify(key)}:${canonicalJson(value[key])}`;
  }
  return `{${fields}}`;
}

/** Whether two values have the same canonical text. */
export function jsonEqual(left: unknown, right: unknown): boolean {
  if (left === right) return true;
  if (Array.isArray(left) && Array.isArray(right))
    return left.length === right.length && left.every((item, index) => jsonEqual(item, right[index]));
  if (!isJsonObject(left) || !isJsonObject(right)) return canonicalJson(left) === canonicalJson(right);
  const present = (object: JsonObject) => Object.keys(object).filter((key) => object[key] !== undefined);
  const keys = present(left);
  return (
    keys.length === present(right).length &&
    keys.every((key) => Object.hasOwn(right, key) && right[key] !== undefined && jsonEqual(left[key], right[key]))
  );
}

/** SHA-256 of the canonical text, in hex. */
export function contentHash(value: unknown): string {
  return createHash("sha256").update(canonicalJson(value)).digest("hex");
}

/** Field names and list indexes that lead into a value. */
export type Path = readonly (string | number)[];

export function valueAt(value: unknown, path: Path): Json | undefined {
  let current = value;
  for (const step of path) {
    if (typeof current !== "object" || current === null || !Object.hasOwn(current, step)) return undefined;
    current = (current as Record<string | number, unknown>)[step];
  }
  return current as Json | undefined;
}

/** Writes a path as `spec.components[0].labels["a.b/c"]`. */
export function formatPath(path: Path): string {
  return path
    .map((step, index) => {
      if (typeof step === "number") return `[${step}]`;
      if (!/^[A-Za-z_$][\w$-]*$/.test(step)) return `[${JSON.stringify(step)}]`;
      return index === 0 ? step : `.${step}`;
    })
    .join("");
}

/** Reads `a.b[0]["c.d"]`, the inverse of `formatPath`. A number after a dot is an index too. */
export function parsePath(text: string): Path {
  return [...text.matchAll(/\[(\d+)\]|\[?"((?:[^"\\]|\\.)*)"\]?|\[([^\]]+)\]|([^.[\]]+)/g)].map(
    ([, index, quoted, bracketed, plain = ""]) => {
      if (index !== undefined) return Number(index);
      if (quoted !== undefined) return quoted.replace(/\\(.)/g, "$1");
      return bracketed ?? (/^\d+$/.test(plain) ? Number(plain) : plain);
    },
  );
}

/** A copy of `target` with `value` at `path`, making the maps and lists that lead there. */
export function withValueAt(target: Json | undefined, path: Path, value: Json): Json {
  const [step, ...rest] = path;
  if (step === undefined) return value;
  if (typeof step === "number" && !isJsonObject(target)) {
    const list = Array.isArray(target) ? [...target] : [];
    while (list.length < Math.min(step, MAX_LIST_PADDING)) list.push({});
    list[Math.min(step, list.length)] = withValueAt(list[step], rest, value);
    return list;
  }
  const map = isJsonObject(target) ? target : {};
  return { ...map, [step]: withValueAt(valueAt(map, [step]), rest, value) };
}

const MAX_LIST_PADDING = 1000;

/** Maps merge recursively; anything else in `patch` replaces, `null` included. */
export function mergeMaps(base: JsonObject | undefined, patch: JsonObject | undefined): JsonObject | undefined {
  if (!base || !patch) return patch ?? base;
  const merged = Object.entries(patch).map(([key, value]) => {
    const old = valueAt(base, [key]);
    return [key, isJsonObject(old) && isJsonObject(value) ? mergeMaps(old, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** Plain data of a declared type, seen as JSON: without the fields that are undefined. */
export function toJsonObject(value: object): JsonObject {
  return parseJson(stringifyJson(value)) as JsonObject;
}
