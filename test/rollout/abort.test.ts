import { expect, test } from "vitest";
import { policy, step } from "../support/applications.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { startWorld, type World } from "../support/world.ts";
import { example, INGRESS, NEW, OLD, observe, prometheus, shop } from "./shop.ts";

const PAUSED = { batches: [{ weight: 20, pause: "manual" }] };

async function expectStableOnly(world: World) {
  const { backends, names, image, behind } = observe(world);
  expect(await backends()).toEqual([{ name: "web", port: 80 }]);
  expect([await names("Deployment"), await names("Service"), await behind("web")]).toEqual([["web"], ["web"], ["web"]]);
  expect(await image()).toBe(OLD);
  const { appliedResources, skysail } = await world.status("shop");
  expect([appliedResources.map(({ name }) => name).sort(), skysail.problems]).toEqual([["shop", "web", "web"], []]);
}

async function midRollout(options?: Parameters<typeof shop>[2]) {
  const world = await startWorld();
  const proxy = await proxyCluster(world);
  await world.up(shop(OLD, PAUSED, options));
  await world.submit(shop(NEW, PAUSED, options));
  await world.pass(10_000);
  expect(await observe(world).backends()).toHaveLength(2);
  proxy.requests.length = 0;
  return { world, proxy };
}

test("a failing metric aborts, before the step that handles the failure", async () => {
  const world = await startWorld();
  const { metric, analysis } = await prometheus();
  await world.up(shop(OLD, PAUSED));
  metric.value = "0.5";
  const next = shop(NEW, { ...PAUSED, analysis });
  next.spec.workflow?.steps.push(step("look", "suspend", {}, { if: "always" }));
  await world.up(next);
  expect(await world.phases("shop")).toEqual({ release: "failed", look: "suspending" });
  expect((await world.steps("shop")).release?.message).toContain(
    "batch 1 of 1, weight 20: the query has missed >=0.95",
  );
  await expectStableOnly(world);
});

test("a canary that never becomes healthy gets no traffic, and is removed", async () => {
  const world = await startWorld();
  await world.up(shop(OLD, PAUSED));
  await world.submit(shop("sandbox-never-ready", PAUSED));
  await world.pass(10_000);
  expect(await observe(world).backends()).toHaveLength(1);
  await world.finish();
  expect((await world.steps("shop")).release).toMatchObject({
    reason: "Timeout",
    message: expect.stringMatching(/Deployment default\/web-canary in cluster local .*0\/1 pods available; pod /),
  });
  await expectStableOnly(world);
});

test("a canary that breaks during its last pause is not promoted", async () => {
  const { world } = await midRollout();
  await world.kube().crashPods("web-canary");
  await world.approve("shop");
  expect(await world.phases("shop")).toEqual({ release: "failed" });
  await expectStableOnly(world);
});

test.each([
  ["approval", "reject"],
  ["workflow", "terminate"],
])("%s %s moves the traffic first, and deletes once it has drained", async (...command) => {
  const { world, proxy } = await midRollout();
  await world.run(...command, "shop");
  await world.settle();
  expect(proxy.writes()).toEqual([expect.stringMatching(/^PATCH .*httproutes\/shop/)]);
  expect(await observe(world).backends()).toHaveLength(1);
  await world.finish();
  await expectStableOnly(world);
});

test("ingress-nginx's canary Ingress goes before the pods", async () => {
  const world = await startWorld();
  const { names } = observe(world);
  await world.up(example("canary"));
  await world.up(example("canary", NEW));
  await world.run("workflow", "terminate", "shop");
  await world.settle();
  expect([await names(INGRESS), await names("Deployment")]).toEqual([["web"], ["web", "web-canary"]]);
  await world.finish();
  expect(await names("Deployment")).toEqual(["web"]);
});

