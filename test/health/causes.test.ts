import { describe, expect, it } from "vitest";
import { judgeObject } from "../../shared/health/judge.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import { objectOf, withConditions } from "./objects.ts";

const REVISION = "deployment.kubernetes.io/revision";
const unready = {
  metadata: { uid: "web", annotations: { [REVISION]: "2" } },
  spec: { selector: { matchLabels: { app: "web" } }, template: { spec: { containers: [{ image: "web:2" }] } } },
  status: { observedGeneration: 2, replicas: 1, updatedReplicas: 1 },
};
const deployment = objectOf("apps/v1 Deployment", unready);
const ownedBy = (kind: string, name: string) => ({ metadata: { ownerReferences: [{ kind, name, uid: name }] } });
const replicaSet = (revision: string, ...parts: JsonObject[]) =>
  objectOf(
    "apps/v1 ReplicaSet",
    { metadata: { name: `web-r${revision}`, uid: `web-r${revision}`, annotations: { [REVISION]: revision } } },
    ownedBy("Deployment", "web"),
    ...parts,
  );
const pod = (name: string, reason: string, ...parts: JsonObject[]) =>
  objectOf(
    "v1 Pod",
    {
      metadata: { name, labels: { app: "web" } },
      spec: { containers: [{ image: "web:2" }] },
      status: { phase: "Pending", containerStatuses: [{ name: "app", state: { waiting: { reason } } }] },
    },
    ...parts,
  );
const event = (kind: string, name: string, reason: string, message: string, lastTimestamp = "2026-01-05T09:00:00Z") =>
  objectOf("v1 Event", { type: "Warning", involvedObject: { kind, name }, reason, message, lastTimestamp });

describe("a Deployment's message", () => {
  const old = pod("old", "CrashLoopBackOff", ownedBy("ReplicaSet", "web-r1"), {
    spec: { containers: [{ image: "web:1" }] },
  });
  const current = pod("new", "ImagePullBackOff", ownedBy("ReplicaSet", "web-r2"));
  const explained = "0/1 pods available; pod new: ImagePullBackOff: container app";

  it("names the fault of the current revision's pod, and leaves the health alone", () => {
    expect(judgeObject(deployment, [old, current, replicaSet("1"), replicaSet("2")])).toEqual({
      health: "progressing",
      message: explained,
    });
  });

  it("does not blame an earlier revision, another namespace or another Deployment", () => {
    const elsewhere = objectOf("v1 Pod", current, { metadata: { namespace: "other" } });
    const another = pod("x", "ErrImagePull", ownedBy("ReplicaSet", "web-canary-r2"));
    for (const sets of [[], [replicaSet("1")], [replicaSet("1"), replicaSet("2")]])
      expect(judgeObject(deployment, [old, elsewhere, another, ...sets]).message).toBe("0/1 pods available");
  });

  it("does not blame any pod before the controller has seen the spec", () => {
    const changed = objectOf("apps/v1 Deployment", unready, { metadata: { generation: 3 } });
    expect(judgeObject(changed, [current, replicaSet("2")]).message).not.toContain("ImagePullBackOff");
  });

  it("finds the pods by selector where the ReplicaSet is absent", () => {
    expect(judgeObject(deployment, [old, current]).message).toBe(explained);
    const moved = withConditions('Progressing=True/ReplicaSetUpdated/ReplicaSet "web-r3" is progressing.');
    expect(judgeObject(objectOf("apps/v1 Deployment", unready, moved), [current]).message).toBe("0/1 pods available");
  });

  it("names a quota", () => {
    const refused = replicaSet("2", withConditions("ReplicaFailure=True/FailedCreate/exceeded quota: small"));
    expect(judgeObject(deployment, [refused]).message).toContain("FailedCreate: exceeded quota: small");
  });

  it("prefers a pod that cannot be scheduled to one that is starting", () => {
    const stuck = pod("b", "", withConditions("PodScheduled=False/Unschedulable/Insufficient cpu"));
    expect(judgeObject(deployment, [pod("a", "ContainerCreating"), stuck]).message).toContain(
      "pod b: Unschedulable: Insufficient cpu",
    );
  });

  it("takes the latest warning about a pod that does not say why it waits", () => {
    const events = [
      event("Pod", "a", "FailedMount", 'configmap "settings" not found', "2026-01-05T10:00:00Z"),
      event("Pod", "a", "FailedScheduling", "no room"),
    ];
    expect(judgeObject(deployment, [pod("a", "ContainerCreating"), ...events]).message).toContain("pod a: FailedMount");
  });

  it("never quotes what a container or its probe printed", () => {
    const terminated = { exitCode: 1, message: "password=hunter2" };
    const crashed = pod("a", "", { status: { containerStatuses: [{ name: "app", state: { terminated } }] } });
    expect(judgeObject(deployment, [crashed]).message).toMatch(/container app exited with code 1$/);
    const probe = event("Pod", "a", "Unhealthy", "Readiness probe failed: password=hunter2");
    expect(judgeObject(deployment, [pod("a", ""), probe]).message).toMatch(/Readiness probe failed$/);
  });
});

describe("a StatefulSet's message", () => {
  const set = (status: JsonObject) => objectOf("apps/v1 StatefulSet", unready, { status });
  const member = (hash: string) =>
    pod("web-0", "ErrImagePull", ownedBy("StatefulSet", "web"), {
      metadata: { labels: { "controller-revision-hash": hash } },
    });

  it("tells a faulty new pod from an old one that holds the update", () => {
    expect(judgeObject(set({ updateRevision: "b" }), [member("b")]).message).toContain("pod web-0: ErrImagePull");
    expect(judgeObject(set({ updateRevision: "b" }), [member("a")]).message).toMatch(/ready; pod web-0 of an earlier/);
  });

  it("names a quota only while pods are missing", () => {
    const refusal = event("StatefulSet", "web", "FailedCreate", "exceeded quota");
    expect(judgeObject(set({ replicas: 0 }), [refusal]).message).toContain("exceeded quota");
    expect(judgeObject(set({ replicas: 1 }), [refusal]).message).toBe("0/1 pods ready");
  });
});

it("explains a Job by its own pods, and not by those of an earlier Job of its name", () => {
  const job = (uid: string) => objectOf("batch/v1 Job", { metadata: { uid }, status: { active: 1 } });
  const related = [pod("web-x", "ImagePullBackOff", ownedBy("Job", "web"))];
  expect(judgeObject(job("web"), related).message).toContain("pod web-x: ImagePullBackOff");
  expect(judgeObject(job("later"), related).message).not.toContain("ImagePullBackOff");
});

it("explains any other object by its latest warning", () => {
  const warning = event("PersistentVolumeClaim", "web", "ProvisioningFailed", 'storageclass "fast" not found');
  expect(judgeObject(objectOf("v1 PersistentVolumeClaim"), [warning]).message).toContain('"fast" not found');
});
