import { expect, it } from "vitest";
import { type JsonObject, valueAt } from "../../../shared/model/json.ts";
import { refOf } from "../../../shared/model/object.ts";
import { EVENTUALLY, type Fixture, withConditions } from "./fixture.ts";

const REVISION = "deployment.kubernetes.io/revision";
const progressing = (status: string, reason: string) => ({ type: "Progressing", status, reason });
const rolledOut = (replicas: number) => ({
  replicas,
  updatedReplicas: replicas,
  availableReplicas: replicas,
  ...withConditions(progressing("True", "NewReplicaSetAvailable"), { type: "Available", status: "True" }),
});

export function deploymentContract(f: Fixture): void {
  /** Applies a Deployment, and expects the status that it comes to. */
  async function release(image: string, spec: JsonObject, status: object) {
    const live = await f.cluster.apply(f.deployment(spec, { image }));
    await f.comesTo(live, { status: { observedGeneration: live.metadata.generation, ...status } });
    return live;
  }
  const images = async () =>
    (await f.list("v1", "Pod")).map(({ spec }) => valueAt(spec, ["containers", 0, "image"])).sort();
  const runs = (...expected: string[]) => expect.poll(images, EVENTUALLY).toEqual(expected);
  const sizes = async () =>
    Object.fromEntries(
      (await f.list("apps/v1", "ReplicaSet")).map(({ metadata, spec }) => [
        metadata.annotations?.[REVISION],
        valueAt(spec, ["replicas"]),
      ]),
    );

  it("makes a ReplicaSet for each template, goes back to an old one, and deletes all with the Deployment", async () => {
    await release("web:1", { replicas: 2 }, rolledOut(2));
    const [[set], [pod]] = [await f.list("apps/v1", "ReplicaSet"), await f.list("v1", "Pod")];
    expect(pod?.metadata).toMatchObject({
      name: expect.stringMatching(`^${set?.metadata.name}-\\w{5}$`),
      labels: { app: "web", "pod-template-hash": set?.metadata.name.replace("web-", "") },
      ownerReferences: [{ kind: "ReplicaSet", uid: set?.metadata.uid, controller: true }],
    });
    await f.announces("Deployment", "ScalingReplicaSet");
    await f.announces("ReplicaSet", "SuccessfulCreate");

    await release("web:2", { replicas: 3 }, rolledOut(3));
    expect(await sizes()).toEqual({ 1: 0, 2: 3 });
    const live = await release("web:1", { replicas: 1 }, rolledOut(1));
    await f.comesTo(live, { metadata: { annotations: { [REVISION]: "3" } } });
    expect(await sizes()).toEqual({ 2: 0, 3: 1 });
    await runs("web:1");
    await release("web:3", { revisionHistoryLimit: 1 }, rolledOut(1));
    await expect.poll(sizes, EVENTUALLY).toEqual({ 3: 0, 4: 1 });
    await f.cluster.delete(refOf(live), { uid: live.metadata.uid ?? "" });
    await runs();
  });

  it("keeps old pods serving while new ones fail, gives up at the deadline, and takes a fix", async () => {
    await release("web:1", { replicas: 4 }, rolledOut(4));
    await release(
      "crash",
      { replicas: 4, progressDeadlineSeconds: 1 },
      {
        replicas: 5,
        updatedReplicas: 2,
        availableReplicas: 3,
        unavailableReplicas: 2,
        ...withConditions(progressing("False", "ProgressDeadlineExceeded"), { type: "Available", status: "True" }),
      },
    );
    await runs("crash", "crash", "web:1", "web:1", "web:1");
    await release("web:2", { replicas: 4 }, rolledOut(4));
    await runs("web:2", "web:2", "web:2", "web:2");
  });

  it("stops the old pods first when the strategy is Recreate", async () => {
    const spec = { replicas: 2, strategy: { type: "Recreate" } };
    await release("web:1", spec, rolledOut(2));
    await release("never-ready", spec, {
      updatedReplicas: 2,
      ...withConditions({ type: "Available", status: "False" }),
    });
    await runs("never-ready", "never-ready");
  });

  it("rolls nothing out while it is paused", async () => {
    await release("web:1", {}, rolledOut(1));
    await release("web:2", { paused: true }, withConditions(progressing("Unknown", "DeploymentPaused")));
    await runs("web:1");
    await release("web:2", { paused: false }, rolledOut(1));
    await runs("web:2");
  });

  it("counts a pod as available only after minReadySeconds", async () => {
    await release("web:1", { minReadySeconds: 500 }, { readyReplicas: 1, unavailableReplicas: 1 });
    await release("web:1", { minReadySeconds: 1 }, rolledOut(1));
  });

  it("shows a pod that breaks after the rollout, and replaces one that is deleted", async () => {
    const live = await release("web:1", {}, rolledOut(1));
    const path = `/api/v1/namespaces/NS/pods/${(await f.list("v1", "Pod"))[0]?.metadata.name}`;
    const patch = [{ op: "replace", path: "/spec/containers/0/image", value: "crash" }];
    await f.call("PATCH", path, patch, "application/json-patch+json");
    const broken = withConditions(progressing("True", "NewReplicaSetAvailable"), {
      type: "Available",
      status: "False",
    });
    await f.comesTo(live, { status: { unavailableReplicas: 1, ...broken } });
    await f.call("DELETE", path);
    await f.comesTo(live, { status: rolledOut(1) });
    await runs("web:1");
  });

  it("adopts the pods that an earlier Deployment left", async () => {
    const live = await release("web:1", {}, rolledOut(1));
    const uids = async () => (await f.list("v1", "Pod")).map(({ metadata }) => metadata.uid);
    const before = await uids();
    await f.call("DELETE", "/apis/apps/v1/namespaces/NS/deployments/web?propagationPolicy=Orphan");
    await expect.poll(() => f.cluster.get(refOf(live)), EVENTUALLY).toBeUndefined();
    await release("web:1", {}, rolledOut(1));
    expect(await uids()).toEqual(before);
  });

  it("says that a quota refuses its pods, and goes on when the quota allows", async () => {
    const allow = async (pods: string) =>
      f.comesTo(await f.cluster.apply(f.object("v1", "ResourceQuota", "few", { spec: { hard: { pods } } })), {
        status: { hard: { pods }, used: { pods: expect.any(String) } },
      });
    await allow("1");
    const message = expect.stringContaining("exceeded quota: few, requested: pods=1, used: pods=1, limited: pods=1");
    const refused = withConditions({ type: "ReplicaFailure", status: "True", reason: "FailedCreate", message });
    const live = await release("web:1", { replicas: 2 }, { availableReplicas: 1, ...refused });
    await f.announces("ReplicaSet", "FailedCreate", "Warning");
    await allow("2");
    await f.comesTo(live, { status: rolledOut(2) });
  });
}
