import { expect, it } from "vitest";
import type { JsonObject } from "../../../shared/model/json.ts";
import { refOf } from "../../../shared/model/object.ts";
import { EVENTUALLY, errorFrom, type Fixture, withConditions } from "./fixture.ts";

const UNREADY = withConditions({ type: "Ready", status: "False" });
const waiting = (reason: string) => [{ ready: false, state: { waiting: { reason } } }];
const exited = (exitCode: number, reason: string) => ({ terminated: { exitCode, reason } });

export function podContract(f: Fixture): void {
  async function start(container: JsonObject, spec: JsonObject = {}) {
    // The default account comes a moment after its namespace.
    await f.cluster.apply(f.object("v1", "ServiceAccount", "robot"));
    const template = f.podTemplate(container, { serviceAccountName: "robot", ...spec });
    return f.cluster.apply(f.object("v1", "Pod", "web", template));
  }
  const log = (options = {}) => f.cluster.logs({ namespace: f.namespace, pod: "web", ...options });

  it("starts a pod, privileged or not, with an address, events and a log, and removes it when it is deleted", async () => {
    const pod = await start({ securityContext: { privileged: true } });
    await f.comesTo(pod, {
      spec: { nodeName: "node-1" },
      status: {
        phase: "Running",
        podIP: expect.stringMatching(/^198\.1[89]\./),
        containerStatuses: [{ name: "web", image: "web:1", ready: true, restartCount: 0, state: { running: {} } }],
        ...withConditions(...["PodScheduled", "Initialized", "Ready"].map((type) => ({ type, status: "True" }))),
      },
    });
    for (const reason of ["Scheduled", "Started"]) await f.announces("Pod", reason);
    expect(await log()).toBe("started web:1\nready\n");
    expect(await log({ tailLines: 1, timestamps: true })).toMatch(/^\d{4}-\S+\.\d{9}Z ready\n$/);
    expect(await log({ sinceTime: "2999-01-01T00:00:00Z" })).toBe("");
    await f.call("DELETE", "/api/v1/namespaces/NS/pods/web");
    await expect.poll(() => f.cluster.get(refOf(pod)), EVENTUALLY).toBeUndefined();
  });

  it("cannot pull pull-error, and has no log of it", async () => {
    const pod = await start({ image: "example.com/pull-error:1" });
    await f.comesTo(pod, { status: { phase: "Pending", containerStatuses: waiting("ImagePullBackOff"), ...UNREADY } });
    await f.announces("Pod", "Failed", "Warning");
    expect((await errorFrom(log())).message).toContain("is waiting to start");
  });

  it("restarts crash again and again", async () => {
    const pod = await start({ image: "crash" });
    await f.comesTo(pod, { status: { phase: "Running", containerStatuses: waiting("CrashLoopBackOff"), ...UNREADY } });
    const restartCount = expect.toSatisfy((count: number) => count > 1);
    await f.comesTo(pod, { status: { containerStatuses: [{ restartCount, lastState: exited(1, "Error") }] } });
    await f.announces("Pod", "BackOff", "Warning");
    expect(await log({ previous: true })).toBe("started crash\nexited with code 1\n");
  });

  it.each([
    ["crash", "Never", "Failed", exited(1, "Error")],
    ["task", "Never", "Succeeded", exited(0, "Completed")],
    ["slow-1", "OnFailure", "Succeeded", exited(0, "Completed")],
    ["slow-3600", "Never", "Running", { running: {} }],
    ["slow-3600", "Always", "Running", { running: {} }],
    ["never-ready", "Always", "Running", { running: {} }],
  ])("leaves %s, with restartPolicy %s, %s and unready", async (image, restartPolicy, phase, state) => {
    const pod = await start({ image }, { restartPolicy });
    await f.comesTo(pod, { status: { phase, containerStatuses: [{ ready: false, state }], ...UNREADY } });
  });

  it("starts a container afresh when its image is replaced", async () => {
    const pod = await start({ image: "never-ready" });
    await f.announces("Pod", "Unhealthy", "Warning");
    await start({ image: "slow-1" });
    await f.comesTo(pod, { status: withConditions({ type: "Ready", status: "True" }) });
  });

  it("holds a pod back for its init containers", async () => {
    const initContainers = ["setup", "crash", "later"].map((name) => ({ name, image: name }));
    await f.comesTo(await start({}, { initContainers }), {
      status: {
        phase: "Pending",
        initContainerStatuses: [
          { state: exited(0, "Completed") },
          ...waiting("CrashLoopBackOff"),
          ...waiting("PodInitializing"),
        ],
        containerStatuses: waiting("PodInitializing"),
        ...withConditions({ type: "Initialized", status: "False" }),
      },
    });
  });

  it.each<[string, JsonObject, JsonObject]>([
    ["didn't match Pod's node affinity/selector", {}, { nodeSelector: { pool: "none" } }],
    ["Insufficient cpu", { resources: { requests: { cpu: "16001m" } } }, {}],
    ["Insufficient memory", { resources: { limits: { memory: "65Gi" } } }, {}],
  ])("finds no node: %s", async (cause, container, spec) => {
    const unschedulable = {
      type: "PodScheduled",
      status: "False",
      reason: "Unschedulable",
      message: expect.stringContaining(cause),
    };
    await f.comesTo(await start(container, spec), { status: { phase: "Pending", ...withConditions(unschedulable) } });
    await f.announces("Pod", "FailedScheduling", "Warning");
  });

  it("finds a node for a pod that asks for all of one", async () => {
    const resources = { requests: { cpu: 16, memory: "64Gi" } };
    const pod = await start({ resources }, { nodeSelector: { "kubernetes.io/os": "linux" } });
    await f.comesTo(pod, { status: { phase: "Running" } });
  });
}
