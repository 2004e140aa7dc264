import { describe, expect, test } from "vitest";
import {
  application,
  configMap,
  deploy,
  objects,
  policy,
  step,
  webservice,
  workflowRun,
} from "../support/applications.ts";
import { PROBE_STEPS } from "../support/probe-step.ts";
import { startWorld } from "../support/world.ts";

const [MINUTE, HOUR] = [60_000, 3_600_000];
const neverReady = webservice("web", { image: "sandbox-never-ready" });
const handler = step("handler", "say", { text: "ran" }, { if: "always" });

describe("waits", () => {
  test("pauses of 10 seconds and 2 hours in a group each wake once, with no outside event", async () => {
    const world = await startWorld();
    const subSteps = [step("short", "suspend", { duration: "10s" }), step("long", "suspend", { duration: "2h" })];
    await world.submit(
      ...PROBE_STEPS,
      application("app", { steps: [{ name: "g", type: "step-group", subSteps }, step("after", "say")] }),
    );
    await world.pass(9_000);
    expect(await world.phases("app")).toEqual({ g: "suspending", short: "suspending", long: "suspending" });
    expect(await world.gates()).toEqual([]);
    await world.pass(1_000);
    expect(await world.phases("app")).toMatchObject({ short: "succeeded", long: "suspending" });
    await world.pass(2 * HOUR - 11_000);
    expect(await world.phases("app")).toMatchObject({ long: "suspending" });
    await world.pass(1_000);
    expect(await world.phases("app")).toEqual({
      g: "succeeded",
      short: "succeeded",
      long: "succeeded",
      after: "succeeded",
    });
  });

  test("a wait of days sends no message and writes nothing until it is over", async () => {
    const world = await startWorld();
    await world.up(application("app", { steps: [step("wait", "suspend", { duration: "72h" })] }));
    const [sent, items] = [world.sent.length, await world.rawItems()];
    for (let day = 0; day < 2; day++) await world.pass(24 * HOUR);
    expect([world.sent.length, await world.rawItems()]).toEqual([sent, items]);
    await world.pass(24 * HOUR);
    expect((await world.status("app")).status).toBe("running");
  });

  test("after a manual suspend no step starts, in a group either, until it is resumed", async () => {
    const world = await startWorld();
    const subSteps = [step("timer", "suspend", { duration: "5s" }), step("next", "say", {}, { dependsOn: ["timer"] })];
    await world.submit(...PROBE_STEPS, application("app", { steps: [{ name: "g", type: "step-group", subSteps }] }));
    await world.settle();
    await world.run("workflow", "suspend", "app");
    await world.pass(HOUR);
    expect(await world.status("app")).toMatchObject({ status: "workflowSuspending", workflow: { suspend: true } });
    expect((await world.phases("app")).next).toBe("pending");
    await world.run("workflow", "resume", "app");
    await world.finish();
    expect((await world.status("app")).status).toBe("running");
  });

  test("a timeout fails a group's unfinished members, and closes its gate even before a worker has noticed", async () => {
    const world = await startWorld();
    const group = {
      name: "g",
      type: "step-group",
      timeout: "1m",
      subSteps: [step("quick", "say"), step("gate", "suspend"), step("slow", "wait")],
    };
    await world.submit(...PROBE_STEPS, application("app", { steps: [group] }));
    await world.settle();
    const [gate] = await world.gates();
    world.clock.now += MINUTE;
    expect(await world.api("POST", gate?.url ?? "", { decision: "approve" })).toMatchObject({
      code: 409,
      text: expect.stringContaining("timed out"),
    });
    await world.finish();
    expect(await world.steps("app")).toMatchObject({
      g: { reason: "Timeout" },
      quick: { phase: "succeeded" },
      gate: { reason: "Timeout" },
      slow: { message: "timed out: for ever" },
    });
  });

  test("a long chain of wake-ups is handed to the sweep, which carries it on", async () => {
    const world = await startWorld({ settings: { maxWaitDelay: "1s" } });
    await world.up(...PROBE_STEPS, application("app", { steps: [step("slow", "wait")] }));
    expect([world.sent.length, world.messages.length]).toEqual([101, 0]);
    await world.sweep();
    expect(world.messages).toMatchObject([{ message: { id: "default/app" } }]);
  });
});

