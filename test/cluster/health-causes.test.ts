import { expect, test } from "vitest";
import { judgeObject } from "../../shared/health/judge.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import type { Kube } from "../support/kube.ts";
import { startWorld } from "../support/world.ts";

const WAIT = { timeout: 60_000, interval: 250 };

const podOf = (image: string, fields: JsonObject = {}) => ({ containers: [{ name: "app", image }], ...fields });
const workload = (kind: string, name: string, spec: JsonObject) => ({
  apiVersion: "apps/v1",
  kind,
  metadata: { name },
  spec: { selector: { matchLabels: { app: name } }, template: { metadata: { labels: { app: name } }, spec } },
});

async function verdictOn(kube: Kube, kind: string, name: string, from = ["ReplicaSet", "Pod", "Event"]) {
  const related = await Promise.all(from.map((one) => kube.list(one)));
  const { health, message } = judgeObject((await kube.get(kind, name)) as KubeObject, related.flat());
  return `${health}: ${message}`;
}

test.each(["Deployment", "StatefulSet", "DaemonSet"])("a %s is explained by its real pods", async (kind) => {
  const kube = (await startWorld({ real: true })).kube();
  const release = (image: string) => kube.edit(kind, "web", { spec: { template: { spec: podOf(image) } } });
  const verdict = (from?: string[]) => expect.poll(() => verdictOn(kube, kind, "web", from), WAIT);
  await kube.create(workload(kind, "web", podOf("web:1")));
  await verdict().toMatch(/^healthy/);
  await release("pull-error");
  await verdict().toMatch(/^progressing: .*pod web-.*: ImagePullBackOff/);
  await release("crash");
  if (kind === "StatefulSet") {
    await verdict().toContain("pod web-0 of an earlier revision");
    await kube.delete("Pod", "web-0");
  }
  await verdict().toMatch(/^progressing: .*pod web-.*: CrashLoopBackOff/);
  await verdict(["Pod"]).toContain("CrashLoopBackOff");
});

test("a workload whose pods have no node says so", async () => {
  const kube = (await startWorld({ real: true })).kube();
  await kube.create(workload("Deployment", "web", podOf("web:1", { nodeSelector: { pool: "none" } })));
  await expect.poll(() => verdictOn(kube, "Deployment", "web"), WAIT).toMatch(/^progressing: .*Unschedulable/);
});

test.each(["Deployment", "StatefulSet"])("a %s whose pods are refused names the quota", async (kind) => {
  const kube = (await startWorld({ real: true })).kube();
  await kube.create({
    apiVersion: "v1",
    kind: "ResourceQuota",
    metadata: { name: "none" },
    spec: { hard: { pods: "0" } },
  });
  await kube.create(workload(kind, "web", podOf("web:1")));
  await expect.poll(() => verdictOn(kube, kind, "web"), WAIT).toMatch(/^progressing: .*FailedCreate: .*quota: none/);
});
