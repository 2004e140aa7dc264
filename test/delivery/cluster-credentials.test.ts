import { expect, it, onTestFinished, vi } from "vitest";
import { Fleet } from "../../shared/delivery/access/fleet.ts";
import { startWorld } from "../support/world.ts";

async function newWorker() {
  const { services } = await startWorld();
  const fleet = new Fleet(services);
  onTestFinished(() => fleet.close());
  await fleet.roster();
  return {
    read: vi.spyOn(services.vault, "read"),
    ask: () => Fleet.use(fleet, "local", (cluster) => cluster.version()),
  };
}

it("reads a cluster's secret once, however many requests arrive together", async () => {
  const { read, ask } = await newWorker();
  await Promise.all(Array.from({ length: 20 }, ask));
  expect(read).toHaveBeenCalledTimes(1);
});

it("reads it again after a failure", async () => {
  const { read, ask } = await newWorker();
  read.mockRejectedValueOnce(new Error("throttled"));
  await expect(ask()).rejects.toThrow("throttled");
  await expect(ask()).resolves.toHaveProperty("gitVersion");
});
