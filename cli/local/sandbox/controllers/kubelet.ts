import { type JsonObject, valueAt } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, mapsAt, textAt } from "../fields.ts";
import { isStatusHeld } from "../status-owner.ts";
import { condition, conditionOf } from "./conditions.ts";
import { type ContainerStatus, containerAt, delayOf, type Lifetime, notBegun } from "./containers.ts";
import { announce } from "./events.ts";
import { chooseNode, NODE_ADDRESS } from "./nodes.ts";
import { report, update } from "./objects.ts";
import type { Controller, Turn } from "./turn.ts";

/** Schedules a pod, and reports on its containers by their images' names. Nothing is run. */
export const runPod: Controller = (turn, live) => {
  if (hasEnded(live) || isStatusHeld(live)) return;
  const pod = textAt(live, "spec", "nodeName") ? live : schedule(turn, live);
  if (!pod) return;
  const status = statusOf(turn, pod);
  report(turn, pod, status);
  for (const container of containersOf({ status })) announceChange(turn, pod, container);
};

export function hasEnded(pod: KubeObject): boolean {
  return ["Succeeded", "Failed"].includes(textAt(pod, "status", "phase"));
}

/** The status of each container, init containers first. */
export function containersOf({ status }: JsonObject): JsonObject[] {
  return [...mapsAt(status, "initContainerStatuses"), ...mapsAt(status, "containerStatuses")];
}

export function hasRun(container: JsonObject | undefined): boolean {
  const { running, terminated } = mapAt(container, "state");
  return Boolean(running || terminated || container?.restartCount);
}

function schedule(turn: Turn, pod: KubeObject): KubeObject | undefined {
  const { nodeName, refusal } = chooseNode(turn.state, mapAt(pod, "spec"));
  const { namespace, name } = pod.metadata;
  if (nodeName !== undefined) {
    announce(turn, pod, "Normal", "Scheduled", `Assigned ${namespace}/${name} to ${nodeName}`);
    return update(turn, pod, { ...pod, spec: { ...mapAt(pod, "spec"), nodeName } });
  }
  if (conditionOf(pod, "PodScheduled")?.message !== refusal)
    announce(turn, pod, "Warning", "FailedScheduling", refusal);
  const conditions = [condition(turn, pod, "PodScheduled", false, "Unschedulable", refusal)];
  report(turn, pod, { phase: "Pending", conditions });
  return undefined;
}

function statusOf(turn: Turn, pod: KubeObject): JsonObject {
  const spec = mapAt(pod, "spec");
  const start = startOf(turn, pod);
  let [began, initialized] = [start, true];
  const observe = (container: JsonObject, life: Lifetime) => {
    const base = notBegun(textAt(container, "name"), textAt(container, "image"));
    return initialized ? containerAt(turn, base, turn.actsAs(base.image, pod), began, life) : base;
  };
  const retried = spec.restartPolicy !== "Never";
  const first = mapsAt(spec, "initContainers").map((container) => {
    const sidecar = container.restartPolicy === "Always";
    const status = observe(container, { finishes: !sidecar, retried: retried || sidecar });
    const done = status.state.terminated?.exitCode === 0;
    if (done) began += delayOf(turn.actsAs(status.image, pod));
    else initialized &&= sidecar && status.started;
    return { ...status, ready: status.ready || done };
  });
  const finishes = !retried || spec.restartPolicy === "OnFailure";
  const main = mapsAt(spec, "containers").map((container) => observe(container, { finishes, retried }));

  const phase = phaseOf(first, main);
  const podIP = textAt(pod, "status", "podIP") || addressFrom(turn.state.version);
  return {
    phase,
    conditions: [
      condition(turn, pod, "PodScheduled", true),
      condition(turn, pod, "Initialized", initialized, initialized ? undefined : "ContainersNotInitialized"),
      ...readiness(turn, pod, phase, [...first, ...main]),
    ],
    hostIP: NODE_ADDRESS,
    podIP,
    podIPs: [{ ip: podIP }],
    // With milliseconds, since a slow pod's delay is counted from it.
    startTime: new Date(start).toISOString().replace(".000", ""),
    initContainerStatuses: first.length > 0 ? first : undefined,
    containerStatuses: main,
  };
}

/** A pod starts afresh when one of its images is replaced. */
function startOf(turn: Turn, pod: KubeObject): number {
  const imagesIn = (containers: JsonObject[]) => containers.map((one) => textAt(one, "image")).join();
  const wanted = [...mapsAt(pod, "spec", "initContainers"), ...mapsAt(pod, "spec", "containers")];
  const start = Date.parse(textAt(pod, "status", "startTime"));
  return imagesIn(wanted) === imagesIn(containersOf(pod)) && start <= turn.now ? start : turn.now;
}

function phaseOf(first: readonly ContainerStatus[], main: readonly ContainerStatus[]): string {
  const failed = ({ state }: ContainerStatus) => Boolean(state.terminated?.exitCode);
  if (first.some(failed)) return "Failed";
  if (!main.every(hasRun)) return "Pending";
  if (main.some(({ state }) => !state.terminated)) return "Running";
  return main.some(failed) ? "Failed" : "Succeeded";
}

function readiness(turn: Turn, pod: KubeObject, phase: string, containers: readonly ContainerStatus[]): JsonObject[] {
  const unready = containers.filter(({ ready }) => !ready).map(({ name }) => name);
  const ended = { Succeeded: "PodCompleted", Failed: "PodFailed" }[phase];
  const ready = !ended && unready.length === 0;
  const cause = ready
    ? []
    : ended
      ? [ended]
      : ["ContainersNotReady", `containers with unready status: [${unready.join(" ")}]`];
  return ["ContainersReady", "Ready"].map((type) => condition(turn, pod, type, ready, cause[0], cause[1]));
}

/** From a range that is reserved for tests of networks, so it leads nowhere. */
function addressFrom(serial: number): string {
  return `198.${18 + ((serial >> 16) & 1)}.${(serial >> 8) & 255}.${serial & 255}`;
}

function announceChange(turn: Turn, before: KubeObject, container: JsonObject): void {
  const [name, image] = [textAt(container, "name"), textAt(container, "image")];
  const old = containersOf(before).find((one) => one.name === name && one.image === image);
  if (hasRun(container) && !hasRun(old)) {
    announce(turn, before, "Normal", "Started", `Started container ${name}`);
    if (turn.actsAs(image, before).includes("never-ready"))
      announce(turn, before, "Warning", "Unhealthy", `Readiness probe failed in container ${name}`);
  }
  const [reason, was] = [container, old].map((one) => valueAt(one, ["state", "waiting", "reason"]));
  if (reason === was) return;
  if (reason === "ImagePullBackOff")
    announce(turn, before, "Warning", "Failed", `Failed to pull image ${JSON.stringify(image)}: ErrImagePull`);
  if (reason === "CrashLoopBackOff")
    announce(turn, before, "Warning", "BackOff", `Back-off restarting failed container ${name}`);
}
