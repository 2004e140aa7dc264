import { describe, expect, test } from "vitest";
import { valueAt } from "../../../shared/model/json.ts";
import {
  application,
  configMap,
  definition,
  deploy,
  objects,
  policy,
  step,
  webservice,
} from "../../support/applications.ts";
import { proxyCluster } from "../../support/cluster-proxy.ts";
import { inNamespace, job, workload } from "../../support/workloads.ts";
import { startWorld, type World, type WorldOptions } from "../../support/world.ts";

const deadline = (progressDeadline: string) => policy("retry", { rules: [{ progressDeadline }] });
const SHORT = deadline("3s");
const raw = (image: string, spec = {}, kind = "Deployment") => objects("web", workload(kind, "web", image, spec));
const dependent = (name: string, dependency: string) => ({
  ...objects(name, configMap(name)),
  dependsOn: [dependency],
});
const apply = (component: string, rest = {}) => step(component, "apply-component", { component }, rest);
const resourceOf = async (world: World, kind: string) =>
  (await world.status("app")).skysail.resources.find((resource) => resource.kind === kind);
const timedOut = (cause: string) => ({ phase: "failed", reason: "Timeout", message: expect.stringContaining(cause) });

async function setImages(world: World, image: string): Promise<void> {
  for (const { metadata } of await world.kube().list("Pod")) await world.kube().setImage(metadata.name, image);
}

