import type { ProviderCall } from "../cue/cue.ts";
import type { Step } from "../model/application.ts";
import { isJsonObject, type JsonObject } from "../model/json.ts";

const PROPERTIES = new Set(["component", "cluster", "namespace"]);

/**
 * The only call of an `apply-component` step whose properties are in order. That type is in nearly every workflow
 * and cannot be redefined, and evaluating its template would cost more than rendering the component.
 */
export function knownCall({ type, properties = {} }: Step, parameter: JsonObject): ProviderCall | undefined {
  const { value, cluster = "", namespace = "" } = parameter;
  const isPlain = Object.entries(properties).every(
    ([name, given]) => PROPERTIES.has(name) && typeof given === "string",
  );
  if (type !== "apply-component" || !isPlain || !isJsonObject(value)) return undefined;
  const fields = { $params: { cluster, namespace, value, waitHealthy: true }, $returns: {} };
  return { path: "apply", provider: "oam", operation: "component-apply", fields, incomplete: [] };
}
