import { isJsonObject, type Json, type Path } from "../model/json.ts";
import type { KubeObject } from "../model/object.ts";

const SERVER_SET_METADATA = [
  "uid",
  "resourceVersion",
  "generation",
  "creationTimestamp",
  "deletionTimestamp",
  "deletionGracePeriodSeconds",
  "managedFields",
  "selfLink",
];

/** An annotation. With the value `drop`, fields that the kind's schema lacks are left out, and are no error. */
export const UNKNOWN_FIELDS = "skysail.dev/unknown-fields";

export const POD_SPECS: Path[] = [
  ["spec"],
  ["spec", "template", "spec"],
  ["spec", "jobTemplate", "spec", "template", "spec"],
];

export function isSecret({ apiVersion, kind }: { apiVersion: string; kind: string }): boolean {
  return apiVersion === "v1" && kind === "Secret";
}

/** An object as `Cluster.apply` sends it: without status or server-set metadata, and a Secret's values all in `data`. */
export function asApplied(object: KubeObject): KubeObject {
  const { status: _status, ...applied } = { ...object, metadata: { ...object.metadata } } as KubeObject;
  for (const field of SERVER_SET_METADATA) delete applied.metadata[field];
  return isSecret(applied) ? withoutStringData(applied) : applied;
}

// The server would track ownership of `stringData`, which it never stores, so a dropped key would stay in `data`.
function withoutStringData(secret: KubeObject): KubeObject {
  const { stringData, ...rest } = secret;
  const data = secret.data ?? {};
  if (stringData === undefined || stringData === null) return rest;
  // What is malformed is sent as written, for the server to refuse with the field's name.
  if (!isJsonObject(stringData) || !isJsonObject(data)) return secret;
  const encoded: [string, Json][] = [];
  for (const [key, value] of Object.entries(stringData)) {
    if (value === undefined) continue;
    if (typeof value !== "string" && value !== null) return secret;
    encoded.push([key, Buffer.from(value ?? "").toString("base64")]);
  }
  return encoded.length === 0 ? rest : { ...rest, data: { ...data, ...Object.fromEntries(encoded) } };
}
