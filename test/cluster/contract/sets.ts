import { expect, it } from "vitest";
import { mapAt } from "../../../cli/local/sandbox/fields.ts";
import { type JsonObject, valueAt } from "../../../shared/model/json.ts";
import { refOf } from "../../../shared/model/object.ts";
import { EVENTUALLY, type Fixture } from "./fixture.ts";

export function setContract(f: Fixture): void {
  async function release(kind: string, image: string, spec: JsonObject, status: object) {
    const live = await f.cluster.apply(f.workload(kind, spec, { image }));
    await f.comesTo(live, { status: { observedGeneration: live.metadata.generation, ...status } });
    return live;
  }
  /** In order of name. */
  const images = async () => (await f.list("v1", "Pod")).map(({ spec }) => valueAt(spec, ["containers", 0, "image"]));
  const runs = (...expected: string[]) => expect.poll(images, EVENTUALLY).toEqual(expected);

  it("updates a StatefulSet down to its partition, and remakes a pod below it as it was", async () => {
    const from = (partition: number) => ({
      replicas: 3,
      updateStrategy: { type: "RollingUpdate", rollingUpdate: { partition } },
    });
    await release("StatefulSet", "web:1", from(0), { readyReplicas: 3, updatedReplicas: 3 });
    expect((await f.list("v1", "Pod")).map(({ metadata }) => metadata.name)).toEqual(["web-0", "web-1", "web-2"]);
    const live = await release("StatefulSet", "web:2", from(2), {
      readyReplicas: 3,
      currentReplicas: 2,
      updatedReplicas: 1,
    });
    const inStep = async () => {
      const { currentRevision, updateRevision } = mapAt(await f.cluster.get(refOf(live)), "status");
      return currentRevision === updateRevision;
    };
    expect(await inStep()).toBe(false);
    const [first] = await f.list("v1", "Pod");
    await f.call("DELETE", "/api/v1/namespaces/NS/pods/web-0");
    await expect
      .poll(() => f.list("v1", "Pod"), EVENTUALLY)
      .not.toContainEqual(expect.objectContaining({ metadata: expect.objectContaining({ uid: first?.metadata.uid }) }));
    await runs("web:1", "web:1", "web:2");
    await release("StatefulSet", "web:2", from(0), { readyReplicas: 3, updatedReplicas: 3 });
    await expect.poll(inStep, EVENTUALLY).toBe(true);
  });

  it("stops a StatefulSet's update at the first pod that fails", async () => {
    await release("StatefulSet", "web:1", { replicas: 2 }, { readyReplicas: 2 });
    await release("StatefulSet", "crash", { replicas: 2 }, { replicas: 2, readyReplicas: 1, updatedReplicas: 1 });
    await runs("web:1", "crash");
  });

  it.each([
    ["OrderedReady", 1],
    ["Parallel", 3],
  ])("starts a StatefulSet's pods by the policy %s", async (podManagementPolicy, replicas) => {
    await release(
      "StatefulSet",
      "never-ready",
      { replicas: 3, podManagementPolicy },
      { replicas, availableReplicas: 0 },
    );
    expect(await images()).toHaveLength(replicas);
  });

  it("binds a claim for each of a StatefulSet's pods, and keeps it when the pod goes", async () => {
    const spec = { accessModes: ["ReadWriteOnce"], resources: { requests: { storage: "1Gi" } } };
    const volumeClaimTemplates = [{ metadata: { name: "data" }, spec }];
    await release("StatefulSet", "web:1", { replicas: 2, volumeClaimTemplates }, { readyReplicas: 2 });
    await release("StatefulSet", "web:1", { replicas: 1, volumeClaimTemplates }, { replicas: 1 });
    await expect
      .poll(() => f.list("v1", "PersistentVolumeClaim"), EVENTUALLY)
      .toMatchObject(["data-web-0", "data-web-1"].map((name) => ({ metadata: { name }, status: { phase: "Bound" } })));
  });

  it.each([
    ["StatefulSet", "readyReplicas"],
    ["DaemonSet", "numberReady"],
  ])("replaces no pod of a %s with the strategy OnDelete", async (kind, ready) => {
    const spec = { updateStrategy: { type: "OnDelete" } };
    const count = kind === "DaemonSet" ? (await f.list("v1", "Node")).length : 1;
    await release(kind, "web:1", spec, { [ready]: count });
    await release(kind, "web:2", spec, { [ready]: count });
    expect(await images()).toEqual(Array(count).fill("web:1"));
  });

  it("runs a DaemonSet on each node that it selects, and updates one node at a time", async () => {
    const { length } = await f.list("v1", "Node");
    const everywhere = { desiredNumberScheduled: length, updatedNumberScheduled: length, numberAvailable: length };
    await release("DaemonSet", "web:1", {}, everywhere);
    await release(
      "DaemonSet",
      "pull-error",
      {},
      { updatedNumberScheduled: 1, numberUnavailable: 1, numberReady: length - 1 },
    );
    await release("DaemonSet", "web:2", {}, everywhere);
    const template = f.podTemplate({}, { nodeSelector: { pool: "none" } });
    await release("DaemonSet", "web:1", { template }, { desiredNumberScheduled: 0 });
    await runs();
  });
}
