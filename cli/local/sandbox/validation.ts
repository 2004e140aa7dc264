import { isJsonObject, jsonEqual, valueAt } from "../../../shared/model/json.ts";
import { dnsLabelSchema, dnsNameSchema, type KubeObject } from "../../../shared/model/object.ts";
import { type FieldError, invalid } from "./api-error.ts";
import { podSpecPath } from "./defaults.ts";
import { exclusionErrors } from "./exclusions.ts";
import { listAt, mapAt, mapsAt, textAt } from "./fields.ts";
import { builtInName, type Kind } from "./kinds.ts";

const LABEL_VALUE = /^(?:[A-Za-z0-9](?:[\w.-]{0,61}[A-Za-z0-9])?)?$/;
const LABEL_KEY = /^(?:[a-z0-9][-a-z0-9.]*\/)?[A-Za-z0-9](?:[\w.-]{0,61}[A-Za-z0-9])?$/;
const MAX_ANNOTATION_BYTES = 256 * 1024;
const MAX_DATA_BYTES = 1024 * 1024;

const IMMUTABLE_FIELDS = new Map([
  ["Deployment", ["spec.selector"]],
  ["DaemonSet", ["spec.selector"]],
  ["ReplicaSet", ["spec.selector"]],
  ["StatefulSet", ["spec.selector", "spec.serviceName", "spec.volumeClaimTemplates"]],
  ["Job", ["spec.template", "spec.completions"]],
  ["PersistentVolumeClaim", ["spec.accessModes", "spec.storageClassName"]],
  ["Secret", ["type"]],
  ["RoleBinding", ["roleRef"]],
  ["ClusterRoleBinding", ["roleRef"]],
  ["CustomResourceDefinition", ["spec.scope"]],
]);

type Errors = Iterable<FieldError>;

/** Refuses the commonest mistakes. The sandbox has no schemas, so it accepts much that a real server would not. */
export function validate(kind: Kind, object: KubeObject, live: KubeObject | undefined): void {
  const errors = [
    ...metadataErrors(kind, object),
    ...contentErrors(kind, object),
    ...podErrors(kind, object),
    ...exclusionErrors(kind, object),
    ...(live ? changeErrors(kind, object, live) : []),
  ];
  if (errors.length > 0) throw invalid(kind, object.metadata.name, errors);
}

function* metadataErrors(kind: Kind, object: KubeObject): Errors {
  const { name, finalizers } = object.metadata;
  const nameSchema = ["Namespace", "Service"].includes(builtInName(kind) ?? "") ? dnsLabelSchema : dnsNameSchema;
  const [issue] = kind.group === "rbac.authorization.k8s.io" ? [] : (nameSchema.safeParse(name).error?.issues ?? []);
  if (issue) yield { field: "metadata.name", message: `Invalid value: "${name}": ${issue.message}` };
  if (/^\.*$|[/%]/.test(name)) yield { field: "metadata.name", message: "must be usable in a path" };
  if (finalizers !== undefined && !Array.isArray(finalizers)) {
    yield { field: "metadata.finalizers", message: "expected a list" };
  }
  yield* stringMapErrors(object, "metadata.labels");
  yield* stringMapErrors(object, "metadata.annotations", MAX_ANNOTATION_BYTES);
  for (const [key, value] of Object.entries(mapAt(object.metadata, "labels"))) {
    if (LABEL_KEY.test(key) && LABEL_VALUE.test(String(value))) continue;
    const rule = "at most 63 letters, digits and inner '-', '_' or '.'";
    yield { field: "metadata.labels", message: `Invalid value: "${key}=${value}": a name or value is ${rule}` };
  }
}

function* stringMapErrors(object: KubeObject, field: string, maxBytes = Number.POSITIVE_INFINITY): Errors {
  const map = valueAt(object, field.split(".")) ?? {};
  if (!isJsonObject(map)) {
    yield { field, message: "expected a map" };
    return;
  }
  let size = 0;
  for (const [key, value] of Object.entries(map)) {
    if (typeof value === "string") size += Buffer.byteLength(value);
    else yield { field: `${field}.${key}`, message: "expected a string" };
  }
  if (size > maxBytes) yield { field, message: `Too long: at most ${maxBytes} bytes` };
}

