import {
  isAtomicMap,
  itemStep,
  type KindShape,
  listKeysAt,
  mergeItems,
  shapeOf,
  type Trail,
} from "../../cluster/structure.ts";
import { isJsonObject, type Json, type JsonObject, jsonEqual, valueAt } from "../../model/json.ts";
import type { KubeObject } from "../../model/object.ts";

/** Each of these chooses one of several forms, and half of one with half of another is invalid. */
const CHOICES = new Set([
  "env",
  "volumes",
  "livenessProbe",
  "readinessProbe",
  "startupProbe",
  "postStart",
  "preStop",
  "strategy",
  "updateStrategy",
  "defaultBackend",
]);

/** One manifest with the fields of all. Where they disagree, the later one wins. */
export function mergeManifests([first, ...rest]: readonly KubeObject[]): KubeObject {
  if (!first) throw new Error("there is no manifest to merge");
  return rest.reduce((earlier, later) => {
    const merged = merge(shapeOf(later), lessOverridden(earlier, later), later, []) as KubeObject;
    return later.kind === "Service" && later.apiVersion === "v1" ? withNamedPorts(merged) : merged;
  }, first);
}

function merge(kind: KindShape, earlier: Json | undefined, later: Json, trail: Trail): Json {
  if (jsonEqual(earlier, later)) return later;
  if (Array.isArray(earlier) && Array.isArray(later)) {
    const keys = listKeysAt(kind, trail);
    if (!keys) return later;
    const identify = (item: Json) => itemStep(keys, item);
    const isSingle = (list: Json[], item: Json) =>
      list.filter((other) => identify(other) === identify(item)).length === 1;
    // Ports are keyed by number, but two of one name are one port that has moved.
    const nameOf = (item: Json) => valueAt(item, ["name"]) ?? (kind.kind === "Service" ? "" : undefined);
    const hasMoved = (item: Json) =>
      trail.at(-1) === "ports" &&
      nameOf(item) !== undefined &&
      later.some((other) => nameOf(other) === nameOf(item) && identify(other) !== identify(item));
    const kept = earlier.filter((item) => !hasMoved(item));
    return mergeItems(kept, later, identify, (old, item) =>
      isSingle(kept, item) && isSingle(later, item) ? merge(kind, old, item, trail) : item,
    );
  }
  const whole = isAtomicMap(kind, trail) || (!kind.custom && CHOICES.has(trail.at(-1) ?? ""));
  if (whole || !isJsonObject(earlier) || !isJsonObject(later)) return later;
  const fields = Object.entries(later).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, merge(kind, valueAt(earlier, [name]), value, [...trail, name])]],
  );
  return { ...earlier, ...Object.fromEntries(fields) };
}

/** A key of a Secret or a ConfigMap can be written in either of two maps. */
function lessOverridden(earlier: KubeObject, later: KubeObject): KubeObject {
  if (later.apiVersion !== "v1") return earlier;
  const maps = ["data", "stringData", "binaryData"];
  const isWritten = (key: string) => maps.some((map) => valueAt(later, [map, key]) !== undefined);
  const rest = maps.flatMap((map): [string, JsonObject][] => {
    const values = earlier[map];
    if (!isJsonObject(values)) return [];
    return [[map, Object.fromEntries(Object.entries(values).filter(([key]) => !isWritten(key)))]];
  });
  return { ...earlier, ...Object.fromEntries(rest) };
}

/** A Service's only port needs no name, but each of several does. */
function withNamedPorts(service: KubeObject): KubeObject {
  const { spec } = service;
  if (!isJsonObject(spec) || !Array.isArray(spec.ports) || spec.ports.length < 2) return service;
  const ports = spec.ports.map((port) => {
    if (!isJsonObject(port) || port.name) return port;
    return { ...port, name: `${String(port.protocol ?? "port").toLowerCase()}-${port.port}` };
  });
  return { ...service, spec: { ...spec, ports } };
}
