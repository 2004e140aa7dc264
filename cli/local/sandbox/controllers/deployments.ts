import { contentHash, type JsonObject } from "../../../../shared/model/json.ts";
import { mergePatch } from "../../../../shared/model/merge-patch.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, textAt } from "../fields.ts";
import { limitsOf, REVISION, reportDeployment, revisionOf } from "./deployment-status.ts";
import { announce } from "./events.ts";
import { add, countAt, draft, find, remove, sum, update } from "./objects.ts";
import { claimChildren, ownedBy, templateLabels } from "./ownership.ts";
import type { Controller, Turn } from "./turn.ts";

const HASH = "pod-template-hash";

const sizeOf = (set: KubeObject) => countAt(set, "spec", "replicas");
const availableIn = (set: KubeObject) => countAt(set, "status", "availableReplicas");

export const runDeployment: Controller = (turn, deployment) => {
  const sets = claimChildren(turn, deployment, "ReplicaSet").sort(
    (left, right) => revisionOf(left) - revisionOf(right),
  );
  const hash = hashOf(deployment);
  const newest = sets.findLast((set) => hashOf(set) === hash);
  const old = sets.filter((set) => set !== newest);
  const { version } = turn.state;
  if (mapAt(deployment, "spec").paused === true) {
    const serving = sets.filter((set) => sizeOf(set) > 0);
    const only = serving.length > 1 ? undefined : (serving[0] ?? sets.at(-1));
    if (only) resize(turn, deployment, only, countAt(deployment, "spec", "replicas", 1));
  } else roll(turn, deployment, renew(turn, deployment, newest, old), old);
  // The ReplicaSets act on a change first, and then it is the Deployment's turn again.
  if (turn.state.version === version) reportDeployment(turn, deployment, newest, sets);
};

function hashOf(workload: KubeObject): string {
  const labels = { ...templateLabels(workload), [HASH]: undefined };
  const template = mapAt(workload, "spec", "template");
  return contentHash({ ...template, metadata: { ...mapAt(template, "metadata"), labels } }).slice(0, 10);
}

/** The ReplicaSet of the current template, made if need be, and marked as the latest revision. */
function renew(
  turn: Turn,
  deployment: KubeObject,
  found: KubeObject | undefined,
  old: readonly KubeObject[],
): KubeObject {
  const revision = Math.max(found ? revisionOf(found) : 0, ...old.map((set) => revisionOf(set) + 1), 1);
  const annotations = { ...found?.metadata.annotations, [REVISION]: String(revision) };
  const { selector, template, minReadySeconds } = mapAt(deployment, "spec");
  if (found) {
    const spec = { ...mapAt(found, "spec"), minReadySeconds };
    return update(turn, found, { ...found, metadata: { ...found.metadata, annotations }, spec });
  }
  const { name: prefix, namespace } = deployment.metadata;
  let hash = hashOf(deployment);
  while (find(turn.state, "ReplicaSet", namespace, `${prefix}-${hash}`)) hash = contentHash(hash).slice(0, 10);
  const labels = { ...templateLabels(deployment), [HASH]: hash };
  const marks: JsonObject = { selector: { matchLabels: { [HASH]: hash } }, template: { metadata: { labels } } };
  const spec = mergePatch({ replicas: 0, minReadySeconds, selector, template }, marks);
  const metadata = { name: `${prefix}-${hash}`, labels, annotations, ...ownedBy(deployment) };
  return add(turn, draft(turn, "ReplicaSet", metadata, { spec, status: { replicas: 0 } }));
}

/** One step from the old ReplicaSets to the newest. */
function roll(turn: Turn, deployment: KubeObject, newest: KubeObject, old: readonly KubeObject[]): void {
  const wanted = countAt(deployment, "spec", "replicas", 1);
  const serving = old.filter((set) => sizeOf(set) > 0);
  if (serving.length === 0) {
    resize(turn, deployment, newest, wanted);
    const excess = old.length - countAt(deployment, "spec", "revisionHistoryLimit", 10);
    if (availableIn(newest) >= wanted) for (const set of old.slice(0, Math.max(excess, 0))) remove(turn, set);
  } else if (textAt(deployment, "spec", "strategy", "type") === "Recreate") {
    for (const set of serving) resize(turn, deployment, set, 0);
  } else {
    const { surge, unavailable } = limitsOf(deployment);
    const room = Math.max(wanted + surge - sum([newest, ...serving], sizeOf), 0);
    const size = Math.min(sizeOf(newest) + room, wanted);
    if (size !== sizeOf(newest)) resize(turn, deployment, newest, size);
    else retire(turn, deployment, serving, sum(serving, sizeOf) + availableIn(newest) - (wanted - unavailable));
  }
}

/** Takes up to `spare` pods from the old ReplicaSets, those that serve nobody first. */
function retire(turn: Turn, deployment: KubeObject, old: readonly KubeObject[], spare: number): void {
  const idle = old.find((set) => availableIn(set) < sizeOf(set));
  const set = idle ?? old[0];
  if (!set || spare <= 0) return;
  resize(turn, deployment, set, Math.max(sizeOf(set) - spare, idle ? availableIn(idle) : 0));
}

function resize(turn: Turn, deployment: KubeObject, set: KubeObject, replicas: number): void {
  const before = sizeOf(set);
  if (replicas === before) return;
  update(turn, set, { ...set, spec: { ...mapAt(set, "spec"), replicas } });
  const message = `Scaled ${replicas > before ? "up" : "down"} replica set ${set.metadata.name} from ${before} to ${replicas}`;
  announce(turn, deployment, "Normal", "ScalingReplicaSet", message);
}