/** What a step and a run wait for, and what they say meanwhile. */
export function waitingSuite(options: WorldOptions): void {
  describe("what waits", () => {
    test.for([
      ["Deployment", "pull-error", "ImagePullBackOff"],
      ["StatefulSet", "crash", "CrashLoopBackOff"],
      ["DaemonSet", "never-ready", "pod web-"],
    ] as const)("a raw %s of %s fails the run, and status names the cause", async ([kind, image, cause]) => {
      const world = await startWorld(options);
      await world.up(application("app", { components: [raw(image, {}, kind)], policies: [SHORT] }));
      expect((await world.steps("app")).web).toMatchObject(timedOut(cause));
      expect(await world.status("app")).toMatchObject({
        status: "workflowFailed",
        services: [{ healthy: false, workloadHealthy: false, message: expect.stringContaining(cause) }],
        skysail: { resources: [{ kind, component: "web", health: "progressing" }] },
      });
      expect(await world.run("status", "app")).toMatch(
        new RegExp(`^${kind} .*web in local +progressing .*${cause}`, "m"),
      );
      expect(await world.run("status", "app", "--tree")).toMatch(new RegExp(`${kind} .*progressing: .*${cause}`));
    });

    test("a webservice's step names the cause too, and a refused read of pods loses only that", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      await world.up(application("app", { components: [webservice("web", { image: "crash" })], policies: [SHORT] }));
      expect((await world.steps("app")).web).toMatchObject(timedOut("Ready:0/1; pod web-"));
      expect((await resourceOf(world, "Deployment"))?.message).toContain("CrashLoopBackOff");

      proxy.rule = ({ url = "" }, response) => {
        if (!/\/(pods|events|replicasets)\b/.test(url)) return "pass";
        const refusal = { kind: "Status", status: "Failure", reason: "Forbidden", code: 403, message: "forbidden" };
        response.writeHead(403, { "content-type": "application/json" }).end(JSON.stringify(refusal));
        return "handled";
      };
      await world.run("workflow", "restart", "app");
      await world.finish();
      expect((await world.steps("app")).web).toMatchObject({
        reason: "Timeout",
        message: expect.stringMatching(/0\/1$/),
      });
      expect(await resourceOf(world, "Deployment")).toMatchObject({ health: "progressing" });
    });

    test("a cause that quotes a Secret is masked wherever it is shown", async () => {
      const world = await startWorld(options);
      const hidden = "s3cret-registry-name";
      const secret = {
        apiVersion: "v1",
        kind: "Secret",
        metadata: { name: "login" },
        stringData: { registry: hidden },
      };
      const components = [objects("login", secret), raw(`${hidden}/pull-error`)];
      await world.up(application("app", { components, policies: [SHORT] }));
      await world.resync();
      const shown = [
        JSON.stringify(await world.status("app")),
        await world.run("status", "app", "--tree"),
        await world.log(),
      ];
      for (const text of shown) {
        expect(text).toContain("/pull-error");
        expect(text).not.toContain(hidden);
      }
    });

    test("a healthy workload's pods are never read", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      await world.up(application("app", { components: [raw("nginx")] }));
      await world.resync();
      expect((await world.status("app")).status).toBe("running");
      expect(proxy.requests.filter((line) => /\/(pods|events|replicasets)\b/.test(line))).toEqual([]);
    });

    test.for([
      ["apply-component", undefined],
      ["deploy", [deploy("all")]],
    ] as const)("with %s, a raw Deployment may need what its dependent supplies", async ([, steps]) => {
      const world = await startWorld(options);
      const components = [raw("never-ready"), dependent("settings", "web")];
      await world.submit(application("app", { components, steps: steps && [...steps] }));
      await world.pass(2_000);
      expect(await world.kube().get("ConfigMap", "settings")).toBeDefined();
      expect((await world.status("app")).status).toBe("runningWorkflow");
      await setImages(world, "nginx");
      await world.finish();
      expect(await world.status("app")).toMatchObject({
        status: "running",
        services: [{ healthy: true }, { healthy: true }],
      });
    });

    test("a deploy holds the steps after it, and a wave the waves after it", async () => {
      const world = await startWorld(options);
      const second = await world.addNamespace("second");
      const policies = [
        SHORT,
        policy("topology", { clusters: ["local"] }, "first"),
        policy("topology", { clusters: ["local"], namespace: second }, "second"),
      ];
      const waves = step("first", "deploy-waves", { waves: [{ topology: "first" }, { topology: "second" }] });
      for (const steps of [[deploy("first", "first"), deploy("second", "second")], [waves]]) {
        await world.up(application("app", { components: [raw("pull-error")], policies, steps }));
        expect((await world.steps("app")).first).toMatchObject(timedOut("ImagePullBackOff"));
        expect(await world.kube().list("Deployment", second)).toEqual([]);
      }
    });

    test("the wait for a workload begins after the gates, and a failure there reaches the handlers", async () => {
      const world = await startWorld(options);
      const value = inNamespace(world, workload("Deployment", "web", "never-ready"));
      const alarm = { value: inNamespace(world, configMap("alarm")) };
      const steps = [
        step("group", "step-group", undefined, {
          subSteps: [step("web", "apply-object", { value }, { timeout: "5s" })],
        }),
        step("gate", "suspend"),
        step("alarm", "apply-object", alarm, { if: "status.web.failed" }),
      ];
      await world.up(application("app", { steps }));
      await world.pass(3_600_000);
      expect(await world.phases("app")).toEqual({ group: "succeeded", web: "succeeded", gate: "suspending" });

      await world.run("workflow", "resume", "app");
      await world.pass(2_000);
      expect(await world.phases("app")).toEqual({
        group: "running",
        web: "running",
        gate: "succeeded",
        alarm: "skipped",
      });
      await world.finish();
      expect(await world.phases("app")).toEqual({
        group: "failed",
        web: "failed",
        gate: "succeeded",
        alarm: "succeeded",
      });
      expect((await world.status("app")).status).toBe("workflowFailed");
    });

    test("what a trait or a policy renders is waited for, unless its health policy answers for it", async () => {
      const world = await startWorld(options);
      const sidekick = JSON.stringify(workload("Deployment", "sidekick", "pull-error"));
      const lenient = { status: { healthPolicy: "isHealth: true" } };
      await world.up(
        definition("Trait", "plain", `outputs: sidekick: ${sidekick}`),
        definition("Trait", "judged", `outputs: sidekick: ${sidekick}`, lenient),
        definition("Policy", "extra", `output: ${sidekick}`),
      );
      const withTrait = (type: string) => [{ ...objects("web", configMap("web")), traits: [{ type }] }];
      await world.up(application("app", { components: withTrait("plain"), policies: [SHORT] }));
      expect((await world.steps("app")).web).toMatchObject(timedOut("ImagePullBackOff"));
      expect((await world.status("app")).services).toMatchObject([
        { workloadHealthy: true, traits: [{ healthy: false }] },
      ]);

      await world.up(application("app", { components: withTrait("judged"), policies: [SHORT] }));
      expect((await world.status("app")).status).toBe("running");
      expect(await resourceOf(world, "Deployment")).toMatchObject({ health: "progressing" });

      const components = [objects("web", configMap("web"))];
      await world.up(application("app", { components, policies: [SHORT, policy("extra", {})] }));
      expect((await world.steps("app"))["apply-custom-policies"]).toMatchObject(timedOut("ImagePullBackOff"));
    });

    test.for([
      ["for the Application", { objects: "none" }, {}],
      ["for a component", { rules: [{ selector: { componentNames: ["web"] }, wait: "never" }] }, {}],
      ["for one object", {}, { "app.oam.dev/disable-health-check": "true" }],
    ] as const)("waiting can be turned off %s, and the health still shows", async ([, properties, annotations]) => {
      const world = await startWorld(options);
      const web = { ...workload("Deployment", "web", "pull-error"), metadata: { name: "web", annotations } };
      const policies = [policy("wait-for-health", properties)];
      await world.up(application("app", { components: [objects("web", web)], policies, steps: [deploy("all")] }));
      await world.resync();
      expect((await world.status("app")).status).toBe("running");
      expect((await resourceOf(world, "Deployment"))?.message).toContain("ImagePullBackOff");
    });

    test("another kind holds the run, or its dependents, only when the policy asks", async () => {
      const world = await startWorld(options);
      const version = (name: string, properties: object) =>
        application("app", {
          components: [raw("never-ready", {}, "ReplicaSet"), dependent(name, "web")],
          policies: [SHORT, policy("wait-for-health", properties)],
        });
      const outcome = async (name: string) => [
        (await world.status("app")).status,
        (await world.kube().get("ConfigMap", name)) !== undefined,
      ];
      await world.up(version("a", {}));
      expect(await outcome("a")).toEqual(["running", true]);
      expect(await resourceOf(world, "ReplicaSet")).toMatchObject({ health: "progressing" });
      await world.up(version("b", { objects: "all" }));
      expect(await outcome("b")).toEqual(["workflowFailed", true]);
      await world.up(version("c", { rules: [{ selector: { resourceTypes: ["ReplicaSet"] }, wait: "dependents" }] }));
      expect(await outcome("c")).toEqual(["workflowFailed", false]);
    });

    test("a Deployment that its manifest pauses is passed with a note; someone else's pause holds a change", async () => {
      const world = await startWorld(options);
      await world.up(application("app", { components: [raw("nginx:1", { paused: true })] }));
      expect((await world.steps("app")).web).toMatchObject({
        phase: "succeeded",
        message: expect.stringContaining("paused"),
      });
      expect(await resourceOf(world, "Deployment")).toMatchObject({ health: "suspended" });

      await world.up(application("app", { components: [raw("nginx:1")] }));
      await world.kube().edit("Deployment", "web", { spec: { paused: true } });
      await world.up(application("app", { components: [raw("nginx:1")], policies: [SHORT] }));
      expect(await world.phases("app")).toEqual({ web: "succeeded" });
      await world.up(application("app", { components: [raw("nginx:2")], policies: [SHORT] }));
      expect((await world.steps("app")).web).toMatchObject(timedOut("paused"));
    });

    test("a release whose raw Deployment does not start is rolled back, and so is one whose Job fails", async () => {
      const world = await startWorld(options);
      const policies = [SHORT, policy("auto-rollback", {})];
      await world.up(application("app", { components: [raw("nginx")], policies }));
      for (const [components, cause] of [
        [[raw("pull-error")], "ImagePullBackOff"],
        [[raw("nginx"), objects("migrate", job("migrate", "crash"))], "BackoffLimitExceeded"],
      ] as const) {
        await world.up(application("app", { components: [...components], policies }));
        expect(await world.status("app")).toMatchObject({
          status: "running",
          latestRevision: { revision: 1 },
          skysail: { rolledBack: { cause: expect.stringContaining(cause) }, resources: [{ health: "healthy" }] },
        });
      }
    });

    test("a rollback does not succeed while what it restored is unready", async () => {
      const world = await startWorld(options);
      const version = (value: string) => {
        const web = inNamespace(world, workload("Deployment", "web", "nginx"));
        const steps = [step("web", "apply-object", { value: web }), apply("other")];
        return application("app", { components: [objects("other", configMap("other", { value }))], steps });
      };
      await world.up(version("1"));
      await world.up(version("2"));
      await setImages(world, "crash");
      await world.run("workflow", "rollback", "app");
      await world.pass(2_000);
      expect((await world.steps("app")).rollback).toMatchObject({
        phase: "running",
        message: expect.stringContaining("CrashLoopBackOff"),
      });
      await setImages(world, "nginx");
      await world.finish();
      expect((await world.status("app")).status).toBe("running");
    });

    test("re-sync follows a raw Deployment's health, and its cause when only the pods change", async () => {
      const world = await startWorld(options);
      await world.up(application("app", { components: [raw("nginx")] }));
      for (const [image, status, cause] of [
        ["crash", "unhealthy", expect.stringContaining("CrashLoopBackOff")],
        ["pull-error", "unhealthy", expect.stringContaining("ImagePullBackOff")],
        ["nginx", "running", undefined],
      ]) {
        await setImages(world, image);
        await world.settle();
        await world.resync();
        const { status: phase, services } = await world.status("app");
        expect([phase, services[0]?.message, (await resourceOf(world, "Deployment"))?.message]).toEqual([
          status,
          cause,
          cause,
        ]);
      }
    });

    test("the deadline counts from the last progress", async () => {
      const world = await startWorld(options);
      const components = [raw("never-ready", { replicas: 4 })];
      await world.submit(application("app", { components, policies: [deadline("10s")] }));
      await world.pass(2_000);
      for (const { metadata } of await world.kube().list("Pod")) {
        await world.pass(6_000);
        expect(await world.phases("app")).toEqual({ web: "running" });
        await world.kube().setImage(metadata.name, "nginx");
      }
      await world.finish();
      expect((await world.status("app")).status).toBe("running");
    });

    test("so it does in a rolling update, where the count of ready pods stands still", async () => {
      const world = await startWorld(options);
      const spec = { replicas: 3, strategy: { rollingUpdate: { maxSurge: 1, maxUnavailable: 0 } } };
      const traits = [{ type: "json-merge-patch", properties: { spec } }];
      const version = (image: string) =>
        application("app", { components: [webservice("web", { image }, { traits })], policies: [deadline("10s")] });
      await world.up(version("nginx"));
      await world.submit(version("never-ready"));
      for (let replaced = 0; replaced < 3; replaced++) {
        await world.pass(7_000);
        expect(await world.phases("app")).toEqual({ web: "running" });
        await setImages(world, "nginx");
      }
      await world.finish();
      expect((await world.status("app")).status).toBe("running");
    });

    test("a pod that comes and goes is no progress", async () => {
      const world = await startWorld(options);
      const components = [raw("never-ready", { replicas: 2 })];
      const retry = policy("retry", { rules: [{ progressDeadline: "6s", maxDelay: "1s" }] });
      await world.submit(application("app", { components, policies: [retry] }));
      await world.pass(1_000);
      const [pod] = await world.kube().list("Pod");
      for (const image of ["nginx", "never-ready", "nginx", "never-ready", "nginx"]) {
        await world.kube().setImage(pod?.metadata.name ?? "", image);
        await world.pass(2_000);
      }
      expect((await world.steps("app")).web).toMatchObject(timedOut("no progress within 6s"));
    });

    test("ProgressDeadlineExceeded ends the wait, but not that of a restart after the cause is mended", async () => {
      const world = await startWorld(options);
      const traits = [{ type: "json-merge-patch", properties: { spec: { progressDeadlineSeconds: 2 } } }];
      for (const component of [
        webservice("web", { image: "pull-error" }, { traits }),
        raw("pull-error:2", { progressDeadlineSeconds: 2 }),
      ]) {
        if (await world.exists("app")) await world.delete("app");
        await world.up(application("app", { components: [component], policies: [deadline("1h")] }));
        expect((await world.steps("app")).web).toMatchObject(timedOut("ProgressDeadlineExceeded"));
      }
      await world.run("workflow", "restart", "app");
      await world.pass(3_000);
      expect(await world.phases("app")).toEqual({ web: "running" });
      await setImages(world, "nginx");
      await world.finish();
      expect((await world.status("app")).status).toBe("running");
    });

    const partition = { replicas: 3, updateStrategy: { rollingUpdate: { partition: 2 } } };
    const patched = (spec: object) => (image: string) => ({
      name: "web",
      type: "statefulset",
      properties: { image },
      traits: [{ type: "json-merge-patch", properties: { spec } }],
    });
    test.for([
      ["a raw StatefulSet with a partition", (image: string) => raw(image, partition, "StatefulSet"), 1],
      ["a statefulset with a partition", patched(partition), 1],
      ["a statefulset that updates OnDelete", patched({ replicas: 3, updateStrategy: { type: "OnDelete" } }), 0],
      [
        "a watched-object with a partition",
        (image: string) => ({
          name: "web",
          type: "watched-object",
          properties: workload("StatefulSet", "web", image, partition),
        }),
        1,
      ],
    ] as const)("%s is healthy when the pods that it replaces are", async ([, component, replaced]) => {
      const world = await startWorld(options);
      const release = async (image: string) => {
        await world.up(application("app", { components: [component(image)], policies: [SHORT] }));
        return (await world.status("app")).status;
      };
      expect([await release("db:1"), await release("db:2")]).toEqual(["running", "running"]);
      const images = (await world.kube().list("Pod")).map((pod) => valueAt(pod, ["spec", "containers", 0, "image"]));
      expect(images.filter((image) => image === "db:2")).toHaveLength(replaced);
      expect(await release("pull-error")).toBe(replaced > 0 ? "workflowFailed" : "running");
    });
  });
}
