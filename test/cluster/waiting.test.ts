import { expect, test } from "vitest";
import type { JsonObject } from "../../shared/model/json.ts";
import { application, webservice } from "../support/applications.ts";
import { startWorld } from "../support/world.ts";

const job = (name: string, image: string, spec: JsonObject) => ({
  apiVersion: "batch/v1",
  kind: "Job",
  metadata: { name },
  spec: { template: { spec: { restartPolicy: "Never", containers: [{ name, image }] } }, ...spec },
});

test("a world's clock does not run ahead of a slow pod", async () => {
  const world = await startWorld({ real: true });
  await world.up(application("app", { components: [webservice("web", { image: "slow-3" })] }));
  expect(await world.status("app")).toMatchObject({ status: "running", services: [{ healthy: true }] });
});

test("a world has settled only when the controllers have done what they can", async () => {
  const world = await startWorld({ real: true });
  const kube = world.kube();
  await kube.create(job("failing", "crash", { backoffLimit: 2 }));
  await kube.create(job("fleeting", "task", { ttlSecondsAfterFinished: 0 }));
  await kube.create(job("stuck", "pull-error", {}));
  await world.settle();
  expect(await kube.list("Job")).toMatchObject([
    { metadata: { name: "failing" }, status: { failed: 3 } },
    { metadata: { name: "stuck" }, status: { active: 1 } },
  ]);
  expect(await kube.list("Pod")).toHaveLength(4);
});
