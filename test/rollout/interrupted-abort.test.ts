import { expect, test, vi } from "vitest";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { startWorld } from "../support/world.ts";
import { example, NEW, OLD, observe, shop } from "./shop.ts";

const PAUSED = { batches: [{ weight: 20, pause: "manual" }] };

test.each([
  ["an HTTPRoute", (image: string) => shop(image, PAUSED)],
  ["a canary Ingress", (image: string) => example("canary", image)],
])("the pods behind %s still drain when the write that says so fails", async (_router, version) => {
  const world = await startWorld();
  const { names } = observe(world);
  await world.up(version(OLD));
  await world.up(version(NEW));

  const { records } = world.services.store;
  const update = records.update.bind(records);
  let throttled = false;
  const throttling = (change) => (current) => {
    const next = change(current);
    if (throttled || !next?.staged?.[0].retryAt) return next;
    throttled = true;
    throw Object.assign(new Error("throttled"), { $metadata: {} });
  };
  vi.spyOn(records, "update").mockImplementation((collection, id, change, known) =>
    update(collection, id, throttling(change), known),
  );
  await world.run("workflow", "terminate", "shop");
  await world.pass(4_000);
  expect([throttled, await names("Deployment")]).toEqual([true, ["web", "web-canary"]]);
  await world.finish();
  expect(await names("Deployment")).toEqual(["web"]);
});

/** The cluster refuses to have the route changed back, and nothing else. */
async function withStuckRoute() {
  const world = await startWorld();
  const proxy = await proxyCluster(world);
  await world.up(shop(OLD, PAUSED));
  await world.up(shop(NEW, PAUSED));
  proxy.rule = ({ url, headers }, response) => {
    if (!url?.includes("httproutes") || !headers["content-type"]?.includes("apply-patch")) return "pass";
    response.writeHead(403).end();
    return "handled";
  };
  return { world, proxy, ...observe(world) };
}

test.each([
  [["--orphan"], [{ name: "web", port: 80 }], ["web"]],
  [[], undefined, []],
])("a deletion %j waits in a cluster until its traffic is back", async (flags, route, deployments) => {
  const { world, proxy, backends, names } = await withStuckRoute();
  await world.run("delete", "shop", "-y", ...flags);
  await world.pass(20_000);
  expect([await world.exists("shop"), await names("Deployment")]).toEqual([true, ["web", "web-canary"]]);
  proxy.comeBack();
  await world.finish();
  expect([await world.exists("shop"), await backends(), await names("Deployment")]).toEqual([
    false,
    route,
    deployments,
  ]);
});

test("one that abandons does not wait for that", async () => {
  const { world, names } = await withStuckRoute();
  await world.delete("shop", "--abandon");
  expect([await world.exists("shop"), await names("Deployment")]).toEqual([false, []]);
});
