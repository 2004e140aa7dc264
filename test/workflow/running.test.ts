import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { HEADS } from "../../shared/delivery/state/head.ts";
import type { RunStatus } from "../../shared/workflow/status.ts";
import {
  application,
  configMap,
  definition,
  deploy,
  objects,
  policy,
  step,
  webservice,
  workflowRun,
} from "../support/applications.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { PROBE_STEPS } from "../support/probe-step.ts";
import { startWorld, type World } from "../support/world.ts";

const maps = (count: number, value = "1") =>
  [...Array(count).keys()].map((index) => objects(`m${index}`, configMap(`m${index}`, { value })));
const applyEach = (components: { name: string }[]) =>
  components.map(({ name }) => step(name, "apply-component", { component: name }));
const names = async (world: World) =>
  (await world.kube().list("ConfigMap")).map(({ metadata }) => metadata.name).sort();
const take = (world: World) => world.messages.splice(0).map(({ message }) => message);

/** Holds the first write to the cluster until it is let go. */
async function holdFirstWrite(world: World) {
  const proxy = await proxyCluster(world);
  let letGo = () => {};
  const held = new Promise<void>((reached) => {
    proxy.rule = async ({ method }) => {
      if (method !== "PATCH") return "pass" as const;
      proxy.comeBack();
      reached();
      await new Promise<void>((resolve) => {
        letGo = resolve;
      });
      return "pass" as const;
    };
  });
  return { proxy, held, letGo: () => letGo() };
}

describe("one worker", () => {
  test("runs twenty steps that wait for nothing in one invocation", async () => {
    const world = await startWorld();
    await world.submit(
      ...PROBE_STEPS,
      application("app", { steps: [...Array(20).keys()].map((index) => step(`s${index}`, "say")) }),
    );
    await world.deliver(take(world));
    expect([(await world.status("app")).status, world.messages]).toEqual(["running", []]);
  });

  test("really runs the ready steps of a DAG at once", async () => {
    const world = await startWorld();
    const proxy = await proxyCluster(world);
    const waiting: (() => void)[] = [];
    // No write is answered until all three are under way.
    proxy.rule = ({ method }) =>
      method !== "PATCH"
        ? "pass"
        : new Promise((answer) => waiting.push(() => answer("pass")) === 3 && waiting.map((go) => go()));
    await world.submit(application("app", { components: maps(3) }));
    await world.settle();
    expect(await world.status("app")).toMatchObject({ status: "running", workflow: { mode: "DAG-DAG" } });
  });

  test.each([
    ["steps", (components: { name: string }[]) => applyEach(components)],
    ["one deploy step", () => [step("all", "deploy", { parallelism: 1 })]],
  ])(
    "hands over before its time is up, and %s finish across several invocations with each object written once",
    async (_name, stepsFor) => {
      const world = await startWorld();
      const proxy = await proxyCluster(world);
      proxy.rule = ({ method }) => {
        if (method === "PATCH") world.clock.now += 30_000;
        return "pass";
      };
      await world.submit(application("app", { components: maps(10), steps: stepsFor(maps(10)) }));
      let invocations = 0;
      for (; world.messages.length > 0; invocations++) {
        const start = world.clock.now;
        await world.deliver(take(world));
        expect(world.clock.now - start).toBeLessThan(120_000);
      }
      expect([(await world.status("app")).status, invocations, proxy.writes().length]).toEqual(["running", 4, 10]);
    },
  );
});

describe("messages and leases", () => {
  test("a lost message only delays the work until the sweep", async () => {
    const world = await startWorld();
    await world.submit(application("app", { components: maps(1) }));
    take(world);
    await world.sweep();
    expect((await world.status("app")).status).toBe("running");
  });

  test("a queue that is down does not fail a submission", async () => {
    let down = false;
    const world = await startWorld({
      adapt: (services) => ({
        ...services,
        queue: { send: (batch) => (down ? Promise.reject(new Error("down")) : services.queue.send(batch)) },
      }),
    });
    down = true;
    await world.submit(application("app", { components: maps(1) }));
    down = false;
    await world.sweep();
    expect(await names(world)).toEqual(["m0"]);
  });

  test("copies of a message that arrive together write each object once", async () => {
    const world = await startWorld();
    const proxy = await proxyCluster(world);
    await world.submit(application("app", { components: maps(3) }));
    const batch = take(world);
    await Promise.all([world.deliver([...batch, ...batch]), world.deliver(batch), world.deliver(batch)]);
    expect([(await world.status("app")).status, proxy.writes().length]).toEqual(["running", 3]);
  });

  test("a malformed message fails alone", async () => {
    const world = await startWorld();
    await world.submit(application("app", { components: maps(1) }));
    expect(await world.deliver([{ type: "nonsense" } as never, ...take(world)])).toBe(1);
    expect(await names(world)).toEqual(["m0"]);
  });

  test("a dead worker's lease runs out; another takes over, and the first can write no more", async () => {
    const world = await startWorld();
    const { proxy, held, letGo } = await holdFirstWrite(world);
    await world.submit(application("app", { components: maps(2), steps: applyEach(maps(2)) }));
    const stalled = world.deliver(take(world));
    await held;
    await world.submit(application("app", { components: maps(2, "2"), steps: applyEach(maps(2)) }));
    await world.pass(120_000);
    expect(await names(world)).toEqual([]);
    await world.pass(20_000);
    expect(await world.status("app")).toMatchObject({ status: "running", latestRevision: { revision: 2 } });

    const head = await world.services.store.records.get(HEADS.Application, "default/app");
    letGo();
    await stalled;
    expect(await world.services.store.records.get(HEADS.Application, "default/app")).toEqual(head);
    expect((await world.kube().list("ConfigMap")).map(({ data }) => data)).toEqual([{ value: "2" }, { value: "2" }]);
    expect(proxy.writes()).toHaveLength(3);
  });

  test("a failure of the worker's own table is shown, backed off, and not counted against the step", async () => {
    const world = await startWorld({ settings: { retryLimit: 0 } });
    await world.submit(application("app", { components: maps(1) }));
    const { blobs } = world.services.store;
    const put = blobs.put;
    blobs.put = () => Promise.reject(Object.assign(new Error("throttled"), { $metadata: {} }));
    await world.pass(10_000);
    expect((await world.status("app")).skysail.problems).toEqual(["the worker failed, and will try again: throttled"]);
    blobs.put = put;
    await world.finish();
    expect(await world.status("app")).toMatchObject({ status: "running", skysail: { problems: [] } });
  });
});

