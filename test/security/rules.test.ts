import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { assetPath } from "../../shared/model/assets.ts";
import {
  application,
  configMap,
  definition,
  deploy,
  objects,
  policy,
  step,
  workflowRun,
} from "../support/applications.ts";
import { valueIn } from "../support/git-source.ts";
import { startWorld } from "../support/world.ts";
import { call, hooksOf, service, triggersOf, WEBHOOK } from "../triggers/fixtures.ts";
import { freezeNow, guardrail, holding, inSystem, person, requiringStep, upAs } from "./people.ts";

const emptyStep = (name: string) => definition("WorkflowStep", name, "parameter: {...}");

describe("a developer's patch-resource trigger", () => {
  async function patching() {
    const world = await startWorld();
    await world.kube().create(configMap("app", { value: "first" }));
    const resource = { apiVersion: "v1", kind: "ConfigMap", name: "app" };
    const action = {
      type: "patch-resource",
      properties: { resource, patch: { data: { data: { value: "patched" } } } },
    };
    await upAs(
      world,
      await person(world, "ann"),
      service([{ source: WEBHOOK, action }], { workerConfig: { maxRetry: 0 } }),
    );
    const fire = async () => {
      await call((await hooksOf(world))[0], {});
      await world.finish();
      return [await valueIn(world, "app"), (await triggersOf(world))[0]];
    };
    return { world, fire };
  }

  test.each([
    [
      "a value that a guardrail denies",
      guardrail("values", 'object: data: value: !="patched"', { kinds: ["ConfigMap"] }),
    ],
    ["to a cluster whose Applications need an approval", requiringStep("approval", { clusters: ["local"] })],
  ])("cannot write %s", async (_name, rule) => {
    const { world, fire } = await patching();
    await world.up(rule);
    expect(await fire()).toMatchObject([
      "first",
      { failed: 1, message: expect.stringContaining(`guardrail ${rule.metadata.name}`) },
    ]);
  });

  test.each(["ends", "is deleted"])("waits until a freeze %s, and uses up no retry", async (way) => {
    const { world, fire } = await patching();
    await world.up(freezeNow(world));
    expect(await fire()).toMatchObject([
      "first",
      { state: "frozen", pending: 1, message: expect.stringContaining("frozen by") },
    ]);
    for (let hours = 0; hours < 4; hours++) await world.pass(3_600_000);
    expect(await valueIn(world, "app")).toBe("first");
    if (way === "ends") await world.pass(24 * 3_600_000);
    else await world.cli(["delete", "freezewindow/freeze", "-y"]);
    await world.settle();
    expect([await valueIn(world, "app"), (await triggersOf(world))[0]]).toMatchObject([
      "patched",
      { state: "ready", succeeded: 1 },
    ]);
  });
});

describe("a type that a rule relies on", () => {
  test("an empty step named approval passes no quorum", async () => {
    const world = await startWorld();
    await world.up(requiringStep("approval"));
    const ann = await person(world, "ann");
    const warning = await upAs(world, ann, emptyStep("approval"));
    await upAs(world, ann, holding("1", [step("gate", "approval", { quorum: 2 }), deploy("all")]));
    expect([await valueIn(world, "app"), await world.gates()]).toMatchObject([undefined, [{ quorum: 2 }]]);
    expect(warning).toContain('this definition will not be used: the name "approval" is reserved');
  });

  test("a platform's own type cannot be hidden, even by a definition that came first, and others can", async () => {
    const world = await startWorld();
    const ann = await person(world, "ann");
    const failing = (name: string) =>
      inSystem(
        definition(
          "WorkflowStep",
          name,
          'import "vela/builtin"\nno: builtin.#Fail & {$params: message: "found faults"}',
        ),
      );
    await upAs(world, ann, emptyStep("scan"), emptyStep("lint"));
    await world.up(failing("scan"), failing("lint"), requiringStep("scan"));
    const warning = await upAs(world, ann, holding("1", [step("lint", "lint"), step("scan", "scan"), deploy("all")]));
    expect(await world.phases("app")).toEqual({ lint: "succeeded", scan: "failed", all: "skipped" });
    expect(warning).toContain(
      'default/scan is not used: the name "scan" is reserved, since guardrail gated relies on it',
    );
  });

  test("one that an admin has defined in the namespace takes an admin to replace or delete", async () => {
    const world = await startWorld();
    await world.up(emptyStep("scan"), requiringStep("scan"));
    const ann = await person(world, "ann");
    const attempts = [
      await world.tryUp([definition("WorkflowStep", "scan", "")], ann),
      await world.cli(["def", "del", "scan", "-n", "default", "-y"], ann),
    ];
    expect(attempts).toMatchObject(Array(2).fill({ code: 1, stderr: expect.stringContaining("it takes an admin") }));
  });
});

