import type { KubeObject } from "../model/object.ts";
import { Fields } from "./fields.ts";

/**
 * Finds, among many objects, those that may explain one of them. It goes by names, so it can find too many;
 * `judgeObject` checks each. Without it, judging a whole cluster would take quadratic time.
 */
export function relatedAmong(objects: readonly KubeObject[]): (object: KubeObject) => KubeObject[] {
  const below = new Map<string, KubeObject[]>();
  for (const object of objects)
    for (const name of namesAbove(new Fields(object))) below.get(name)?.push(object) ?? below.set(name, [object]);
  return (object) => {
    const fields = new Fields(object);
    const found = new Set(fields.has("spec.selector") ? below.get(NO_OWNER) : []);
    const addBelow = (one: KubeObject) => {
      for (const next of below.get(new Fields(one).name) ?? []) found.add(next);
    };
    addBelow(object);
    // A set's iteration reaches what is added during it.
    for (const one of found) addBelow(one);
    return [...found];
  };
}

const NO_OWNER = "/";

function namesAbove(object: Fields): string[] {
  if (object.kind === "Event") return [object.text("involvedObject.name") || object.text("regarding.name")];
  if (object.kind !== "Pod" && object.kind !== "ReplicaSet") return [];
  const owners = object.list("metadata.ownerReferences").map((owner) => owner.text("name"));
  // A ReplicaSet that is not among the objects still has its Deployment's name, before a hash.
  return owners.length > 0 ? owners.flatMap((name) => [name, name.replace(/-[^-]*$/, "")]) : [NO_OWNER];
}
