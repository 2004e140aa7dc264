import { expect, test, vi } from "vitest";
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
