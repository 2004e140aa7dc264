import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, mapsAt, textAt } from "../fields.ts";
import { settledStatus } from "../readiness.ts";
import { hasEnded } from "./kubelet.ts";
import { add, countAt, draft, find, report } from "./objects.ts";
import { claimChildren, stringsIn } from "./ownership.ts";
import { createPod, deletePod, isAvailable, isReady, podsIn, sample } from "./pods.ts";
import { REVISION_LABEL, recordRevision, templateHash, templateOf } from "./revisions.ts";
import type { Controller, Turn } from "./turn.ts";

interface Revisions {
  /** What the pods below the partition run. */
  current: string;
  update: string;
}

const revisionOf = (pod: KubeObject) => pod.metadata.labels?.[REVISION_LABEL];

export const runStatefulSet: Controller = (turn, set) => {
  const { name, namespace, generation } = set.metadata;
  const update = `${name}-${templateHash(set)}`;
  const recorded = textAt(set, "status", "currentRevision");
  const current = find(turn.state, "ControllerRevision", namespace, recorded) ? recorded : update;
  recordRevision(turn, set, update, current);
  const pods = claimChildren(turn, set, "Pod").filter((pod) => ordinalOf(set, pod) >= 0);
  step(turn, set, pods, { current, update });

  const { size, scale } = sample(countAt(set, "spec", "replicas", 1));
  const count = (holds: (pod: KubeObject) => boolean) => scale(pods.filter(holds).length);
  const done = pods.length === size && pods.every((pod) => revisionOf(pod) === update && isReady(pod));
  const currentRevision = done ? update : current;
  report(turn, set, {
    observedGeneration: generation,
    replicas: scale(pods.length),
    readyReplicas: count(isReady) || undefined,
    availableReplicas: count((pod) => isAvailable(turn, set, pod)),
    currentReplicas: count((pod) => revisionOf(pod) === currentRevision) || undefined,
    updatedReplicas: count((pod) => revisionOf(pod) === update) || undefined,
    currentRevision,
    updateRevision: update,
    collisionCount: 0,
  });
};

function ordinalOf(set: KubeObject, { metadata }: KubeObject): number {
  const [, prefix, digits] = /^(.*)-(\d+)$/.exec(metadata.name) ?? [];
  return prefix === set.metadata.name ? Number(digits) : -1;
}

/** Makes what is missing from the lowest ordinal up, then removes and replaces from the highest down. */
function step(turn: Turn, set: KubeObject, pods: readonly KubeObject[], revisions: Revisions): void {
  const spec = mapAt(set, "spec");
  const { size } = sample(countAt(set, "spec", "replicas", 1));
  const first = podsIn(mapAt(spec, "ordinals").start, 0, Math.floor);
  const strategy = mapAt(spec, "updateStrategy");
  const partition = podsIn(mapAt(strategy, "rollingUpdate").partition, 0, Math.floor);
  const inOrder = spec.podManagementPolicy !== "Parallel";
  const byOrdinal = new Map(pods.map((pod) => [ordinalOf(set, pod), pod]));
  const wanted = Array.from({ length: size }, (_item, index) => byOrdinal.get(first + index));

  for (const [index, pod] of wanted.entries()) {
    if (!pod) make(turn, set, first + index, index < partition ? revisions.current : revisions.update);
    else if (hasEnded(pod)) deletePod(turn, set, pod);
    else if (isAvailable(turn, set, pod)) continue;
    if (inOrder) return;
  }
  for (const pod of pods) if (!wanted.includes(pod)) deletePod(turn, set, pod);
  if (strategy.type === "OnDelete") return;
  for (const pod of wanted.slice(partition).reverse()) {
    if (pod && revisionOf(pod) !== revisions.update) deletePod(turn, set, pod);
    else if (pod && isAvailable(turn, set, pod)) continue;
    return;
  }
}

function make(turn: Turn, set: KubeObject, ordinal: number, revision: string): void {
  const name = `${set.metadata.name}-${ordinal}`;
  // A finalizer may be holding the pod that had the name.
  if (find(turn.state, "Pod", set.metadata.namespace, name)) return;
  const template = templateOf(turn, set, revision);
  const volumes = [...claimVolumes(turn, set, name), ...mapsAt(template, "spec", "volumes")];
  createPod(turn, set, {
    name,
    template,
    labels: {
      [REVISION_LABEL]: revision,
      "statefulset.kubernetes.io/pod-name": name,
      "apps.kubernetes.io/pod-index": String(ordinal),
    },
    spec: {
      hostname: name,
      subdomain: mapAt(set, "spec").serviceName,
      volumes: volumes.length > 0 ? volumes : undefined,
    },
  });
}

/** Makes a pod's claims, which have no owner and so outlive it and the set. */
function claimVolumes(turn: Turn, set: KubeObject, pod: string) {
  const { namespace } = set.metadata;
  return mapsAt(set, "spec", "volumeClaimTemplates").map((template) => {
    const name = textAt(template, "metadata", "name");
    const claimName = `${name}-${pod}`;
    if (!find(turn.state, "PersistentVolumeClaim", namespace, claimName)) {
      const labels = stringsIn({
        ...mapAt(template, "metadata", "labels"),
        ...mapAt(set, "spec", "selector", "matchLabels"),
      });
      const claim = draft(
        turn,
        "PersistentVolumeClaim",
        { name: claimName, namespace, labels },
        { spec: template.spec },
      );
      add(turn, { ...claim, status: settledStatus(claim) });
    }
    return { name, persistentVolumeClaim: { claimName } };
  });
}
