import type { KubeObject } from "../../../shared/model/object.ts";
import { listAt, mapAt, mapsAt, timestamp } from "./fields.ts";
import { CRD, NAMESPACE, qualified } from "./kinds.ts";
import { keyOf, type State } from "./state.ts";

/** Deletes an object and what it contains or owns. Returns the object if something still holds it. */
export function deleteObject(state: State, key: string): KubeObject | undefined {
  for (const [inner] of contentsOf(state, key)) deleteObject(state, inner);
  const object = state.get(key);
  if (!object) return undefined;
  if (!isHeld(state, key, object)) {
    remove(state, key, object);
    return undefined;
  }
  if (object.metadata.deletionTimestamp) return object;
  const { generation } = object.metadata;
  return state.put(key, {
    ...object,
    metadata: {
      ...object.metadata,
      deletionTimestamp: timestamp(state.now()),
      deletionGracePeriodSeconds: 0,
      generation: typeof generation === "number" ? generation + 1 : undefined,
    },
    ...(key.startsWith(`${qualified(NAMESPACE)}/`) && { status: { ...mapAt(object, "status"), phase: "Terminating" } }),
  });
}

/** Completes a deletion once nothing holds the object any more. */
export function finishDeletion(state: State, key: string): void {
  const object = state.get(key);
  if (object?.metadata.deletionTimestamp && !isHeld(state, key, object)) remove(state, key, object);
}

/** Detaches the objects that `owner` owns, so that they outlive it. */
export function orphanDependents(state: State, owner: KubeObject): void {
  for (const [key, dependent] of state.dependentsOf(owner)) disown(state, key, dependent, owner);
}

function remove(state: State, key: string, object: KubeObject): void {
  state.remove(key);
  for (const [dependentKey] of state.dependentsOf(object)) {
    const dependent = state.get(dependentKey);
    if (!dependent) continue;
    if (ownersOf(dependent).length === 1) deleteObject(state, dependentKey);
    else disown(state, dependentKey, dependent, object);
  }
  const [resource = "", namespace = ""] = key.split("/");
  finishDeletion(state, keyOf(qualified(NAMESPACE), "", namespace));
  finishDeletion(state, keyOf(qualified(CRD), "", resource));
}

function isHeld(state: State, key: string, object: KubeObject): boolean {
  return listAt(object.metadata, "finalizers").length > 0 || contentsOf(state, key).length > 0;
}

/** The objects in a namespace, or of a definition's kind. */
function contentsOf(state: State, key: string): [string, KubeObject][] {
  const [resource, , name] = key.split("/");
  if (resource === qualified(CRD)) return state.entries(`${name}/`);
  return resource === qualified(NAMESPACE) ? state.entries("", (one) => one.metadata.namespace === name) : [];
}

function ownersOf(object: KubeObject) {
  return mapsAt(object.metadata, "ownerReferences");
}

function disown(state: State, key: string, dependent: KubeObject, owner: KubeObject): void {
  const others = ownersOf(dependent).filter(({ uid }) => uid !== owner.metadata.uid);
  const metadata = { ...dependent.metadata, ownerReferences: others.length > 0 ? others : undefined };
  state.put(key, { ...dependent, metadata });
}
