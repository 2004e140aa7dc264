import { refOf } from "../../model/object.ts";
import type { RenderedObject } from "../../render/rendered.ts";
import { homeOf } from "../access/guarded-cluster.ts";
import { isSameContributor } from "../apply/contributors.ts";
import { manifestIn } from "../apply/parts.ts";
import type { Turn } from "../apply/turn.ts";
import { WORKFLOW_RUN_MANAGER } from "../apply/write.ts";
import { type Contributor, entryKey } from "../state/inventory.ts";

/**
 * What a WorkflowRun applies for one of a call's objects, and as which field manager. It keeps no manifests, so each
 * further call that writes an object has a manager of its own, and the server merges what they give.
 */
export function unownedApply(turn: Turn, by: Contributor, among: readonly RenderedObject[], rendered: RenderedObject) {
  const subject = { cluster: homeOf(rendered.cluster, rendered.object), ref: refOf(rendered.object) };
  turn.appliers ??= {};
  const earlier = turn.appliers[entryKey(subject)] ?? [];
  const appliers = earlier.some((other) => isSameContributor(other, by)) ? earlier : [...earlier, by];
  turn.appliers[entryKey(subject)] = appliers;
  const position = appliers.findIndex((other) => isSameContributor(other, by));
  const manager = position === 0 ? WORKFLOW_RUN_MANAGER : `${WORKFLOW_RUN_MANAGER}-${position + 1}`;
  return { object: manifestIn(among, subject), manager };
}
