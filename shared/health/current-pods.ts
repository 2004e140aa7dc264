import { type LabelRequirement, meetsAll } from "../model/selector.ts";
import { conditionOf } from "./conditions.ts";
import type { Fields } from "./fields.ts";
import { updatesOnDelete } from "./workloads.ts";

const REVISION = "deployment.kubernetes.io/revision";

export interface CurrentPods {
  /** What creates the pods: a Deployment's ReplicaSet where it is known, else the workload. */
  creator: Fields;
  pods: Fields[];
  /** A StatefulSet's pods that are still to be replaced. */
  outdated: Fields[];
}

/** Finds the pods of a workload's latest revision. The faults of earlier ones say nothing about this release. */
export function currentPods(workload: Fields, related: readonly Fields[]): CurrentPods {
  const pods = related.filter((one) => one.kind === "Pod" && !one.isBeingDeleted);
  if (workload.kind === "Deployment") return { ...ofDeployment(workload, related, pods), outdated: [] };
  const own = pods.filter((pod) => owns(workload, pod) || (ownersOf(pod).length === 0 && selects(workload, pod)));
  const current = own.filter((pod) => isCurrent(workload, pod));
  const outdated = workload.kind === "StatefulSet" ? own.filter((pod) => !isCurrent(workload, pod)) : [];
  return { creator: workload, pods: current, outdated };
}

function ofDeployment(deployment: Fields, related: readonly Fields[], pods: readonly Fields[]) {
  const revisionOf = (object: Fields) => Number(object.annotation(REVISION));
  const [newest] = related
    .filter((one) => one.kind === "ReplicaSet" && owns(deployment, one))
    .sort((left, right) => revisionOf(right) - revisionOf(left));
  const revision = revisionOf(deployment);
  if (newest && (revision ? revisionOf(newest) >= revision : runsImagesOf(deployment, newest.at("spec.template"))))
    return { creator: newest, pods: pods.filter((pod) => owns(newest, pod)) };
  // The controller names the latest ReplicaSet in its Progressing condition.
  const named = /replica ?set "([^"]+)"/i.exec(conditionOf(deployment, "Progressing")?.message ?? "")?.[1];
  const isOurs = (pod: Fields) => {
    const owner = ownersOf(pod)[0]?.text("name");
    if (owner && named) return owner === named;
    return (!owner || owner.replace(/-[^-]*$/, "") === deployment.name) && runsImagesOf(deployment, pod);
  };
  return { creator: deployment, pods: pods.filter((pod) => selects(deployment, pod) && isOurs(pod)) };
}

function isCurrent(workload: Fields, pod: Fields): boolean {
  if (updatesOnDelete(workload)) return true;
  const same = (ours: string, theirs: string) => (ours && theirs ? ours === theirs : runsImagesOf(workload, pod));
  if (workload.kind === "DaemonSet")
    return same(workload.annotation("deprecated.daemonset.template.generation"), pod.label("pod-template-generation"));
  if (workload.kind !== "StatefulSet") return true;
  const position = Number(/\d+$/.exec(pod.name)?.[0]) - workload.count("spec.ordinals.start");
  return (
    position < workload.count("spec.updateStrategy.rollingUpdate.partition") ||
    same(workload.text("status.updateRevision"), pod.label("controller-revision-hash"))
  );
}

function runsImagesOf(workload: Fields, pod: Fields): boolean {
  const images = pod.list("spec.containers").map((one) => one.text("image"));
  return workload.list("spec.template.spec.containers").every((one) => images.includes(one.text("image")));
}

function ownersOf(object: Fields): Fields[] {
  return object.list("metadata.ownerReferences");
}

function owns(owner: Fields, object: Fields): boolean {
  return ownersOf(object).some((reference) => refersTo(reference, owner));
}

/** An object that was deleted and made again has its old name, and another UID. */
export function refersTo(reference: Fields, object: Fields): boolean {
  const [theirs, ours] = [reference.text("uid"), object.text("metadata.uid")];
  return theirs && ours ? theirs === ours : reference.kind === object.kind && reference.text("name") === object.name;
}

function selects(workload: Fields, pod: Fields): boolean {
  const textsAt = (object: Fields, path: string) =>
    object.entries(path).map(([key, { value }]) => [key, String(value)] as const);
  const plain = workload.kind === "ReplicationController" ? "spec.selector" : "spec.selector.matchLabels";
  const requirements: LabelRequirement[] = [
    ...textsAt(workload, plain).map(([key, value]) => ({ key, operator: "In" as const, values: [value] })),
    ...workload.list("spec.selector.matchExpressions").map((one) => ({
      key: one.text("key"),
      operator: one.text("operator") as LabelRequirement["operator"],
      values: one.list("values").map(({ value }) => String(value)),
    })),
  ];
  return requirements.length > 0 && meetsAll(requirements, Object.fromEntries(textsAt(pod, "metadata.labels")));
}
