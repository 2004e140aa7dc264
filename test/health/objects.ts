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

/** A HealthRule for `example.com` Widgets, unless `match` says otherwise. */
export function healthRule(cue: string, match: JsonObject = {}, metadata: JsonObject = {}): KubeObject {
  return {
    apiVersion: "skysail.dev/v1alpha1",
    kind: "HealthRule",
    metadata: { name: "rule", ...metadata },
    spec: { match: { group: "example.com", kind: "Widget", ...match }, cue },
  };
}
