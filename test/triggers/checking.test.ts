import { join } from "node:path";
import { expect, test } from "vitest";
import { processCue } from "../../cli/files.ts";
import { applyFilter, filterFaults } from "../../shared/trigger-spec/filter.ts";
import { application } from "../support/applications.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld } from "../support/world.ts";
import { actionDefinition, service, WEBHOOK, watcher } from "./fixtures.ts";

const CONTEXT = {
  event: { type: "update" },
  data: { metadata: { name: "web", labels: { tier: "front" } }, status: { replicas: 2, readyReplicas: 2 } },
};

test.each([
  ["context.data.status.readyReplicas == context.data.status.replicas", true],
  ["context.data.status.replicas > 2 // a comment", false],
  ["context.data.status.absent == 1", false],
  ["context.data.metadata.name", false],
  ['import "strings"\nstrings.HasPrefix(context.data.metadata.name, "w")', true],
  ['let name = context.data.metadata.name\nname == "web"', true],
  ['filter: context.event.type == "create"', false],
  ['context: data: metadata: name: =~"^w"', true],
  ['context: data: metadata: name: =~"^x"', false],
  ['{context: event: type: "create" | "update"}', true],
  ['{context: event: type: "create"}', false],
  ['context: data: metadata: labels: absent: "yes"', false],
  ["context: data: metadata: labels: absent: string", false],
  ["context: data: metadata: labels: absent?: string", true],
  ['context: event: type: "update"\nfilter: context.data.status.replicas == 3', false],
])("the filter %j gives %s", async (filter, passes) => {
  expect(await filterFaults(processCue(), filter)).toEqual([]);
  expect(await applyFilter(processCue(), filter, CONTEXT)).toMatchObject({ passes });
});

test("a fault in a trigger is refused at submission, with its field", async () => {
  const world = await startWorld();
  const action = { type: "set-image", properties: { application: "web" } };
  const cron = (properties: object) => ({ source: { type: "cron", properties } });
  const faults: [object, string][] = [
    [{ source: { type: "webhok" } }, 'source.type: there is no source type "webhok"; did you mean "webhook"?'],
    [{ source: watcher({ events: ["patch"] }) }, "source.properties.events[0]: expected one of"],
    [{ source: watcher({ matchLabels: {} }) }, 'did you mean "matchingLabels"'],
    [cron({ schedule: "* * *" }), "properties.schedule: expected five fields"],
    [cron({ schedule: "61 * * * *" }), "properties.schedule: "],
    [cron({ schedule: "0 0 30 2 *" }), "no date matches"],
    [cron({ schedule: "@daily", timeZone: "Mars/Base" }), 'timeZone: "Mars/Base" is not a time zone'],
    [
      { source: { type: "eventbridge", properties: { source: "a", detail: { n: [{ numeric: [] }] } } } },
      "detail.n[0]: expected a value",
    ],
    [{ filter: "context.data ==" }, "filter: expected operand"],
    [{ filter: "contxt.data == 1" }, 'filter: reference "contxt" not found'],
    [{ filter: 'data: name: "a"' }, "filter: expected a boolean expression"],
    [{ action: { type: "set-imag" } }, 'did you mean "set-image"'],
    [{ action: { type: "set-image" } }, "action.properties.application: this required property is missing"],
    [{ action: { ...action, properties: { application: 1 } } }, "action.properties.application: expected"],
    [
      { action: { ...action, properties: { application: "a", componnt: "b" } } },
      "the action set-image has no such property",
    ],
  ];
  for (const [fault, message] of faults) {
    const { stderr } = await world.tryUp([service([{ source: WEBHOOK, action, ...fault }])]);
    expect.soft(stderr).toContain(message);
  }
  const twins = Array(2).fill({ name: "same", source: WEBHOOK, action });
  expect((await world.tryUp([service(twins)])).stderr).toContain('another trigger is named "same"');
  expect((await world.tryUp([actionDefinition("bad", "a: 1\nb: c")])).stderr).toContain(
    'line 2: reference "c" not found',
  );
  expect(await world.json("trigger", "list")).toEqual([]);
});

test("a config file's fault is at its line, and other tools' `triggers` are passed over", async () => {
  const world = await startWorld();
  const dir = scratchDir({
    "bad/config.yaml": "triggers:\n  - source: {type: webhook}\n    action:\n      type: nothing\n",
    "mixed/pipeline.yaml": "triggers:\n  - cron: nightly\n",
    "mixed/app.json": JSON.stringify(application("app")),
  });
  expect((await world.cli(["up", "-f", join(dir, "bad")])).stderr).toMatch(
    /config.yaml:4: .*there is no action "nothing"/,
  );
  expect(await world.json("up", "-f", join(dir, "mixed"))).toMatchObject([{ kind: "Application" }]);
});

test("TriggerServices follow the conventions of the other kinds", async () => {
  const world = await startWorld();
  const path = "/apis/standard.oam.dev/v1alpha1/namespaces/default/triggerservices";
  const object = service([{ source: WEBHOOK, action: { type: "bump-application-revision" } }], {
    worker: { properties: { image: "unused", config: { workers: 1, logLevel: "debug" } } },
  });
  const created = await world.api("POST", path, object);
  expect(created).toMatchObject({
    code: 201,
    body: { status: { submitter: "dev", triggers: [{ name: "webhook-1" }] } },
  });
  expect((await world.api("POST", path, object)).code).toBe(409);
  expect((await world.api("PATCH", `${path}/hooks`, { spec: { workerConfig: { maxRetry: 1 } } })).code).toBe(200);
  expect((await world.api("PUT", `${path}/hooks`, created.body)).code).toBe(409);
  expect((await world.api("DELETE", `${path}/hooks`)).code).toBe(200);
  expect((await world.api("GET", `${path}/hooks`)).code).toBe(404);
});
