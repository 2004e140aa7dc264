import { expect, test, vi } from "vitest";
import { TRIGGER_EVENTS, TRIGGER_SERVICES, TRIGGER_WATCHES } from "../../shared/delivery/state/trigger-record.ts";
import { valueAt } from "../../shared/model/json.ts";
import { application, configMap, policy, webservice } from "../support/applications.ts";
import { mockHttp } from "../support/mock-http.ts";
import { startWorld, type World } from "../support/world.ts";
import {
  call,
  contextsIn,
  hooksOf,
  imageOf,
  POST_EVENT,
  post,
  service,
  triggersOf,
  WEBHOOK,
  watcher,
} from "./fixtures.ts";

const SET_IMAGE = { type: "set-image", properties: { application: "app", component: "web" } };
const BUMP = { type: "bump-application-revision", properties: { name: "app" } };
/** Longer than a dead worker's lease. */
const RECOVERY_MS = 200_000;

const version = (image: string, publishVersion?: string) =>
  application("app", {
    components: [webservice("web", { image })],
    policies: [policy("garbage-collect", { applicationRevisionLimit: 0 })],
    metadata: { annotations: publishVersion && { "app.oam.dev/publishVersion": publishVersion } },
  });

/** Calls the webhook, and has the worker stop at the first write that `stops` picks. */
async function actAndStop(world: World, stops: (collection: object, change) => boolean) {
  await call((await hooksOf(world))[0], { image: "announced" });
  const { records } = world.services.store;
  const update = records.update.bind(records);
  let stopped = false;
  const spy = vi.spyOn(records, "update").mockImplementation((target, id, change, known) => {
    stopped ||= stops(target, change);
    if (stopped) throw new Error("stopped");
    return update(target, id, change, known);
  });
  expect(await world.deliver(world.messages.splice(0).map(({ message }) => message))).toBe(1);
  spy.mockRestore();
}

test.each([
  ["an image", SET_IMAGE, []],
  ["a pinned image", SET_IMAGE, ["1", "7"]],
  ["a bump", BUMP, []],
  ["a bump of the publishVersion", BUMP, ["1", "7"]],
])("%s is not repeated over what a user submits before the next attempt", async (_what, action, [first, second]) => {
  const world = await startWorld();
  await world.up(version("first", first), service([{ source: WEBHOOK, action }]));
  await actAndStop(world, (collection) => collection === TRIGGER_EVENTS);
  await world.up(version("by-hand", second));
  await world.pass(RECOVERY_MS);
  expect(await triggersOf(world)).toMatchObject([{ pending: 0, succeeded: 1 }]);
  expect([await imageOf(world, "web"), (await world.status("app")).latestRevision.revision]).toEqual(["by-hand", 3]);
});

test.each([
  ["succeeded", "web"],
  ["failed", "missing"],
])("status shows that an action has %s, though the worker stopped before saying so", async (result, component) => {
  const world = await startWorld();
  const action = { ...SET_IMAGE, properties: { ...SET_IMAGE.properties, component } };
  await world.up(version("first"), service([{ source: WEBHOOK, action }]));
  let finished = false;
  await actAndStop(world, (collection, change) => {
    finished ||= collection === TRIGGER_EVENTS && change(undefined)?.state === "finished";
    return finished && collection === TRIGGER_SERVICES;
  });
  await world.pass(RECOVERY_MS);
  expect(await triggersOf(world)).toMatchObject([{ pending: 0, [result]: 1, recent: [{ result }] }]);
});

test("a watcher does not report a change again that it queued and forgot, when its next pass is cut short", async () => {
  const world = await startWorld();
  const sink = await mockHttp();
  const trigger = { source: watcher(), action: post(sink.url) };
  await world.submit(POST_EVENT, service([trigger], { workerConfig: { queueSize: 1 } }));
  await world.settle();
  await world.kube().create(configMap("c"));
  const { records } = world.services.store;
  const update = records.update.bind(records);
  const spy = vi.spyOn(records, "update").mockImplementation((target, id, change, known) => {
    if (target === TRIGGER_WATCHES) throw new Error("throttled");
    return update(target, id, change, known);
  });
  await world.resync();
  spy.mockRestore();
  const reported = () => contextsIn(sink).map((context) => valueAt(context, ["data", "metadata", "name"]));
  expect(reported()).toEqual(["c"]);

  // These are listed first, and the second finds the queue full.
  for (const name of ["a", "b"]) await world.kube().create(configMap(name));
  for (let pass = 0; pass < 3; pass++) await world.resync();
  expect(reported()).toEqual(["c", "a", "b"]);
});
