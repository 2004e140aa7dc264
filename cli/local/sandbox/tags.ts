import type { Json } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { mapAt, mapsAt } from "./fields.ts";

// What the state finds objects by, so that a controller's work does not take longer as other objects pile up.

type Pair = readonly [key: string, value: Json | undefined];

/** The kinds that controllers look for by label. */
const SELECTED = ["Pod", "ReplicaSet", "ControllerRevision"];

export const ownerTag = (uid: Json | undefined) => `owner ${uid}`;
export const labelTag = (kind: string, namespace: string | undefined, [key, value]: Pair) =>
  `label ${kind} ${namespace} ${key}=${value}`;
/** A Service has this for the first label of its selector. */
export const selectorTag = (namespace: string | undefined, [key, value]: Pair) =>
  `selector ${namespace} ${key}=${value}`;

export function tagsOf(object: KubeObject): string[] {
  const { apiVersion, kind, metadata } = object;
  const owners = mapsAt(metadata, "ownerReferences").map(({ uid }) => ownerTag(uid));
  if (apiVersion !== "v1" && apiVersion !== "apps/v1") return owners;
  const labels = SELECTED.includes(kind) ? Object.entries(mapAt(metadata, "labels")) : [];
  const selector = kind === "Service" ? Object.entries(mapAt(object, "spec", "selector")).slice(0, 1) : [];
  return [
    ...owners,
    ...labels.map((pair) => labelTag(kind, metadata.namespace, pair)),
    ...selector.map((pair) => selectorTag(metadata.namespace, pair)),
  ];
}
