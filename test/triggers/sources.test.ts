import { describe, expect, test } from "vitest";
import { lambdaContext } from "../../cli/local/lambda-context.ts";
import { valueAt } from "../../shared/model/json.ts";
import { nextTick } from "../../shared/trigger-spec/schedule.ts";
import { application, configMap } from "../support/applications.ts";
import { mockHttp } from "../support/mock-http.ts";
import { startWorld, type World } from "../support/world.ts";
import { call, contextsIn, hooksOf, POST_EVENT, post, service, triggersOf, WEBHOOK, watcher } from "./fixtures.ts";

/** Submits one trigger whose action records the events that reach it. */
async function recording(world: World, source: object, spec?: object) {
  const sink = await mockHttp();
  await world.submit(POST_EVENT, service([{ source, action: post(sink.url) }], spec));
  await world.settle();
  const changes = () =>
    contextsIn(sink).map((context) =>
      [
        ["event", "type"],
        ["event", "cluster"],
        ["data", "metadata", "name"],
      ]
        .map((path) => valueAt(context, path))
        .join(" "),
    );
  return { contexts: () => contextsIn(sink), changes };
}

describe("resource-watcher", () => {
  test("reports creations, updates and deletions of what it selects, and nothing that was there before", async () => {
    const world = await startWorld({ sandboxes: ["local", "edge"] });
    const labelled = (name: string) => configMap(name, { a: "1" }, { labels: { watched: "yes" } });
    for (const name of ["edited", "deleted", "replaced", "idle"]) await world.kube().create(labelled(name));
    const { changes } = await recording(
      world,
      watcher({ clusters: ["local", "edge"], matchingLabels: { watched: "yes" } }),
    );
    expect(changes()).toEqual([]);

    await world.kube().edit("ConfigMap", "edited", { data: { a: "2" } });
    for (const name of ["deleted", "replaced"]) await world.kube().delete("ConfigMap", name);
    await world.kube().create(labelled("replaced"));
    await world.kube().create(configMap("unlabelled"));
    await world.kube("edge").create(labelled("new"));
    await world.resync();
    await world.finish();
    const expected = ["create edge new", "create local replaced", "delete local deleted", "delete local replaced"];
    expect(changes().sort()).toEqual([...expected, "update local edited"]);

    const before = await world.rawItems();
    await world.resync();
    expect(await world.rawItems()).toEqual(before);
  });

  test("takes a listing that fails for no deletion, and catches up afterwards", async () => {
    const world = await startWorld({ sandboxes: ["local", "edge"] });
    await world.kube("edge").create(configMap("kept"));
    const { changes } = await recording(world, watcher({ clusters: ["edge"] }));
    expect(await world.cli(["cluster", "detach", "edge"])).toMatchObject({ code: 0 });
    await world.kube("edge").create(configMap("meanwhile"));
    await world.pass(120_000);
    await world.resync();
    expect(await triggersOf(world)).toMatchObject([{ state: "failing", message: expect.stringContaining("edge") }]);
    const before = await world.rawItems();
    await world.resync();
    expect(await world.rawItems()).toEqual(before);

    await world.cli(["cluster", "join", world.clusters.edge?.kubeconfig ?? "", "--name", "edge"]);
    await world.pass(120_000);
    await world.resync();
    expect(changes()).toEqual(["create edge meanwhile"]);
    expect(await triggersOf(world)).toMatchObject([{ state: "ready" }]);
  });

  test("loses no change to a full queue", async () => {
    const world = await startWorld();
    const { changes } = await recording(world, watcher(), { workerConfig: { queueSize: 2 } });
    for (const name of ["a", "b", "c"]) await world.kube().create(configMap(name));
    await world.resync();
    expect(await triggersOf(world)).toMatchObject([{ succeeded: 2, overflowed: 1 }]);
    await world.resync();
    expect(changes()).toEqual(["create local a", "create local b", "create local c"]);
  });

  test("watches Applications in the table, and forgets what it saw once it is deleted", async () => {
    const world = await startWorld();
    const source = watcher({ apiVersion: "core.oam.dev/v1beta1", kind: "Application", events: ["create"] });
    const { changes } = await recording(world, source);
    await world.up(application("new"));
    await world.resync();
    expect(changes()).toEqual(["create local new"]);
    await world.run("trigger", "delete", "hooks", "-y");
    await world.resync();
    expect((await world.rawItems()).filter(({ pk }) => /^Trigger(Watch|Service)/.test(pk?.S ?? ""))).toEqual([]);
  });
});

