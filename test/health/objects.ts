import { type JsonObject, mergeMaps } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";

/** An object named `web`. `type` is its apiVersion and kind, with a space between. */
export function objectOf(type: string, ...parts: JsonObject[]): KubeObject {
  const [apiVersion, kind] = type.split(" ");
  const base = { apiVersion, kind, metadata: { name: "web", namespace: "shop", generation: 2 } };
  return parts.reduce<JsonObject | undefined>(mergeMaps, base) as KubeObject;
}

/** Conditions written as `Type=Status`, `Type=Status/Reason` or `Type=Status/Reason/message`. */
export function conditions(...written: string[]): JsonObject[] {
  return written.map((one) => {
    const [, type, status, reason, message] = /^(.+?)=(\w+)(?:\/([^/]*))?(?:\/(.*))?$/s.exec(one) ?? [];
    return { type, status, reason, message };
  });
}

export function withConditions(...written: string[]): JsonObject {
  return { status: { conditions: conditions(...written) } };
}