describe("commands that arrive while a worker is busy", () => {
  test.each([
    ["terminate", ["workflow", "terminate", "app"], "workflowTerminated", ["m0"]],
    ["suspend", ["workflow", "suspend", "app"], "workflowSuspending", ["m0"]],
    ["delete", ["delete", "app", "-y"], undefined, []],
  ])("%s is accepted at once, and seen before the next side effect", async (_name, argv, phase, remaining) => {
    const world = await startWorld();
    const { held, letGo } = await holdFirstWrite(world);
    await world.submit(application("app", { components: maps(3), steps: [step("all", "deploy", { parallelism: 1 })] }));
    const working = world.deliver(take(world));
    await held;
    expect(await world.phases("app")).toEqual({ all: "running" });
    await world.run(...argv);
    await world.settle();
    letGo();
    await working;
    await world.finish();
    expect([(await world.exists("app")) ? (await world.status("app")).status : undefined, await names(world)]).toEqual([
      phase,
      remaining,
    ]);
  });

  test("a newer revision replaces a stuck run", async () => {
    const world = await startWorld();
    await world.submit(application("app", { components: [webservice("web", { image: "sandbox-never-ready" })] }));
    await world.pass(5_000);
    await world.submit(application("app", { components: [webservice("web")] }));
    await world.settle();
    expect(await world.status("app")).toMatchObject({ status: "running", workflow: { appRevision: "app-v2" } });
  });
});

describe("operations", () => {
  test("restart runs everything again; from a step, only what failed and what follows", async () => {
    const world = await startWorld({ settings: { retryLimit: 0 } });
    const components = [objects("a", configMap("a", {}, { namespace: "later" }))];
    await world.up(
      ...PROBE_STEPS,
      application("app", { components, steps: [step("first", "say"), ...applyEach(components), step("last", "say")] }),
    );
    const before = await world.steps("app");
    expect((await world.cli(["workflow", "restart", "app", "--step", "first"])).stderr).toContain(
      "only a failed step can be restarted",
    );

    await world.addNamespace("later");
    await world.run("workflow", "restart", "app", "--step", "a");
    await world.finish();
    expect(await world.steps("app")).toMatchObject({
      first: { id: before.first?.id },
      a: { phase: "succeeded" },
      last: { phase: "succeeded" },
    });
    await world.run("workflow", "restart", "app");
    await world.finish();
    expect((await world.steps("app")).first?.id).not.toBe(before.first?.id);
    expect(await world.status("app")).toMatchObject({ status: "running", latestRevision: { revision: 1 } });
  });

  test("resume passes the named gate only, and is refused once the run has been terminated", async () => {
    const world = await startWorld();
    await world.up(
      application("app", {
        steps: [step("a", "suspend"), step("b", "deploy", { auto: false })],
        mode: { steps: "DAG" },
      }),
    );
    await world.run("workflow", "resume", "app", "--step", "b");
    await world.finish();
    expect(await world.phases("app")).toEqual({ a: "suspending", b: "succeeded" });
    await world.run("workflow", "terminate", "app");
    expect((await world.cli(["workflow", "resume", "app"])).stderr).toContain(
      "cannot resume a workflow that has ended",
    );
    expect((await world.steps("app")).a).toMatchObject({
      phase: "failed",
      reason: "Terminate",
      message: "terminated by dev",
    });
  });

  test("a debug policy keeps each step's evaluated value", async () => {
    const world = await startWorld();
    const steps = [step("a", "say", { text: "hello" })];
    await world.up(
      ...PROBE_STEPS,
      application("plain", { steps }),
      application("app", { steps, policies: [{ name: "debug", type: "debug" }] }),
    );
    expect(await world.json("workflow", "debug", "app", "--step", "a")).toMatchObject({
      parameter: { text: "hello" },
      result: { step: "a" },
    });
    expect((await world.cli(["workflow", "debug", "plain", "--step", "a"])).stderr).toContain("a policy of type debug");
  });

  test("`up --wait` follows the steps, and its exit code is the run's result", async () => {
    const world = await startWorld();
    await world.submit(...PROBE_STEPS);
    for (const [type, code] of [
      ["say", 0],
      ["fail", 1],
    ] as const) {
      let done = false;
      const waiting = world
        .tryUp([application("app", { steps: [step("a", type)] })], undefined, "--wait")
        .finally(() => {
          done = true;
        });
      while (!done) await sleep(20).then(world.settle);
      expect(await waiting).toMatchObject({
        code,
        stderr: expect.stringContaining(`app: step a ${code ? "failed: as asked" : "succeeded"}`),
      });
    }
  });
});