describe("cron", () => {
  test("fires at each tick, and once for any number that were missed", async () => {
    const world = await startWorld();
    const { contexts } = await recording(world, { type: "cronjob", properties: { schedule: "*/10 * * * *" } });
    await world.pass(20 * 60_000);
    expect(contexts()).toMatchObject(
      Array(2).fill({ sourceType: "cronjob", data: { timeFired: expect.stringMatching(/0:00Z$/) } }),
    );
    world.messages.length = 0;
    world.clock.now += 3_600_000;
    await world.sweep();
    expect(contexts()).toHaveLength(3);
  });

  test.each([
    [{ schedule: "0 3 * * *" }, "2027-03-28T03:00:00.000Z"],
    [{ schedule: "0 3 * * *", timeZone: "Europe/Berlin" }, "2027-03-28T01:00:00.000Z"],
    [{ schedule: "CRON_TZ=Asia/Shanghai 0 3 * * ?", timeZone: "Europe/Berlin" }, "2027-03-27T19:00:00.000Z"],
    [{ schedule: "@daily" }, "2027-03-28T00:00:00.000Z"],
    [{ schedule: "@every 90m" }, "2027-03-27T13:30:00.000Z"],
  ])("%j is next due at %s", (cron, expected) => {
    expect(new Date(nextTick(cron, Date.parse("2027-03-27T12:00:00Z"))).toISOString()).toBe(expected);
  });
});

describe("webhook", () => {
  test.each(["hmac", "bearer"])("takes only what is proved by %s, and each delivery once", async (auth) => {
    const world = await startWorld();
    const { contexts } = await recording(world, { type: "webhook", properties: { auth } });
    const [hook] = await hooksOf(world);
    const delivery = { "idempotency-key": "d1" };
    expect(await call(hook && { ...hook, secret: "wrong" }, {})).toBe(401);
    expect(await call(hook && { ...hook, auth: auth === "hmac" ? "bearer" : "hmac" }, {})).toBe(401);
    expect(await call(hook && { ...hook, url: `${hook.url}0` }, {})).toBe(404);
    expect(await call(hook, "{broken")).toBe(422);
    expect(await call(hook, { text: "x".repeat(300_000) })).toBe(413);
    expect([await call(hook, { n: 1 }, delivery), await call(hook, { n: 1 }, delivery)]).toEqual([202, 200]);

    // The event was durable before the answer, so it needs no message.
    world.messages.length = 0;
    await world.sweep();
    expect(await call(hook, { n: 1 }, delivery)).toBe(200);
    await world.finish();
    expect(contexts()).toMatchObject([{ sourceType: "webhook", event: { id: "d1" }, data: { n: 1 } }]);
  });

  test("shows its secret to developers only, keeps it over an edit, and replaces it on request", async () => {
    const world = await startWorld();
    await recording(world, WEBHOOK);
    const [hook] = await hooksOf(world);
    const viewer = await world.createToken("vera", "--role", "viewer");
    expect((await world.cli(["trigger", "webhook", "hooks"], viewer)).stderr).toContain("this needs developer");
    expect((await world.cli(["trigger", "list", "-o", "json"], viewer)).stdout).not.toContain(hook?.secret);
    await recording(world, WEBHOOK, { workerConfig: { maxRetry: 1 } });
    expect(await call(hook, {})).toBe(202);
    await world.run("trigger", "webhook", "hooks", "--rotate", "webhook-1");
    expect([await call(hook, {}), await call((await hooksOf(world))[0], {})]).toEqual([401, 202]);
  });
});

describe("eventbridge", () => {
  const properties = { source: "aws.ecr", "detail-type": ["Push", "Scan"], detail: { tag: [{ prefix: "v" }] } };
  const send = (world: World, id: string, changes: object = {}) =>
    world.handlers.trigger(
      { id, source: "aws.ecr", "detail-type": "Push", detail: { tag: "v1" }, ...changes } as never,
      lambdaContext("trigger"),
    );

  test("fires once for each event that matches", async () => {
    const world = await startWorld();
    const { contexts } = await recording(world, { type: "eventbridge", properties });
    await Promise.all([send(world, "e1"), send(world, "e1")]);
    for (const other of [{ source: "aws.s3" }, { "detail-type": "Pull" }, { detail: { tag: "dev" } }, { detail: {} }])
      await send(world, "other", other);
    await world.finish();
    await send(world, "e1");
    await world.finish();
    expect(contexts()).toMatchObject([{ event: { id: "e1" }, data: { detail: { tag: "v1" } } }]);
  });

  test("fails the invocation when the queue is full, so that Lambda tries again", async () => {
    const world = await startWorld();
    const { contexts } = await recording(
      world,
      { type: "eventbridge", properties },
      { workerConfig: { queueSize: 1 } },
    );
    await send(world, "e1");
    await expect(send(world, "e2")).rejects.toThrow("no room in the queue of default/hooks/eventbridge-1");
    await world.finish();
    await send(world, "e2");
    await world.finish();
    expect(contexts()).toHaveLength(2);
  });

  test("takes injected events from admins only", async () => {
    const world = await startWorld();
    const token = await world.createToken("dana", "--role", "developer");
    const event = { source: "aws.ecr", "detail-type": "Push" };
    expect((await world.api("POST", "/apis/skysail.dev/v1alpha1/events", event, { token })).code).toBe(403);
  });
});
