import { expect, test } from "vitest";
import { application, policy, step, webservice } from "../support/applications.ts";
import { skysailJson } from "../support/cli.ts";
import { startWorld, type World } from "../support/world.ts";
import { example, NEW, OLD, observe, prometheus } from "./shop.ts";

const CLUSTERS = ["staging", "eu", "us", "asia"];
const sandboxes = ["local", ...CLUSTERS];
const images = (world: World) => Promise.all(CLUSTERS.map((cluster) => observe(world, cluster).image()));

function fleet(image: string, properties: object) {
  return application("shop", {
    components: [webservice("web", { image })],
    policies: [policy("topology", { clusters: CLUSTERS }, "all")],
    steps: [step("release", "deploy-waves", { policies: ["all"], ...properties })],
  });
}

test("the example goes to staging, then a quarter of production, then the rest", async () => {
  const listed = await skysailJson<{ cluster: string }[]>(["dry-run", "-f", "examples/rollouts/waves.yaml"]);
  expect(listed.map(({ cluster }) => cluster).sort()).toEqual(CLUSTERS.toSorted());
  const world = await startWorld({ sandboxes });
  await world.up(example("waves"));
  expect(await images(world)).toEqual([OLD, undefined, undefined, undefined]);
  await world.run("approval", "approve", "shop");
  await world.pass(30_000);
  expect(await images(world)).toEqual([OLD, OLD, undefined, undefined]);
  await world.finish();
  expect(await images(world)).toEqual([OLD, OLD, OLD, OLD]);
  expect((await world.status("shop")).status).toBe("running");
});

test("an unhealthy wave stops the release, and re-sync spreads nothing", async () => {
  const world = await startWorld({ sandboxes });
  const waves = [{ clusters: 1 }, { clusters: "50%" }];
  await world.up(fleet(OLD, { waves }));
  await world.up(fleet("sandbox-never-ready", { waves }));
  await world.resync();
  expect((await world.steps("shop")).release).toMatchObject({
    phase: "failed",
    message: expect.stringContaining("wave 1 of 3: component web in staging/default is not healthy"),
  });
  expect(await images(world)).toEqual(["sandbox-never-ready", OLD, OLD, OLD]);
});

test("a wave that breaks while it soaks, or misses its metric, stops the release", async () => {
  const world = await startWorld({ sandboxes });
  const waves = [{ clusters: 2, pause: "1m" }];
  await world.up(fleet(OLD, { waves }));
  await world.submit(fleet(NEW, { waves }));
  await world.pass(30_000);
  await world.kube("eu").crashPods("web");
  await world.finish();
  expect((await world.steps("shop")).release?.message).toContain("after wave 1 of 2: component web in eu/default");
  expect(await images(world)).toEqual([NEW, NEW, OLD, OLD]);

  const { metric, analysis } = await prometheus();
  metric.value = "0";
  await world.up(fleet("nginx:1.29", { waves, analysis }));
  expect((await world.steps("shop")).release?.message).toContain("wave 1 of 2: the query has missed");
  expect(await images(world)).toEqual(["nginx:1.29", "nginx:1.29", OLD, OLD]);
});

test("a wave must say which clusters it has", async () => {
  const world = await startWorld({ sandboxes });
  const { stderr } = await world.tryUp([fleet(OLD, { waves: [{ pause: "1m" }] })]);
  expect(stderr).toContain("waves[0]: give a topology, a number of clusters, or both");
});