test("a step timeout aborts, whatever the policies would keep", async () => {
  const keep = policy("garbage-collect", { rules: [{ selector: { componentNames: ["web"] }, strategy: "never" }] });
  const { world } = await midRollout({ step: { timeout: "5m" }, policies: [keep] });
  await world.finish();
  expect((await world.steps("shop")).release?.reason).toBe("Timeout");
  await expectStableOnly(world);
});

test("a newer revision aborts the canary and starts its own, and one that goes back needs none", async () => {
  const { world } = await midRollout();
  const { backends, image } = observe(world);
  await world.submit(shop("nginx:1.29", PAUSED));
  await world.settle();
  expect(await backends()).toHaveLength(1);
  await world.finish();
  expect([await image(), await image("web-canary")]).toEqual([OLD, "nginx:1.29"]);
  expect(await backends()).toHaveLength(2);
  await world.up(shop(OLD, PAUSED));
  expect((await world.status("shop")).status).toBe("running");
  await expectStableOnly(world);
});

test("a freeze holds a canary, and does not hold its abort", async () => {
  const { world } = await midRollout();
  const at = (hours: number) => new Date(world.clock.now + hours * 3_600_000).toISOString().slice(0, 16);
  const spec = { timeZone: "UTC", windows: [{ from: at(-1), until: at(9) }] };
  await world.up({ apiVersion: "skysail.dev/v1alpha1", kind: "FreezeWindow", metadata: { name: "now" }, spec });
  await world.up(shop("nginx:1.29", PAUSED));
  expect((await world.steps("shop")).release?.message).toContain("is frozen");
  await expectStableOnly(world);
});

test("an abort outlasts an outage and lost messages, and deletes nothing while the route still leads there", async () => {
  const { world, proxy } = await midRollout();
  proxy.rule = (request, response) => {
    if (!request.url?.includes("httproutes")) return "pass";
    response.writeHead(503).end();
    return "handled";
  };
  await world.run("workflow", "terminate", "shop");
  await world.pass(60_000);
  expect(proxy.deletes()).toEqual([]);
  expect((await world.status("shop")).skysail.problems).toHaveLength(1);
  proxy.comeBack();
  world.messages.length = 0;
  await world.pass(300_000);
  await world.finish();
  await expectStableOnly(world);
});

test("deleting the application and keeping its objects keeps none of the canary's", async () => {
  const { world } = await midRollout();
  const { backends, names } = observe(world);
  await world.delete("shop", "--orphan");
  expect(await world.exists("shop")).toBe(false);
  expect([await backends(), await names("Deployment")]).toEqual([[{ name: "web", port: 80 }], ["web"]]);
});

// The writes are the canary's Deployment and Service, the route, the route again, and the two deletions.
test.each([1, 2, 3, 4, 5, 6])(
  "a worker that dies at write %i of a canary and its abort leaves nothing",
  async (fatal) => {
    let dead = false;
    const world = await startWorld({
      adapt: (services) => {
        const records = new Proxy(services.store.records, {
          get: (target, key) => {
            const member = Reflect.get(target, key);
            if (typeof member !== "function") return member;
            return dead
              ? () => Promise.reject(Object.assign(new Error("dead"), { $metadata: {} }))
              : member.bind(target);
          },
        });
        return { ...services, store: { ...services.store, records } };
      },
    });
    const proxy = await proxyCluster(world);
    await world.up(shop(OLD, PAUSED));
    proxy.requests.length = 0;
    let deaths = 0;
    proxy.rule = () => {
      if (deaths === 0 && proxy.writes().length >= fatal) [dead, deaths] = [true, 1];
      return "pass";
    };
    const work = async () => {
      await world.finish().catch((error) => expect(dead, String(error)).toBe(true));
      dead = false;
    };
    await world.submit(shop(NEW, PAUSED));
    await work();
    await world.run("workflow", "terminate", "shop");
    await work();
    await world.pass(1_200_000);
    await world.finish();
    expect(deaths).toBe(1);
    await expectStableOnly(world);
  },
);
