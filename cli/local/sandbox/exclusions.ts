// Values that exclude each other. A real server refuses these, and that is how an apply finds what contradicts it.
import { type Json, type JsonObject, valueAt } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { type FieldError, invalid } from "./api-error.ts";
import { podSpecPath } from "./defaults.ts";
import { listAt, mapAt, mapsAt, textAt } from "./fields.ts";
import { builtInName, type Kind, qualified } from "./kinds.ts";
import type { State } from "./state.ts";

type Errors = Iterable<FieldError>;

const HANDLERS = ["exec", "httpGet", "tcpSocket", "grpc", "sleep"];
const HANDLED = ["livenessProbe", "readinessProbe", "startupProbe", "lifecycle.postStart", "lifecycle.preStop"];

export function* exclusionErrors(kind: Kind, object: KubeObject): Errors {
  const spec = mapAt(object, "spec");
  const podSpec = podSpecPath(kind);
  if (podSpec) yield* podErrors(mapAt(object, ...podSpec), podSpec.join("."), builtInName(kind) === "StatefulSet");
  switch (builtInName(kind)) {
    case "Deployment":
      yield* strategyErrors(spec, "strategy");
      break;
    case "StatefulSet":
      yield* strategyErrors(spec, "updateStrategy");
      break;
    case "Service":
      yield* serviceErrors(spec);
      break;
    case "PodDisruptionBudget":
      yield* atMostOne(spec, ["minAvailable", "maxUnavailable"], "spec", "limit");
      break;
    case "ConfigMap":
      for (const key of Object.keys(mapAt(object, "data"))) {
        if (valueAt(object, ["binaryData", key]) !== undefined)
          yield { field: `data[${key}]`, message: "duplicate of key present in binaryData" };
      }
      break;
  }
}

function* strategyErrors(spec: JsonObject, field: string): Errors {
  const { type = "RollingUpdate", rollingUpdate } = mapAt(spec, field);
  if (rollingUpdate && type !== "RollingUpdate")
    yield { field: `spec.${field}.rollingUpdate`, message: `Forbidden: may not be specified when the type is ${type}` };
}

function* serviceErrors(spec: JsonObject): Errors {
  const ports = mapsAt(spec, "ports");
  yield* repeats(ports, "spec.ports", "name");
  for (const [index, { name, nodePort, protocol }] of ports.entries()) {
    if (!name && ports.length > 1) yield { field: `spec.ports[${index}].name`, message: "Required value" };
    if (nodePort && ports.slice(0, index).some((other) => other.nodePort === nodePort && other.protocol === protocol))
      yield { field: `spec.ports[${index}].nodePort`, message: `Duplicate value: ${nodePort}` };
    if (nodePort && spec.type === "ClusterIP")
      yield {
        field: `spec.ports[${index}].nodePort`,
        message: "Forbidden: may not be used when the type is ClusterIP",
      };
  }
  for (const field of ["loadBalancerSourceRanges", "loadBalancerClass"]) {
    const given = textAt(spec, field) || listAt(spec, field).length > 0;
    if (given && spec.type !== "LoadBalancer")
      yield { field: `spec.${field}`, message: "Forbidden: may only be used when the type is LoadBalancer" };
  }
}

function* podErrors(pod: JsonObject, at: string, hasClaims: boolean): Errors {
  const volumes = mapsAt(pod, "volumes");
  yield* repeats(volumes, `${at}.volumes`, "name");
  for (const [index, volume] of volumes.entries()) {
    const sources = Object.keys(volume).filter((field) => field !== "name");
    yield* atMostOne(volume, sources, `${at}.volumes[${index}]`, "volume type");
  }
  for (const list of ["containers", "initContainers"]) {
    yield* repeats(mapsAt(pod, list), `${at}.${list}`, "name");
    for (const [index, container] of mapsAt(pod, list).entries()) {
      const here = `${at}.${list}[${index}]`;
      yield* containerErrors(container, here);
      for (const [position, { name }] of hasClaims ? [] : mapsAt(container, "volumeMounts").entries()) {
        if (!volumes.some((volume) => volume.name === name))
          yield { field: `${here}.volumeMounts[${position}].name`, message: `Not found: "${name}"` };
      }
    }
  }
}

function* containerErrors(container: JsonObject, at: string): Errors {
  yield* repeats(mapsAt(container, "ports"), `${at}.ports`, "name");
  yield* repeats(mapsAt(container, "volumeMounts"), `${at}.volumeMounts`, "mountPath");
  for (const [index, variable] of mapsAt(container, "env").entries()) {
    const source = mapAt(variable, "valueFrom");
    const field = `${at}.env[${index}].valueFrom`;
    if (variable.valueFrom && Object.keys(source).length === 0) yield { field, message: "must specify a source" };
    yield* atMostOne(source, Object.keys(source), field, "source");
  }
  for (const field of HANDLED) {
    if (valueAt(container, field.split(".")) === undefined) continue;
    const action = mapAt(container, ...field.split("."));
    yield* atMostOne(action, HANDLERS, `${at}.${field}`, "handler type");
    if (HANDLERS.every((handler) => action[handler] === undefined))
      yield { field: `${at}.${field}`, message: "Required value: must specify a handler type" };
  }
}

function* atMostOne(map: JsonObject, fields: readonly string[], at: string, what: string): Errors {
  for (const field of fields.filter((one) => map[one] !== undefined).slice(1))
    yield { field: `${at}.${field}`, message: `Forbidden: may not specify more than 1 ${what}` };
}

function* repeats(items: readonly JsonObject[], at: string, key: string): Errors {
  for (const [index, { [key]: value }] of items.entries()) {
    if (value && items.findIndex((other) => other[key] === value) < index)
      yield { field: `${at}[${index}].${key}`, message: `Duplicate value: "${value}"` };
  }
}

/** Refuses a node port or an address that another Service has. One that is to be created has no hold on its namesake's. */
export function requireUnallocated(state: State, kind: Kind, service: KubeObject, live: KubeObject | undefined): void {
  const valuesOf = (object: KubeObject): [string, Json | undefined][] => [
    ["spec.clusterIPs", mapAt(object, "spec").clusterIP],
    ...(mapAt(object, "spec").type === "ClusterIP" ? [] : mapsAt(object, "spec", "ports")).map(
      ({ nodePort }, index): [string, Json | undefined] => [`spec.ports[${index}].nodePort`, nodePort],
    ),
  ];
  const heldBy = (object: KubeObject) => valuesOf(object).map(([, value]) => value);
  const own = live ? heldBy(live) : [];
  const taken = new Set(state.entries(`${qualified(kind)}/`).flatMap(([, other]) => heldBy(other)));
  for (const [field, value] of valuesOf(service)) {
    if (!value || value === "None" || own.includes(value) || !taken.has(value)) continue;
    const message = `Invalid value: ${value}: provided ${typeof value === "string" ? "IP" : "port"} is already allocated`;
    throw invalid(kind, service.metadata.name, [{ field, message }]);
  }
}