describe("the progress deadline", () => {
  test("fails a wait for health, naming the object and the cause, and handlers run", async () => {
    const world = await startWorld();
    // The Deployment's own deadline would end the wait first.
    const traits = [{ type: "json-merge-patch", properties: { spec: { progressDeadlineSeconds: 3600 } } }];
    await world.submit(
      ...PROBE_STEPS,
      application("app", {
        components: [{ ...neverReady, traits }, webservice("next", {}, { dependsOn: ["web"] })],
        steps: [deploy("all"), handler],
      }),
    );
    await world.pass(15 * MINUTE - 1_000);
    expect((await world.steps("app")).all).toMatchObject({ phase: "running", reason: "Wait" });
    await world.pass(1_000);
    expect(await world.steps("app")).toMatchObject({
      all: {
        phase: "failed",
        reason: "Timeout",
        message: expect.stringMatching(
          /^no progress within 900s: component web in local\/default is not healthy: Deployment web: Ready:0\/1/,
        ),
      },
      handler: { phase: "succeeded" },
    });
    expect(await world.kube().get("Deployment", "next")).toBeUndefined();
  });

  test("is set by the operator, by a rule, or replaced by the step's own timeout", async () => {
    const world = await startWorld({ settings: { progressDeadline: "1m" } });
    const steps = [deploy("operator"), deploy("rule"), { ...deploy("timeout"), timeout: "5m" }];
    const policies = [policy("retry", { rules: [{ steps: ["rule"], progressDeadline: "3m" }] })];
    await world.submit(application("app", { components: [neverReady], steps, policies, mode: { steps: "DAG" } }));
    const failedAfter = async (milliseconds: number) => {
      await world.pass(milliseconds);
      return Object.entries(await world.phases("app")).flatMap(([name, phase]) => (phase === "failed" ? [name] : []));
    };
    expect([await failedAfter(MINUTE), await failedAfter(2 * MINUTE), await failedAfter(2 * MINUTE)]).toEqual([
      ["operator"],
      ["operator", "rule"],
      ["operator", "rule", "timeout"],
    ]);
  });
});

describe("retries", () => {
  const delays = (world: { sent: { delayMs?: number }[] }) =>
    world.sent.flatMap(({ delayMs }) => (delayMs ? [delayMs / 1000] : []));

  test("follow KubeVela's backoff, and the eleventh error is final", async () => {
    const world = await startWorld();
    await world.submit(...PROBE_STEPS, application("app", { steps: [step("a", "error"), step("b", "say"), handler] }));
    await world.settle();
    expect(await world.status("app")).toMatchObject({
      status: "runningWorkflow",
      workflow: { steps: [{ phase: "failed", reason: "Execute" }] },
    });
    await world.finish();
    expect(delays(world)).toEqual([1, 1, 1, 1, 1, 1, 3, 6, 12, 25]);
    expect(await world.steps("app")).toMatchObject({
      a: { reason: "FailedAfterRetries" },
      b: { phase: "skipped" },
      handler: { phase: "succeeded" },
    });
    expect(await world.run("workflow", "logs", "app", "--step", "a")).toMatch(
      /^\[a\] \S+ no variable is named "unset"$/,
    );
  });

  test("follow a step's own rule, in a policy or in a WorkflowRun's annotation", async () => {
    const rules = [{ steps: ["a"], limit: 3, initialDelay: "10s", maxDelay: "30s" }];
    const run = {
      ...workflowRun("app", [step("a", "error")]),
      metadata: { name: "app", annotations: { "skysail.dev/retry": JSON.stringify({ rules }) } },
    };
    for (const object of [
      application("app", { steps: [step("a", "error")], policies: [policy("retry", { rules })] }),
      run,
    ]) {
      const world = await startWorld();
      await world.up(...PROBE_STEPS, object);
      expect(delays(world)).toEqual([10, 20, 30]);
    }
  });

  test("can end in a suspension, from which a resume tries again", async () => {
    const world = await startWorld({ settings: { suspendOnFailure: true, retryLimit: 1 } });
    await world.up(application("app", { components: [objects("a", configMap("a", {}, { namespace: "later" }))] }));
    expect(await world.status("app")).toMatchObject({
      status: "workflowSuspending",
      workflow: { finished: false, steps: [{ reason: "FailedAfterRetries" }] },
    });
    await world.addNamespace("later");
    await world.run("workflow", "resume", "app");
    await world.finish();
    expect((await world.status("app")).status).toBe("running");
  });
});

describe("scheduled restarts", () => {
  const restarting = (value: string, text = "1") =>
    application("app", {
      steps: [step("a", "say", { text })],
      metadata: { annotations: { "app.oam.dev/restart-workflow": value } },
    });
  const runs = async (world: Awaited<ReturnType<typeof startWorld>>) =>
    (await world.json<{ action: string }[]>("audit", "app")).filter(({ action }) => action === "run-succeeded").length;

  test("a duration recurs from the end of each run, and a pending one holds up no new spec", async () => {
    const world = await startWorld();
    await world.up(...PROBE_STEPS, restarting("1h"));
    await world.pass(HOUR);
    await world.pass(HOUR);
    expect(await runs(world)).toBe(3);
    await world.up(restarting("1h", "2"));
    expect(await world.status("app")).toMatchObject({
      workflow: { steps: [{ message: "2" }] },
      workflowRestartScheduledAt: expect.any(String),
    });
  });

  test("a time, or true, restarts once, however often the same annotation is submitted", async () => {
    const world = await startWorld();
    const timed = restarting(new Date(world.clock.now + HOUR).toISOString());
    await world.up(...PROBE_STEPS, timed);
    await world.pass(HOUR);
    await world.up(timed);
    await world.pass(HOUR);
    expect(await runs(world)).toBe(2);
    await world.up(restarting("true"));
    await world.up(restarting("true"));
    expect(await runs(world)).toBe(3);
  });
});
