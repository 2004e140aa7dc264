import { textAt } from "../fields.ts";
import { condition, conditionOf } from "./conditions.ts";
import { hasEnded } from "./kubelet.ts";
import { countAt, report } from "./objects.ts";
import { claimChildren } from "./ownership.ts";
import { createPods, deletePod, isAvailable, isReady, sample } from "./pods.ts";
import type { Controller } from "./turn.ts";

export const runReplicaSet: Controller = (turn, set) => {
  const pods = claimChildren(turn, set, "Pod").filter((pod) => !hasEnded(pod));
  const { size, scale } = sample(countAt(set, "spec", "replicas", 1));
  const readyFirst = pods.toSorted((left, right) => Number(isReady(right)) - Number(isReady(left)));
  for (const pod of readyFirst.slice(size)) deletePod(turn, set, pod);
  const refusal = createPods(turn, set, size - pods.length);
  if (pods.length !== size && !refusal) return;

  // Each attempt names another pod, and a status that changed with it would never come to rest.
  const cause = (message = "") => message.replace(/^pods "[^"]*"/, "");
  const earlier = textAt(conditionOf(set, "ReplicaFailure"), "message");
  const message = cause(earlier) === cause(refusal) ? earlier : refusal;
  // Kubernetes leaves most counts out when they are zero, and health checks have to cope with that.
  report(turn, set, {
    observedGeneration: set.metadata.generation,
    replicas: scale(pods.length),
    fullyLabeledReplicas: scale(pods.length) || undefined,
    readyReplicas: scale(pods.filter(isReady).length) || undefined,
    availableReplicas: scale(pods.filter((pod) => isAvailable(turn, set, pod)).length) || undefined,
    conditions: refusal ? [condition(turn, set, "ReplicaFailure", true, "FailedCreate", message)] : undefined,
  });
};
