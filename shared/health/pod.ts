import { conditionOf, describe, holding, joined } from "./conditions.ts";
import type { Fields } from "./fields.ts";
import { degraded, healthy, progressing, unknown, type Verdict } from "./verdict.ts";

/** What the kubelet calls a container that waits for no fault. */
const STARTING = new Set(["", "ContainerCreating", "PodInitializing"]);

export function judgePod(pod: Fields): Verdict {
  const phase = pod.text("status.phase");
  if (phase === "Succeeded") return healthy("completed");
  if (phase === "Unknown") return unknown("its node does not report");
  const containers = [...pod.list("status.initContainerStatuses"), ...pod.list("status.containerStatuses")];
  const fault = containers.map(faultOf).find(Boolean);
  if (phase === "Failed")
    return degraded(joined(pod.text("status.reason"), pod.text("status.message")) || fault || "failed");
  if (phase === "Running" && holding(pod, "Ready")) return healthy("running and ready");
  if (fault) return degraded(fault);
  const scheduled = conditionOf(pod, "PodScheduled");
  // An autoscaler may yet add a node, so this is no failure.
  if (scheduled?.holds === false) return progressing(describe(scheduled));
  if (phase !== "Running") return progressing(containers.map(waitOf).find(Boolean) ?? "Pending");
  const unready = containers.find((one) => one.flag("ready") === false && !one.has("state.terminated"));
  if (unready) return progressing(`container ${unready.text("name")} is not ready`);
  const ready = conditionOf(pod, "Ready");
  return progressing(ready ? describe(ready) : "not ready");
}

function waitOf(container: Fields): string {
  return container.text("state.waiting.reason");
}

/** A container's termination message is left out: it is the program's own output, and may hold anything. */
function faultOf(container: Fields): string | undefined {
  const name = `container ${container.text("name")}`;
  const exit = (path: string) => {
    if (!container.has(path)) return `${name} keeps exiting`;
    const reason = container.text(`${path}.reason`);
    const detail = ["", "Error", "Completed"].includes(reason) ? "" : ` (${reason})`;
    return `${name} exited with code ${container.count(`${path}.exitCode`)}${detail}`;
  };
  const waiting = waitOf(container);
  if (waiting === "CrashLoopBackOff") return joined(waiting, exit("lastState.terminated"));
  if (!STARTING.has(waiting)) return joined(waiting, name, container.text("state.waiting.message"));
  return container.count("state.terminated.exitCode") === 0 ? undefined : exit("state.terminated");
}
