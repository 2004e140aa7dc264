import type { JsonObject } from "../../../../shared/model/json.ts";
import type { KubeMetadata, KubeObject } from "../../../../shared/model/object.ts";
import { type LabelRequirement, meetsAll } from "../../../../shared/model/selector.ts";
import { listAt, mapAt, mapsAt, textAt } from "../fields.ts";
import { labelled, resourceNamed, update } from "./objects.ts";
import type { Turn } from "./turn.ts";

export function controllerOf({ metadata }: KubeObject): JsonObject | undefined {
  return mapsAt(metadata, "ownerReferences").find(({ controller }) => controller === true);
}

/** The metadata that makes an object `owner`'s. */
export function ownedBy({ apiVersion, kind, metadata }: KubeObject): Pick<KubeMetadata, "namespace"> & JsonObject {
  const { name, namespace, uid } = metadata;
  return { namespace, ownerReferences: [{ apiVersion, kind, name, uid, controller: true, blockOwnerDeletion: true }] };
}

/** Reads a selector with `matchLabels` and `matchExpressions`. */
export function selects(selector: JsonObject): (labels: KubeMetadata["labels"]) => boolean {
  const requirements = [
    ...Object.entries(mapAt(selector, "matchLabels")).map(([key, value]) => ({ key, operator: "In", values: [value] })),
    ...mapsAt(selector, "matchExpressions"),
  ].map((one) => ({
    key: textAt(one, "key"),
    operator: textAt(one, "operator"),
    values: listAt(one, "values").map(String),
  }));
  return (labels) => meetsAll(requirements as LabelRequirement[], labels);
}

/** The objects of a kind that `owner` controls, in order of name, without those that are being deleted. */
export function childrenOf({ state }: Turn, owner: KubeObject, kind: string): KubeObject[] {
  const prefix = `${resourceNamed(kind)}/`;
  return state
    .dependentsOf(owner)
    .filter(([key, one]) => key.startsWith(prefix) && controllerOf(one)?.uid === owner.metadata.uid)
    .map(([, one]) => one)
    .filter(({ metadata }) => !metadata.deletionTimestamp);
}

/**
 * A workload's children, once it has let go of those that its selector no longer matches. One that has none first
 * adopts the orphans that it matches, which is how a workload that is deleted and made again keeps its pods.
 */
export function claimChildren(turn: Turn, owner: KubeObject, kind: string): KubeObject[] {
  const matches = selects(mapAt(owner, "spec", "selector"));
  const children = childrenOf(turn, owner, kind);
  // A real server refuses such a workload, which would let go of each pod that it made.
  if (!matches(templateLabels(owner))) return children;
  const handTo = (child: KubeObject, ownership: JsonObject) =>
    update(turn, child, { ...child, metadata: { ...child.metadata, ...ownership } });
  if (children.length === 0) {
    const isOrphan = ({ metadata }: KubeObject) => !metadata.ownerReferences && !metadata.deletionTimestamp;
    const found = labelled(turn.state, kind, owner.metadata.namespace, mapAt(owner, "spec", "selector", "matchLabels"));
    const orphans = found.filter((one) => isOrphan(one) && matches(one.metadata.labels));
    return orphans.map((orphan) => handTo(orphan, ownedBy(owner)));
  }
  for (const child of children) if (!matches(child.metadata.labels)) handTo(child, { ownerReferences: undefined });
  return children.filter(({ metadata }) => matches(metadata.labels));
}

export function templateLabels(workload: KubeObject): Record<string, string> {
  return stringsIn(mapAt(workload, "spec", "template", "metadata", "labels"));
}

export function stringsIn(map: JsonObject): Record<string, string> {
  return Object.fromEntries(Object.entries(map).map(([key, value]) => [key, String(value)]));
}
