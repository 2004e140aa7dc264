import { afterEach, expect, test, vi } from "vitest";
import { application, configMap, objects } from "../support/applications.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { startWorld } from "../support/world.ts";

const holding = (value: string) => application("app", { components: [objects("a", configMap("a", { value }))] });

afterEach(() => void vi.restoreAllMocks());

/** To the invocations under way, this is a freeze that outlasts their deadlines. */
function freeze(): void {
  const { now } = Date;
  vi.spyOn(Date, "now").mockImplementation(() => now() + 125_000);
}

test("a submission that freezeEnds after its deadline does not replace a later one", async () => {
  const world = await startWorld();
  await world.up(holding("first"));
  const { blobs } = world.services.store;
  const put = blobs.put.bind(blobs);
  vi.spyOn(blobs, "put").mockImplementationOnce(async (owner, value) => {
    freeze();
    await world.submit(holding("later"));
    return put(owner, value);
  });
  const answer = await world.api("POST", "/apis/skysail.dev/v1alpha1/submissions", { objects: [holding("frozen")] });
  await world.finish();
  expect([answer.code, (await world.kube().get("ConfigMap", "a"))?.data]).toEqual([504, { value: "later" }]);
});

test("a worker that freezeEnds after its deadline changes no cluster, and the next finishes its work", async () => {
  const world = await startWorld();
  const proxy = await proxyCluster(world);
  await world.up(holding("first"));
  await world.run("delete", "app", "-y");
  proxy.rule = ({ url }) => {
    if (url.endsWith("/configmaps/a") && !vi.isMockFunction(Date.now)) freeze();
    return "pass";
  };
  expect(await world.deliver(world.messages.splice(0).map(({ message }) => message))).toBe(1);
  expect(proxy.deletes()).toEqual([]);

  world.clock.now += 200_000;
  await world.sweep();
  expect([await world.exists("app"), await world.kube().get("ConfigMap", "a")]).toEqual([false, undefined]);
});
