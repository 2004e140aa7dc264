import { expect, test } from "vitest";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { startWorld } from "../support/world.ts";
import { example, NEW, OLD, observe, prometheus, shop } from "./shop.ts";

test("the example previews, switches at once, and stays on the new side until the stable one is ready", async () => {
  const world = await startWorld();
  const { behind, image, replicas, names, field } = observe(world);
  const proxy = await proxyCluster(world);
  await world.up(example("blue-green"));
  await world.up(example("blue-green", NEW));
  expect([await behind("web"), await behind("web-preview")]).toEqual([["web"], ["web-green"]]);
  expect([await image("web-green"), await replicas("web-green")]).toEqual([NEW, 4]);

  await world.run("approval", "approve", "shop");
  await world.pass(30_000);
  await world.resync();
  expect([await behind("web"), await image()]).toEqual([["web-green"], OLD]);

  // Before every further request, the Service leads to ready pods of the new revision and to no others.
  const served = new Set<string>();
  proxy.rule = async () => {
    const backends = await behind("web");
    const [name = ""] = backends;
    served.add(`${backends} ${await image(name)} ${await field("Deployment", name, "status", "readyReplicas")}`);
    return "pass" as const;
  };
  await world.finish();
  expect([...served]).toEqual([`web-green ${NEW} 4`, `web ${NEW} 4`]);
  expect([await names("Deployment"), await names("Service")]).toEqual([["web"], ["web"]]);
  expect((await world.status("shop")).status).toBe("running");
});

test("an abort does not put back a Service whose promotion arrived unanswered", async () => {
  const world = await startWorld();
  const { behind, field } = observe(world);
  const proxy = await proxyCluster(world);
  const target = () => field("Service", "web", "spec", "ports", 0, "targetPort");
  const options = { type: "blue-green", others: [] };
  await world.up(shop(OLD, {}, options));
  const web = { ports: [{ port: 80, containerPort: 8080, expose: true }] };
  await world.up(shop(NEW, { pauseAfterSwitch: "manual" }, { ...options, web }));
  let promoting = false;
  proxy.rule = ({ method, url }) => {
    if (method !== "PATCH") return "pass";
    promoting ||= url.includes("/deployments/web?");
    return promoting && url.includes("/services/web?") ? "lose-answer" : "pass";
  };
  await world.run("approval", "approve", "shop");
  await world.settle();
  expect(await field("Service", "web", "metadata", "labels", "app.oam.dev/appRevision")).toBe("shop-v2");
  await world.run("workflow", "terminate", "shop");
  proxy.comeBack();
  await world.finish();
  expect([await behind("web"), await target()]).toEqual([["web"], 8080]);
});

test("re-sync does not switch again once the switch back has arrived unanswered", async () => {
  const world = await startWorld();
  const { behind, field, names } = observe(world);
  const proxy = await proxyCluster(world);
  const serving = async () => [await behind("web"), await field("Service", "web", "spec", "ports", 0, "port")];
  const options = { type: "blue-green", others: [] };
  await world.up(shop(OLD, {}, options));
  const web = { ports: [{ port: 81, expose: true }] };
  await world.up(shop(NEW, { pauseAfterSwitch: "manual" }, { ...options, web }));
  proxy.rule = async ({ method, url }) => {
    const promoted = (await field("Service", "web", "metadata", "labels", "app.oam.dev/appRevision")) === "shop-v2";
    return promoted && method === "PATCH" && url.includes("/services/web?") ? "lose-answer" : "pass";
  };
  await world.run("approval", "approve", "shop");
  await world.settle();
  proxy.comeBack();
  expect(await serving()).toEqual([["web"], 81]);
  await world.resync();
  expect(await serving()).toEqual([["web"], 81]);
  await world.finish();
  expect([await serving(), await names("Deployment")]).toEqual([[["web"], 81], ["web"]]);
});

test("a Service whose last update arrived unanswered is switched, and switched back, as it is", async () => {
  const world = await startWorld();
  const { behind, field } = observe(world);
  const proxy = await proxyCluster(world);
  const port = () => field("Service", "web", "spec", "ports", 0, "port");
  const options = { type: "blue-green", others: [] };
  const web = { ports: [{ port: 81, expose: true }] };
  await world.up(shop(OLD, {}, options));
  proxy.rule = ({ method, url }) => {
    if (method !== "PATCH" || !url.includes("/services/web?")) return "pass";
    proxy.goDown();
    return "lose-answer";
  };
  await world.submit(shop(OLD, {}, { ...options, type: "deploy", web }));
  await world.settle();
  proxy.comeBack();
  await world.submit(shop(NEW, { pauseAfterSwitch: "manual" }, { ...options, web }));
  await world.pass(120_000);
  expect([await behind("web"), await port()]).toEqual([["web-green"], 81]);
  await world.run("workflow", "terminate", "shop");
  await world.finish();
  expect([await behind("web"), await port()]).toEqual([["web"], 81]);
});

test("the switch follows a new container port, and a failing metric switches back", async () => {
  const world = await startWorld();
  const { behind, field, names, image } = observe(world);
  const { metric, analysis } = await prometheus();
  const target = () => field("Service", "web", "spec", "ports", 0, "targetPort");
  const options = { type: "blue-green", others: [] };
  await world.up(shop(OLD, {}, options));
  const web = { ports: [{ port: 80, containerPort: 8080, expose: true }] };
  await world.submit(shop(NEW, { analysis: { ...analysis, duration: "10m" } }, { ...options, web }));
  await world.pass(10_000);
  expect([await behind("web"), await target()]).toEqual([["web-green"], 8080]);
  metric.value = "0";
  await world.finish();
  expect((await world.steps("shop")).release?.message).toContain("after the switch: the query has missed");
  expect([await behind("web"), await target(), await image(), await names("Deployment")]).toEqual([
    ["web"],
    80,
    OLD,
    ["web"],
  ]);
});

test("a Service that was deleted, and that re-sync has not brought back, does not stop a switch", async () => {
  const world = await startWorld();
  const { behind, image } = observe(world);
  const options = { type: "blue-green", others: [] };
  await world.up(shop(OLD, {}, options));
  await world.kube().call("DELETE", `/api/v1/namespaces/${world.namespace}/services/web`);
  await world.up(shop(NEW, { pauseAfterSwitch: "manual" }, options));
  expect(await behind("web")).toEqual(["web-green"]);
  await world.run("approval", "approve", "shop");
  await world.finish();
  expect([await behind("web"), await image(), (await world.status("shop")).status]).toEqual([["web"], NEW, "running"]);
  await world.delete("shop");
  expect(await world.kube().get("Service", "web")).toBeUndefined();
});