describe("where the steps come from", () => {
  const external = (kind: string, name: string, rest: object) => ({
    apiVersion: "core.oam.dev/v1alpha1",
    kind,
    metadata: { name },
    ...rest,
  });

  test("one deploy per topology, with every override; one step per environment", async () => {
    const world = await startWorld({ sandboxes: ["east", "west"] });
    const patch = { components: [{ name: "web", properties: { image: "patched" } }] };
    const topologies = ["east", "west"].map((name) => policy("topology", { clusters: [name] }, name));
    await world.up(
      application("app", { components: [webservice("web")], policies: [...topologies, policy("override", patch)] }),
    );
    expect(await world.phases("app")).toEqual({ "deploy-east": "succeeded", "deploy-west": "succeeded" });

    const envs = [
      { name: "test", placement: { clusterSelector: { name: "west" } }, patch, selector: { components: ["web"] } },
    ];
    await world.up(
      application("app", {
        components: [webservice("web"), ...maps(1)],
        policies: [policy("env-binding", { envs }, "envs")],
      }),
    );
    expect(await world.phases("app")).toEqual({ "deploy-envs-test": "succeeded" });
    expect((await world.status("app")).appliedResources).toMatchObject([{ cluster: "west", kind: "Deployment" }]);
    expect(await world.kube("west").get("Deployment", "web")).toMatchObject({
      spec: { template: { spec: { containers: [{ image: "patched" }] } } },
    });
  });

  test("a Workflow and a Policy object, named in a sub-step too; a change to either makes a revision", async () => {
    const world = await startWorld();
    const placed = (namespace: string) => external("Policy", "where", { type: "topology", properties: { namespace } });
    const workflow = external("Workflow", "shared", {
      mode: { steps: "DAG" },
      steps: [{ name: "g", type: "step-group", subSteps: [deploy("all", "where")] }],
    });
    const app = application("app", { components: maps(1) });
    await world.up(placed(await world.addNamespace("one")), workflow, {
      ...app,
      spec: { ...app.spec, workflow: { ref: "shared" } },
    });
    expect(await world.status("app")).toMatchObject({
      workflow: { mode: "DAG-DAG" },
      appliedResources: [{ namespace: "one" }],
    });

    await world.up(placed(await world.addNamespace("two")));
    await world.resync();
    expect(await world.status("app")).toMatchObject({
      status: "running",
      latestRevision: { revision: 2 },
      appliedResources: [{ namespace: "two" }],
    });
  });

  test("custom policies are applied ahead of the workflow", async () => {
    const world = await startWorld();
    const quota = definition(
      "Policy",
      "quota",
      'output: {apiVersion: "v1", kind: "ConfigMap", data: app: context.appName}',
    );
    await world.up(quota, application("app", { policies: [policy("quota", {})], steps: [step("gate", "suspend")] }));
    expect([await world.phases("app"), (await world.kube().get("ConfigMap", "quota"))?.data]).toEqual([
      { gate: "suspending" },
      { app: "app" },
    ]);
  });

  test("a WorkflowRun runs with its own context, waits at gates, and cannot reach components", async () => {
    const world = await startWorld();
    const greet = definition(
      "WorkflowStep",
      "greet",
      'import "vela/builtin"\nsay: builtin.#Message & {$params: message: "\\(context.name) greets \\(context.who)"}',
    );
    const steps = [step("gate", "suspend"), step("greet", "greet")];
    await world.up(
      greet,
      external("Workflow", "shared", { steps }),
      workflowRun("once", [], { workflowRef: "shared", context: { who: "you" } }),
    );
    await world.approve("once");
    const { status } = await world.json<{ status: RunStatus }>("status", "once");
    expect(status).toMatchObject({
      status: "succeeded",
      finished: true,
      mode: "StepByStep-DAG",
      steps: [{}, { message: "once greets you" }],
    });
    expect((await world.tryUp([workflowRun("bad", [deploy("all")])])).stderr).toContain("a WorkflowRun has none");
    await world.delete("once");
    expect(await world.json("workflow", "list")).toEqual([]);
  });
});