describe("a guardrail that requires an approval step", () => {
  const applying = step("put", "apply-object", { value: configMap("app", { value: "1" }) });
  const placed = (topology: object, steps: object[] = []) =>
    application("app", {
      components: [objects("app", configMap("app"))],
      policies: [policy("topology", topology, "where")],
      steps: [...steps, deploy("all", "where")],
    });

  test.each([[["Application"]], [["Application", "WorkflowRun"]], [["WorkflowRun"]]])(
    "for %j judges a WorkflowRun that delivers",
    async (kinds) => {
      const world = await startWorld();
      await world.up(requiringStep("approval", { kinds }));
      expect(await world.tryUp([workflowRun("run", [applying])])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("guardrail gated"),
      });
      await world.up(workflowRun("run", [step("gate", "approval"), applying]));
      await world.approve("run");
      expect(await valueIn(world, "app")).toBe("1");
      const harmless = await world.tryUp([
        workflowRun("note", [step("say", "print-message-in-status", { message: "hi" })]),
      ]);
      expect(harmless.code).toBe(kinds.includes("WorkflowRun") ? 1 : 0);
    },
  );

  test("as the manual writes it lets only a real gate through", async () => {
    const world = await startWorld();
    await world.up(
      /```yaml\n([^`]*approved-production[^`]*)```/.exec(readFileSync(assetPath("docs/rules.md"), "utf8"))?.[1] ?? "",
    );
    const two = { quorum: 2, excludeSubmitter: true };
    const workflows = [
      [step("gate", "approval", two)],
      [],
      [step("gate", "approval", { ...two, quorum: 1 })],
      [step("gate", "approval", two, { if: "false" })],
      [step("gate", "approval", two, { inputs: [{ from: "context.name", parameterKey: "message" }] })],
    ];
    const refused: boolean[] = [];
    for (const steps of workflows)
      refused.push(
        (await world.tryUp([placed({ clusters: ["prod-eu"] }, steps)])).stderr.includes(
          "guardrail approved-production",
        ),
      );
    expect(refused).toEqual([false, true, true, true, true]);
  });

  test("stops a WorkflowRun whose writes are known only at run time", async () => {
    const world = await startWorld();
    await world.kube().create(configMap("app", { value: "first" }));
    const template = `import "vela/kube"
      change: kube.#Patch & {$params: {value: {apiVersion: "v1", kind: "ConfigMap", metadata: name: "app"}, patch: data: more: "x"}}`;
    await world.up(requiringStep("approval"), definition("WorkflowStep", "change", template));
    await world.up(workflowRun("run", [step("change", "change")]));
    expect((await world.kube().get("ConfigMap", "app"))?.data).toEqual({ value: "first" });
    expect((await world.steps("run")).change?.message).toContain(
      "a WorkflowRun that delivers is judged as an Application",
    );
  });

  test("with clusters matches the placements, by name or by label", async () => {
    const world = await startWorld({ sandboxes: ["local", "prod"] });
    await world.cli(["cluster", "labels", "add", "prod", "tier=live"]);
    await world.up(requiringStep("approval", { clusters: ["prod"] }));
    for (const topology of [{ clusters: ["local", "prod"] }, { clusterLabelSelector: { tier: "live" } }]) {
      expect(await world.tryUp([placed(topology)])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("default/app in prod"),
      });
      expect((await world.tryUp([placed(topology, [step("gate", "approval")])])).code).toBe(0);
    }
    expect((await world.tryUp([placed({ clusters: ["local"] })])).code).toBe(0);
  });

  test("with clusters stops an Application whose selector comes to match later", async () => {
    const world = await startWorld({ sandboxes: ["local", "prod"] });
    await world.cli(["cluster", "labels", "add", "local", "tier=live"]);
    await world.up(
      requiringStep("approval", { clusters: ["prod"] }),
      placed({ clusterLabelSelector: { tier: "live" } }),
    );
    await world.cli(["cluster", "labels", "add", "prod", "tier=live"]);
    await world.finish();
    expect([await world.kube().list("ConfigMap"), await world.kube("prod").list("ConfigMap")]).toMatchObject([
      [{}],
      [],
    ]);
    expect((await world.status("app")).skysail.problems.join()).toContain("guardrail gated");
  });

  test("stops a rollback to a revision from before the rule that never ran", async () => {
    const world = await startWorld();
    await world.submit(holding("ungated"));
    await world.up(requiringStep("approval"), holding("gated", [step("gate", "approval"), deploy("all")]));
    await world.run("workflow", "rollback", "app", "--revision", "1");
    await world.finish();
    expect([await valueIn(world, "app"), (await world.steps("app")).all?.message]).toEqual([
      undefined,
      expect.stringContaining("guardrail gated"),
    ]);
  });
});
