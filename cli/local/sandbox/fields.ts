import { isJsonObject, type Json, type JsonObject, valueAt } from "../../../shared/model/json.ts";

// Readers for objects that have passed no schema. A field of the wrong type reads as empty.

export function mapAt(value: unknown, ...path: string[]): JsonObject {
  const found = valueAt(value, path);
  return isJsonObject(found) ? found : {};
}

export function listAt(value: unknown, ...path: string[]): Json[] {
  const found = valueAt(value, path);
  return Array.isArray(found) ? found : [];
}

export function mapsAt(value: unknown, ...path: string[]): JsonObject[] {
  return listAt(value, ...path).filter(isJsonObject);
}

export function textAt(value: unknown, ...path: string[]): string {
  const found = valueAt(value, path);
  return typeof found === "string" ? found : "";
}

/** The time as Kubernetes writes it, in whole seconds. */
export function timestamp(time = Date.now()): string {
  return new Date(time).toISOString().replace(/\.\d+/, "");
}
