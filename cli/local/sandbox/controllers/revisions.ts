import { contentHash, type JsonObject } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt } from "../fields.ts";
import { add, draft, find, remove } from "./objects.ts";
import { claimChildren, ownedBy, templateLabels } from "./ownership.ts";
import type { Turn } from "./turn.ts";

/** The label that tells which template a StatefulSet's or DaemonSet's pod was made from. */
export const REVISION_LABEL = "controller-revision-hash";

export function templateHash(workload: KubeObject): string {
  return contentHash(mapAt(workload, "spec", "template")).slice(0, 10);
}

/** Keeps a StatefulSet's template under `name`, and of its earlier ones only `alsoKept`. */
export function recordRevision(turn: Turn, set: KubeObject, name: string, alsoKept: string): void {
  const revisions = claimChildren(turn, set, "ControllerRevision");
  if (!find(turn.state, "ControllerRevision", set.metadata.namespace, name)) {
    const data = { spec: { template: mapAt(set, "spec", "template") } };
    const revision = Math.max(0, ...revisions.map((one) => Number(one.revision) || 0)) + 1;
    add(
      turn,
      draft(turn, "ControllerRevision", { name, labels: templateLabels(set), ...ownedBy(set) }, { data, revision }),
    );
  }
  for (const one of revisions) if (![name, alsoKept].includes(one.metadata.name)) remove(turn, one);
}

export function templateOf({ state }: Turn, set: KubeObject, revision: string): JsonObject {
  const found = find(state, "ControllerRevision", set.metadata.namespace, revision);
  return mapAt(found?.data ?? set, "spec", "template");
}
