import type { JsonObject } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt } from "../fields.ts";
import { holds, since } from "./conditions.ts";
import { announce } from "./events.ts";
import { add, countAt, draft, generatedName, remove } from "./objects.ts";
import { ownedBy, stringsIn } from "./ownership.ts";
import { quotaRefusal } from "./quotas.ts";
import { isDue, type Turn } from "./turn.ts";

// What the controllers of workloads do with their pods.

/** A workload that asks for more gets this many, and they stand for the rest. */
export const MAX_PODS = 100;

/** How many pods to make when `wanted` are asked for, and how many of those asked for a count of them stands for. */
export function sample(wanted: number): { size: number; scale(count: number): number } {
  const size = Math.min(wanted, MAX_PODS);
  return { size, scale: (count) => (count === size ? wanted : count) };
}

export interface PodDetails {
  name?: string;
  /** By default the workload's. */
  template?: JsonObject;
  labels?: Record<string, string>;
  spec?: JsonObject;
}

/** Makes a pod for a workload. Returns the cause if it is refused. */
export function createPod(turn: Turn, owner: KubeObject, details: PodDetails = {}): string | undefined {
  const { name = generatedName(turn.state, owner.metadata.name), template = mapAt(owner, "spec", "template") } =
    details;
  const labels = { ...stringsIn(mapAt(template, "metadata", "labels")), ...details.labels };
  const annotations = mapAt(template, "metadata").annotations && stringsIn(mapAt(template, "metadata", "annotations"));
  const spec = { ...mapAt(template, "spec"), restartPolicy: "Always", ...details.spec };
  const metadata = { name, labels, annotations: annotations || undefined, ...ownedBy(owner) };
  const pod = draft(turn, "Pod", metadata, { spec, status: { phase: "Pending" } });
  const refusal = quotaRefusal(turn.state, pod);
  if (refusal) announce(turn, owner, "Warning", "FailedCreate", `Error creating: ${refusal}`);
  else announce(turn, owner, "Normal", "SuccessfulCreate", `Created pod: ${add(turn, pod).metadata.name}`);
  return refusal;
}

/** Makes pods until there are `count` more, or one is refused. Returns the cause of that. */
export function createPods(turn: Turn, owner: KubeObject, count: number, details?: PodDetails): string | undefined {
  let refusal: string | undefined;
  for (let made = 0; made < count && !refusal; made++) refusal = createPod(turn, owner, details);
  return refusal;
}

export function deletePod(turn: Turn, owner: KubeObject, pod: KubeObject): void {
  remove(turn, pod);
  announce(turn, owner, "Normal", "SuccessfulDelete", `Deleted pod: ${pod.metadata.name}`);
}

export function isReady(pod: KubeObject): boolean {
  return holds(pod, "Ready");
}

/** Whether a pod has been ready for its workload's `minReadySeconds`. */
export function isAvailable(turn: Turn, owner: KubeObject, pod: KubeObject): boolean {
  const seconds = countAt(owner, "spec", "minReadySeconds");
  return isReady(pod) && (seconds === 0 || isDue(turn, since(pod, "Ready") + 1000 * seconds));
}

/** Reads a number of pods, or a percentage of `total`. */
export function podsIn(amount: unknown, total: number, round: (value: number) => number): number {
  const count = String(amount).endsWith("%")
    ? round((Number.parseInt(String(amount), 10) * total) / 100)
    : Number(amount);
  return Number.isInteger(count) ? Math.max(count, 0) : 0;
}
