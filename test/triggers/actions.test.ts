import { describe, expect, test } from "vitest";
import { TRIGGER_EVENTS, TRIGGER_SERVICES } from "../../shared/delivery/state/trigger-record.ts";
import { stringifyJson } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { application, configMap, definition, step, webservice } from "../support/applications.ts";
import { mockHttp } from "../support/mock-http.ts";
import { startWorld, type World } from "../support/world.ts";
import {
  actionDefinition,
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

/** Submits one webhook trigger, and returns what calls it. */
async function hooked(world: World, action: object, workerConfig?: object) {
  await world.up(POST_EVENT, service([{ source: WEBHOOK, action }], { workerConfig }));
  const [hook] = await hooksOf(world);
  return (payload: object = {}) => call(hook, payload);
}

const workflow = (...steps: object[]) => ({
  apiVersion: "core.oam.dev/v1alpha1",
  kind: "Workflow",
  metadata: { name: "greet" },
  steps,
});
const runsIn = async (world: World) =>
  ((await world.api("GET", "/apis/core.oam.dev/v1alpha1/workflowruns")).body as { items: KubeObject[] }).items;

describe("the queue of a trigger", () => {
  test("retries with growing delays, keeps the order, and gives up after maxRetry", async () => {
    const world = await startWorld();
    const times: number[] = [];
    const sink = await mockHttp(({ body }) => {
      times.push(world.clock.now);
      return { status: JSON.parse(body).data.n === 1 ? 503 : 200 };
    });
    const fire = await hooked(world, post(sink.url), { maxRetry: 2, retryDelay: 5 });
    await fire({ n: 1 });
    await fire({ n: 2 });
    const start = world.clock.now;
    await world.finish();
    expect(times.map((time) => (time - start) / 1000)).toEqual([0, 5, 15, 15]);
    expect(await triggersOf(world)).toMatchObject([
      {
        pending: 0,
        recent: [{ result: "succeeded" }, { result: "failed", attempts: 3, message: expect.stringContaining("503") }],
      },
    ]);
  });

  test("does not repeat a call that worked when a later one is retried", async () => {
    const world = await startWorld();
    const sink = await mockHttp((_request, count) => ({ status: count === 2 ? 500 : 200 }));
    const template = `import "vela/http"
      first: http.#Post & {$params: url: "${sink.url}/first"}
      second: http.#Post & {$params: url: "${sink.url}/after-\\(first.$returns.statusCode)"}`;
    await world.submit(actionDefinition("two", template));
    await (await hooked(world, { type: "two" }))();
    await world.finish();
    expect(sink.requests.map(({ path }) => path)).toEqual(["/first", "/after-200", "/after-200"]);
  });

  test("stops waiting for an action at its timeout", async () => {
    const world = await startWorld();
    await (await hooked(world, post((await mockHttp(() => "silence")).url), { timeout: 0.5, maxRetry: 0 }))();
    await world.finish();
    expect(await triggersOf(world)).toMatchObject([{ failed: 1, message: "the action took over 0.5s" }]);
  });

  test("keeps to the rate limit, refuses what does not fit, and acts once however many messages come", async () => {
    const [world, sink] = [await startWorld(), await mockHttp()];
    const fire = await hooked(world, post(sink.url), { perWorkerQPS: 0.1, workerCount: 1, queueSize: 3 });
    const codes = [];
    for (const n of [1, 2, 3, 4]) codes.push(await fire({ n }));
    expect(codes).toEqual([202, 202, 202, 429]);
    expect(await triggersOf(world)).toMatchObject([{ state: "full", pending: 3, overflowed: 1 }]);
    world.messages.push(...world.messages);
    await world.pass(19_000);
    expect(sink.requests).toHaveLength(2);
    await world.finish();
    expect(contextsIn(sink).map(({ data }) => data)).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
  });

  test("halts a trigger that sets itself off, until it is resumed", async () => {
    const world = await startWorld();
    await world.kube().create(configMap("echo", { text: "" }));
    const template = `import "vela/kube"
      grow: kube.#Patch & {$params: {
        resource: {apiVersion: "v1", kind: "ConfigMap", metadata: name: "echo"}
        patch: data: data: text: context.data.data.text + "x"
      }}`;
    await world.up(
      actionDefinition("grow", template),
      service([{ source: watcher(), action: { type: "grow" } }], { workerConfig: { loopLimit: 3 } }),
    );
    await world.kube().edit("ConfigMap", "echo", { data: { text: "-" } });
    for (let round = 0; round < 6; round++) await world.resync();
    expect((await world.kube().get("ConfigMap", "echo"))?.data).toEqual({ text: "-xxx" });
    expect(await world.run("trigger", "status", "hooks")).toMatch(/halted.*looks like a loop/s);
    await world.run("trigger", "resume", "hooks");
    await world.settle();
    expect(await triggersOf(world)).toMatchObject([{ state: "ready", succeeded: 4 }]);
  });
});

describe("built-in actions", () => {
  test.each([[{}], [{ "app.oam.dev/publishVersion": "1" }]])(
    "happen once when a worker dies after acting (%j)",
    async (annotations) => {
      const world = await startWorld();
      const actions = [
        { type: "bump-application-revision", properties: { name: "app" } },
        { type: "run-workflow", properties: { workflow: "greet" } },
      ];
      const triggers = service(actions.map((action) => ({ source: WEBHOOK, action })));
      await world.up(application("app", { metadata: { annotations } }), workflow(step("wait", "suspend")), triggers);
      for (const hook of await hooksOf(world)) await call(hook, {});
      const { records } = world.services.store;
      const [services, events] = [await records.list(TRIGGER_SERVICES), await records.list(TRIGGER_EVENTS)];
      await world.finish();

      // As if nothing that the worker noted about the events had been stored.
      for (const { id, value } of events) await records.update(TRIGGER_EVENTS, id, () => value);
      for (const { id, value } of services) await records.update(TRIGGER_SERVICES, id, () => value);
      await world.sweep();
      expect(await triggersOf(world)).toMatchObject([{ succeeded: 1 }, { succeeded: 1 }]);
      expect([(await world.status("app")).latestRevision.revision, (await runsIn(world)).length]).toEqual([2, 1]);
    },
  );

  test("run-workflow gives the steps the event, and removes old runs", async () => {
    const world = await startWorld();
    const template = `import "vela/builtin"\nsay: builtin.#Message & {$params: message: "\\(context.word) \\(context.data.who)"}`;
    await world.up(definition("WorkflowStep", "say", template), workflow(step("say", "say")));
    const fire = await hooked(world, {
      type: "run-workflow",
      properties: { workflow: "greet", keep: 1, context: { word: "hello" } },
    });
    for (const who of ["a", "b", "c"]) {
      await fire({ who });
      await world.pass(5_000);
    }
    const messages = await Promise.all(
      (await runsIn(world)).map(async ({ metadata }) => (await world.steps(metadata.name)).say?.message),
    );
    expect(messages.sort()).toEqual(["hello b", "hello c"]);
  });

  test("bump-application-revision selects by labels", async () => {
    const world = await startWorld();
    const labelled = (name: string) => application(name, { metadata: { labels: { tier: "web" } } });
    await world.up(labelled("a"), labelled("b"), application("c"));
    await (
      await hooked(world, {
        type: "bump-application-revision",
        properties: { nameSelector: { matchingLabels: { tier: "web" } } },
      })
    )();
    await world.finish();
    const revisions = ["a", "b", "c"].map(async (name) => (await world.status(name)).latestRevision.revision);
    expect(await Promise.all(revisions)).toEqual([2, 2, 1]);
  });

  test("set-image takes only a tag when the repository is fixed, and says what an event lacks", async () => {
    const world = await startWorld();
    await world.up(application("web", { components: [webservice("web")] }));
    const fire = await hooked(world, {
      type: "set-image",
      properties: { application: "web", repository: "nginx", from: "release.tag" },
    });
    for (const payload of [{ release: { tag: "1.28" } }, { release: { tag: "5000/other:1" } }, {}]) await fire(payload);
    await world.finish();
    expect(await imageOf(world, "web")).toBe("nginx:1.28");
    expect((await triggersOf(world))[0]?.recent.map(({ message }) => message)).toEqual([
      expect.stringContaining("the event's data has no field release.tag"),
      expect.stringContaining("not an image reference"),
      undefined,
    ]);
  });
});

describe("a TriggerService", () => {
  const bump = { type: "bump-application-revision", properties: { namespace: "other", name: "app" } };

  test("acts as its last submitter", async () => {
    const world = await startWorld();
    await world.up(application("app", { metadata: { namespace: "other" } }));
    const token = await world.createToken("dana", "--role", "developer", "--namespaces", "default");
    await world.tryUp([service([{ source: WEBHOOK, action: bump }])], token);
    await call((await hooksOf(world))[0], {});
    await world.finish();
    expect(await triggersOf(world)).toMatchObject([
      { failed: 1, message: expect.stringContaining("dana is limited to default") },
    ]);
    await world.up(service([{ source: WEBHOOK, action: bump }]));
    await call((await hooksOf(world))[0], {});
    await world.finish();
    expect(await triggersOf(world)).toMatchObject([{ failed: 1, succeeded: 1 }]);
  });

  test("stays within its namespace's limit", async () => {
    const world = await startWorld();
    await world.up(application("app", { metadata: { namespace: "other" } }));
    expect(await world.cli(["namespace", "limit", "default", "--target-namespaces", "default"])).toMatchObject({
      code: 0,
    });
    await world.pass(120_000);
    await world.up(
      service([
        { source: WEBHOOK, action: bump },
        { source: watcher({ namespace: "kube-system" }), action: bump },
      ]),
    );
    await call((await hooksOf(world))[0], {});
    await world.finish();
    expect((await triggersOf(world)).map(({ message }) => message)).toEqual([
      expect.stringContaining("namespace default has a limit"),
      expect.stringContaining("cannot use kube-system"),
    ]);
  });

  test("shows nothing of a Secret or a payload in status, runs or logs", async () => {
    const world = await startWorld();
    const template = `import "strings"\nwrong: 1 & context.data.data.key\ncut: 1 & strings.SliceRunes(context.data.data.key, 0, 9)`;
    const source = watcher({ kind: "Secret" });
    const triggers = [
      { source, action: { type: "leaky" } },
      { source, filter: "context.data.data.key + 1 == 2", action: { type: "leaky" } },
      { source, action: { type: "run-workflow", properties: { workflow: "greet" } } },
      { source: WEBHOOK, action: { type: "leaky" } },
    ];
    await world.up(actionDefinition("leaky", template), workflow(step("wait", "suspend")), service(triggers));
    const data = { key: Buffer.from("swordfish-42").toString("base64") };
    await world.kube().create({ apiVersion: "v1", kind: "Secret", metadata: { name: "password" }, data });
    await call((await hooksOf(world))[0], { data: { key: "swordfish-43" } });
    await world.resync();
    const status = await triggersOf(world);
    expect(status).toMatchObject([
      { failed: 1 },
      { filtered: 1, filterIssue: expect.any(String) },
      { succeeded: 1 },
      { failed: 1 },
    ]);
    expect(stringifyJson([status, await runsIn(world), await world.log()])).not.toMatch(
      new RegExp(`swordfish|${data.key.slice(0, 9)}`),
    );
  });
});