function* contentErrors(kind: Kind, object: KubeObject): Errors {
  const spec = mapAt(object, "spec");
  switch (builtInName(kind)) {
    case "ConfigMap":
      yield* stringMapErrors(object, "data", MAX_DATA_BYTES);
      break;
    case "Secret":
      yield* stringMapErrors(object, "stringData");
      yield* stringMapErrors(object, "data", Math.ceil(MAX_DATA_BYTES / 3) * 4);
      for (const [key, value] of Object.entries(mapAt(object, "data"))) {
        const text = String(value).replace(/[\r\n]/g, "");
        if (text.length % 4 !== 0 || !/^[A-Za-z0-9+/]*={0,2}$/.test(text)) {
          yield { field: `data.${key}`, message: "expected base64" };
        }
      }
      break;
    case "Service":
      if (listAt(spec, "ports").length === 0 && spec.type !== "ExternalName" && spec.clusterIP !== "None") {
        yield required("spec.ports");
      }
      break;
    case "Deployment":
    case "ReplicaSet":
    case "StatefulSet":
    case "DaemonSet": {
      if (spec.replicas !== undefined && !(Number.isInteger(spec.replicas) && Number(spec.replicas) >= 0)) {
        yield { field: "spec.replicas", message: "expected a whole number, 0 or more" };
      }
      if (!isJsonObject(spec.selector)) yield required("spec.selector");
      const labels = mapAt(spec, "template", "metadata", "labels");
      if (Object.entries(mapAt(spec, "selector", "matchLabels")).some(([key, value]) => labels[key] !== value)) {
        yield { field: "spec.template.metadata.labels", message: "the selector does not match these labels" };
      }
      break;
    }
    case "CustomResourceDefinition":
      for (const field of ["group", "scope", "names.kind", "names.plural"]) {
        if (!textAt(spec, ...field.split("."))) yield required(`spec.${field}`);
      }
      if (mapsAt(spec, "versions").length === 0) yield required("spec.versions");
      if (object.metadata.name !== `${textAt(spec, "names", "plural")}.${textAt(spec, "group")}`) {
        yield { field: "metadata.name", message: "must be spec.names.plural, a dot, and spec.group" };
      }
      break;
  }
}

function* podErrors(kind: Kind, object: KubeObject): Errors {
  const path = podSpecPath(kind);
  if (!path) return;
  const containers = listAt(object, ...path, "containers");
  if (containers.length === 0) yield required(`${path.join(".")}.containers`);
  for (const [index, container] of containers.entries()) {
    const at = `${path.join(".")}.containers[${index}]`;
    for (const field of ["name", "image"]) if (!textAt(container, field)) yield required(`${at}.${field}`);
    for (const [position, { value = "", valueFrom }] of mapsAt(container, "env").entries()) {
      const field = `${at}.env[${position}]`;
      if (typeof value !== "string") yield { field: `${field}.value`, message: "expected a string" };
      else if (value && valueFrom) yield { field: `${field}.valueFrom`, message: "cannot be set together with value" };
    }
  }
}

function* changeErrors(kind: Kind, object: KubeObject, live: KubeObject): Errors {
  const name = builtInName(kind) ?? "";
  const frozen = [...(IMMUTABLE_FIELDS.get(name) ?? [])];
  if (["ConfigMap", "Secret"].includes(name) && live.immutable === true) frozen.push("immutable", "data", "binaryData");
  if (name === "Service" && [live, object].every((service) => textAt(service, "spec", "clusterIP"))) {
    frozen.push("spec.clusterIP");
  }
  for (const field of frozen) {
    const path = field.split(".");
    if (!jsonEqual(valueAt(object, path), valueAt(live, path))) yield { field, message: "field is immutable" };
  }
  const held = listAt(live.metadata, "finalizers");
  if (live.metadata.deletionTimestamp && listAt(object.metadata, "finalizers").some((one) => !held.includes(one))) {
    yield { field: "metadata.finalizers", message: "none can be added to an object that is being deleted" };
  }
}

function required(field: string): FieldError {
  return { field, message: "Required value" };
}
