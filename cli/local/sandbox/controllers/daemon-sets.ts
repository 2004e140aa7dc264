import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, mapsAt, textAt } from "../fields.ts";
import { hasEnded } from "./kubelet.ts";
import { isSelected } from "./nodes.ts";
import { all, report } from "./objects.ts";
import { claimChildren } from "./ownership.ts";
import { createPod, deletePod, isAvailable, isReady, podsIn } from "./pods.ts";
import { REVISION_LABEL, templateHash } from "./revisions.ts";
import type { Controller } from "./turn.ts";

const REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution";

export const runDaemonSet: Controller = (turn, set) => {
  const hash = templateHash(set);
  const podSpec = mapAt(set, "spec", "template", "spec");
  const nodes = all(turn.state, "Node", undefined, (node) => isSelected(node, podSpec)).map(
    ({ metadata }) => metadata.name,
  );
  const children = claimChildren(turn, set, "Pod");
  const placed = nodes.map((node) => children.find((pod) => nodeOf(pod) === node && !hasEnded(pod)));
  const pods = placed.filter((pod) => pod !== undefined);
  for (const pod of children) if (!pods.includes(pod)) deletePod(turn, set, pod);
  for (const node of nodes.filter((_node, index) => !placed[index])) {
    const term = { matchFields: [{ key: "metadata.name", operator: "In", values: [node] }] };
    const affinity = { ...mapAt(podSpec, "affinity"), nodeAffinity: { [REQUIRED]: { nodeSelectorTerms: [term] } } };
    createPod(turn, set, { labels: { [REVISION_LABEL]: hash }, spec: { affinity } });
  }

  const available = pods.filter((pod) => isAvailable(turn, set, pod));
  const outdated = pods.filter(({ metadata }) => metadata.labels?.[REVISION_LABEL] !== hash);
  const { type, rollingUpdate } = mapAt(set, "spec", "updateStrategy");
  let spare =
    (podsIn(mapAt(rollingUpdate).maxUnavailable, nodes.length, Math.ceil) || 1) - (nodes.length - available.length);
  for (const pod of type === "OnDelete" ? [] : outdated)
    if (!available.includes(pod) || spare-- > 0) deletePod(turn, set, pod);

  report(turn, set, {
    observedGeneration: set.metadata.generation,
    desiredNumberScheduled: nodes.length,
    currentNumberScheduled: pods.length,
    updatedNumberScheduled: pods.length - outdated.length || undefined,
    numberMisscheduled: 0,
    numberReady: pods.filter(isReady).length,
    numberAvailable: available.length || undefined,
    numberUnavailable: nodes.length - available.length || undefined,
  });
};

/** The node that a pod is on, or is meant for. */
function nodeOf(pod: KubeObject): string {
  const [term] = mapsAt(pod, "spec", "affinity", "nodeAffinity", REQUIRED, "nodeSelectorTerms");
  return textAt(pod, "spec", "nodeName") || String(mapsAt(term, "matchFields")[0]?.values);
}
