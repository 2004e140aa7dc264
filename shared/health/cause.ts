import type { KubeObject } from "../model/object.ts";
import { conditionOf, describe, holding, joined } from "./conditions.ts";
import { currentPods, refersTo } from "./current-pods.ts";
import { Fields } from "./fields.ts";
import { judgePod } from "./pod.ts";
import type { Verdict } from "./verdict.ts";
import { unobserved } from "./workloads.ts";

const WORKLOAD =
  /^(?:(?:apps|extensions)\/(?:Deployment|StatefulSet|DaemonSet|ReplicaSet)|batch\/Job|\/ReplicationController)$/;

/** Adds why an object is not well, as far as the ReplicaSets, Pods and Events beside it tell. */
export function withCause(verdict: Verdict, object: Fields, related: readonly KubeObject[]): Verdict {
  const { health, message } = verdict;
  if (health === "healthy" || health === "suspended") return verdict;
  const others = related.map((one) => new Fields(one));
  const cause = causeOf(object, others);
  return cause && !message.includes(cause) ? { health, message: `${message}; ${cause}` } : verdict;
}

function causeOf(object: Fields, related: readonly Fields[]): string | undefined {
  const namespace = object.text("metadata.namespace");
  const near = related.filter((one) => !namespace || [namespace, ""].includes(one.text("metadata.namespace")));
  const events = near.filter((one) => one.kind === "Event" && one.text("type") === "Warning");
  if (object.kind === "Pod" && object.group === "") return explainsItself(object) ? undefined : warning(object, events);
  if (!WORKLOAD.test(`${object.group}/${object.kind}`)) return warning(object, events);
  if (object.kind !== "Job" && unobserved(object)) return undefined;

  const { creator, pods, outdated } = currentPods(object, near);
  const unwell = (all: Fields[]) =>
    all.filter((pod) => judgePod(pod).health !== "healthy").sort((left, right) => left.name.localeCompare(right.name));
  const waiting = unwell(pods);
  const faulty = waiting.find(explainsItself);
  if (faulty) return `pod ${faulty.name}: ${judgePod(faulty).message}`;
  const refusal = holding(creator, "ReplicaFailure") ?? holding(object, "ReplicaFailure");
  if (refusal) return describe(refusal);
  // An Event outlives its cause, so it counts only while pods are missing.
  const refused = lacksPods(creator) ? warning(creator, events, "FailedCreate") : undefined;
  if (refused) return refused;
  const [first] = waiting;
  if (first) return `pod ${first.name}: ${warning(first, events) ?? judgePod(first).message}`;
  const [stuck] = unwell(outdated).filter(explainsItself);
  return stuck && `pod ${stuck.name} of an earlier revision is not ready, and holds the update until it is deleted`;
}

function explainsItself(pod: Fields): boolean {
  return judgePod(pod).health === "degraded" || conditionOf(pod, "PodScheduled")?.holds === false;
}

function lacksPods(workload: Fields): boolean {
  if (workload.kind === "Job") return workload.count("status.active") === 0;
  if (workload.kind === "DaemonSet")
    return workload.count("status.currentNumberScheduled") < workload.count("status.desiredNumberScheduled");
  return workload.count("status.replicas") < (workload.number("spec.replicas") ?? 1);
}

/** The latest warning about an object, from either Event API. */
function warning(object: Fields, events: readonly Fields[], reason?: string): string | undefined {
  const timeOf = (event: Fields) =>
    ["series.lastObservedTime", "lastTimestamp", "eventTime", "metadata.creationTimestamp"]
      .map((path) => event.time(path))
      .find(Boolean) ?? 0;
  const latest = events
    .filter((event) => refersTo(event.at(event.has("regarding") ? "regarding" : "involvedObject"), object))
    .filter((event) => !reason || event.text("reason") === reason)
    .sort((left, right) => timeOf(left) - timeOf(right))
    .at(-1);
  if (!latest) return undefined;
  const message = latest.text("message") || latest.text("note");
  // The kubelet appends what a probe or a hook printed, which may hold anything.
  if (latest.text("reason").endsWith("Hook")) return latest.text("reason");
  if (/^(Unhealthy|ProbeWarning)$/.test(latest.text("reason"))) return message.split(":")[0];
  return joined(latest.text("reason"), message);
}
