// The bill rests on these counts.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import { expect, test, vi } from "vitest";
import { HEADS } from "../../shared/delivery/state/head.ts";
import { shardOf } from "../../shared/store/collection.ts";
import { application, configMap, objects, step } from "../support/applications.ts";
import { startWorld, type World } from "../support/world.ts";

// A worker reads its head in each second that a step lasts, which would make the counts depend on the machine.
vi.mock("node:timers/promises", async (original) => {
  const timers = await original<typeof import("node:timers/promises")>();
  const setTimeout: typeof timers.setTimeout = (delay = 0, ...rest) =>
    timers.setTimeout(delay < 1000 ? delay : 3_600_000, ...rest);
  return { ...timers, setTimeout };
});

/** The requests that the worker makes for what is in the queue, by DynamoDB's operation or the cluster's method. */
async function requestsToSettle(world: World): Promise<Record<string, number>> {
  const counts: Record<string, number> = {};
  const count = (event: unknown) => {
    const { request } = event as { request: ClientRequest };
    const name = String(request.getHeader("x-amz-target") ?? request.method).replace(/^.*\./, "");
    counts[name] = (counts[name] ?? 0) + 1;
  };
  subscribe("http.client.request.start", count);
  await world.settle().finally(() => unsubscribe("http.client.request.start", count));
  return counts;
}

function inSteps(name: string, count: number) {
  const names = Array.from({ length: count }, (_item, index) => `${name}-${index}`);
  return application(name, {
    components: names.map((each) => objects(each, configMap(each))),
    steps: names.map((component) => step(component, "apply-component", { component })),
  });
}

test("each further step that applies an object costs a fixed few requests, and no read of the head", async () => {
  const world = await startWorld();
  await world.up(inSteps("warm", 1));
  await world.submit(inSteps("short", 1));
  const short = await requestsToSettle(world);
  await world.submit(inSteps("long", 6));
  const long = await requestsToSettle(world);

  expect((await world.status("long")).status).toBe("running");
  const perStep = Object.entries(long).map(([name, count]) => [name, (count - (short[name] ?? 0)) / 5]);
  // It writes the manifest, the intent and the outcome, and queries the guardrails and the freeze windows.
  expect(Object.fromEntries(perStep)).toEqual({ GET: 1, PATCH: 1, GetItem: 0, PutItem: 3, Query: 2 });
});

test("a re-sync sends a message for each shard that holds an Application, and for no other", async () => {
  const world = await startWorld();
  const surveyed = async () => {
    world.sent.length = 0;
    await world.resync();
    return world.sent.flatMap(({ message }) => (message.type === "resync" ? (message.shard ?? []) : []));
  };
  expect(await surveyed()).toEqual([]);

  const names = ["shop", "search", "ledger"];
  await world.up(...names.map((name) => inSteps(name, 1)));
  const shards = new Set(names.map((name) => shardOf(HEADS.Application, `default/${name}`)));
  expect((await surveyed()).toSorted()).toEqual([...shards].toSorted());
});
