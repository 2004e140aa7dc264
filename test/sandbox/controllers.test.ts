import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startSandbox } from "../../cli/local/sandbox/server.ts";
import { type JsonObject, valueAt } from "../../shared/model/json.ts";
import { openKube } from "../support/kube.ts";
import { scratchDir } from "../support/scratch.ts";

// What the sandbox's controllers do beyond the contract that they share with the real ones.

const START = Date.parse("2030-01-01T00:00:00.700Z");

async function start(clock = { now: START }, stateFile?: string) {
  const sandbox = await startSandbox({ name: "local", stateFile, now: () => clock.now });
  onTestFinished(sandbox.close);
  const kube = openKube(sandbox);
  const status = async (kind = "Deployment") => (await kube.get(kind, "web"))?.status as JsonObject;
  return { ...kube, clock, status, close: sandbox.close };
}

const template = (image: string) => ({
  metadata: { labels: { app: "web" } },
  spec: { containers: [{ name: "web", image }] },
});
const workload = (image: string, spec: JsonObject = {}, kind = "Deployment") => ({
  apiVersion: kind === "Job" ? "batch/v1" : "apps/v1",
  kind,
  metadata: { name: "web" },
  spec: { selector: { matchLabels: { app: "web" } }, template: template(image), ...spec },
});

test("the answer to a write shows what the controllers made of it", async () => {
  const { create } = await start();
  expect(await create(workload("web:1", { replicas: 2 }))).toMatchObject({ status: { readyReplicas: 2 } });
});

test("a slow pod starts by the sandbox's clock, to the millisecond, even across a restart", async () => {
  const file = join(scratchDir(), "state");
  const first = await start(undefined, file);
  await first.create(workload("slow-30"));
  await first.close();
  const { clock, status } = await start({ now: START + 29_999 }, file);
  expect((await status()).readyReplicas).toBeUndefined();
  clock.now++;
  expect((await status()).readyReplicas).toBe(1);
});

test("a rollout goes the same way whether or not anyone looks", async () => {
  const outcomes = [];
  for (const looks of [1, 50]) {
    const { clock, create, edit, list, status } = await start();
    await create(workload("web:1", { replicas: 5, strategy: { rollingUpdate: { maxSurge: 1, maxUnavailable: 0 } } }));
    await edit("Deployment", "web", { spec: { template: template("slow-10") } });
    for (let look = 1; look <= looks; look++) {
      clock.now = START + (35_000 * look) / looks;
      await status();
    }
    expect(await status()).toMatchObject({ replicas: 6, updatedReplicas: 4, readyReplicas: 5 });
    outcomes.push((await list("Pod")).map(({ metadata, status }) => [metadata.name, metadata.resourceVersion, status]));
  }
  expect(outcomes[0]).toEqual(outcomes[1]);
});

test("a status that is written by hand stays until the spec changes", async () => {
  const { clock, create, edit, status } = await start();
  await create(workload("sandbox-never-ready"));
  await edit("Deployment", "web/status", { status: { readyReplicas: 1 } });
  clock.now += 3_600_000;
  expect((await status()).readyReplicas).toBe(1);
  await edit("Deployment", "web", { spec: { replicas: 2, template: template("web:1") } });
  expect((await status()).readyReplicas).toBe(2);
  await edit("Deployment", "web/status", { status: { readyReplicas: null } });
  expect((await status()).readyReplicas).toBeUndefined();
});

test("a Job or a pod that is ended by hand stays so", async () => {
  const { create, edit, list, status } = await start();
  await create(workload("sandbox-never-ready", { backoffLimit: 1 }, "Job"));
  await edit("Pod", `${(await list("Pod"))[0]?.metadata.name}/status`, { status: { phase: "Failed" } });
  expect(await status("Job")).toMatchObject({ failed: 1, active: 1 });
  const conditions = [{ type: "Failed", status: "True" }];
  await edit("Job", "web/status", { status: { conditions } });
  expect(await status("Job")).toMatchObject({ conditions });
});

test("a dry run makes no pods", async () => {
  const { call, list } = await start();
  await call("POST", "/apis/apps/v1/namespaces/default/deployments?dryRun=All", workload("web:1"));
  expect([await list("ReplicaSet"), await list("Pod"), await list("Event")]).toEqual([[], [], []]);
});

test("a pod that found no node starts when one is given its label", async () => {
  const { create, edit, status } = await start();
  const { metadata, spec } = template("web:1");
  await create(workload("", { template: { metadata, spec: { ...spec, nodeSelector: { pool: "spot" } } } }));
  expect((await status()).readyReplicas).toBeUndefined();
  await edit("Node", "node-1", { metadata: { labels: { pool: "spot" } } });
  expect((await status()).readyReplicas).toBe(1);
});

test.each([
  ["Deployment", { replicas: 1_000_000 }, "readyReplicas"],
  ["StatefulSet", { replicas: 1_000_000 }, "readyReplicas"],
  ["Job", { completions: 1_000_000 }, "succeeded"],
])("a hundred pods stand for a %s's million", async (kind, spec, count) => {
  const { create, list, status } = await start();
  await create(workload("web:1", spec, kind));
  expect([(await status(kind))[count], (await list("Pod")).length]).toEqual([1_000_000, 100]);
});

test("a million pods are replaced, one at a time, in a bounded number of steps", async () => {
  const { create, edit, status } = await start();
  await create(
    workload("web:1", { replicas: 1_000_000, strategy: { rollingUpdate: { maxSurge: 0, maxUnavailable: 1 } } }),
  );
  await edit("Deployment", "web", { spec: { template: template("web:2") } });
  expect(await status()).toMatchObject({ replicas: 1_000_000, updatedReplicas: 1_000_000 });
});

test("a year passes over a crashing pod, and its events go", async () => {
  const { clock, create, list } = await start();
  await create(workload("crash"));
  expect(await list("Event")).not.toEqual([]);
  clock.now += 365 * 86_400_000;
  expect(valueAt(await list("Pod"), [0, "status", "containerStatuses", 0, "restartCount"])).toBe(27);
  expect(await list("Event")).toEqual([]);
});

test("a selector that can match none of its own pods does not make pods without end", async () => {
  const { create, list } = await start();
  await create(workload("web:1", { selector: { matchExpressions: [{ key: "other", operator: "Exists" }] } }));
  expect(await list("Pod")).toHaveLength(1);
});
