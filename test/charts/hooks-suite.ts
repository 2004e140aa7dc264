import { describe, expect, onTestFinished, test, vi } from "vitest";
import type { KubeObject } from "../../shared/model/object.ts";
import { configMap, objects, step } from "../support/applications.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { connected } from "../support/git-source.ts";
import { scratchDir } from "../support/scratch.ts";
import { countStarts, job, workload } from "../support/workloads.ts";
import { startWorld, type World, type WorldOptions } from "../support/world.ts";
import { chart, dataOf, imageOf, type Texts, under, using } from "./shop.ts";

const DELETE = "helm.sh/hook-delete-policy";
const ARGO = "argocd.argoproj.io";

const annotated = (object: KubeObject, annotations: Texts): KubeObject => ({
  ...object,
  metadata: { ...object.metadata, annotations },
});

export function helmHook(name: string, events: string, image = "work:1", more: Texts = {}): KubeObject {
  return annotated(job(name, image), { "helm.sh/hook": events, ...more });
}

export function templates(...given: KubeObject[]): Texts {
  return Object.fromEntries(given.map((object, index) => [`templates/${index}.yaml`, JSON.stringify(object)]));
}

/** Notes each Job that is started and each Deployment that is applied. `take` empties the notes. */
async function watchStarts(world: World) {
  const [proxy, kube] = [await proxyCluster(world), world.kube()];
  const seen: string[] = [];
  const log = { take: () => seen.splice(0), loseAnswerOf: "" };
  proxy.rule = async ({ method, url = "", headers }) => {
    const [, plural, name = ""] = /\/(jobs|deployments)\/([^/?]+)\?/.exec(url) ?? [];
    const isApply = method === "PATCH" && headers["content-type"]?.includes("apply") && !url.includes("dryRun");
    if (!plural || !isApply || (plural === "jobs" && (await kube.get("Job", name)))) return "pass";
    seen.push(name);
    if (log.loseAnswerOf !== name) return "pass";
    log.loseAnswerOf = "";
    return "lose-answer";
  };
  return log;
}

function project(hooks: KubeObject[], values: object = {}, other = "1"): string {
  const shop = { name: "shop", type: "helmchart", properties: { chart: { source: "./chart" }, values } };
  const components = [shop, objects("other", configMap("other", { value: other }))];
  const app = using("shop", "helmchart", {}, { components });
  return scratchDir({ ...under("chart", chart(templates(...hooks))), "app.yaml": app });
}

async function deliver(world: World, ...given: Parameters<typeof project>) {
  await world.run("up", "-f", project(...given));
  await world.finish();
}

const jobsIn = async (world: World) => (await world.kube().list("Job")).map(({ metadata }) => metadata.name).sort();
const phaseOf = async (world: World) => (await world.status("shop")).status;

/** Helm's and Argo CD's hooks, and sync waves. */
export function hooksSuite(options: WorldOptions): void {
  describe("hooks and waves", () => {
    test("a chart with a migration hook goes from a push through a gate, is repaired, and is rolled back", async () => {
      const steps = [step("gate", "suspend"), step("shop", "apply-component", { component: "shop" })];
      const { world, push, source } = await connected({ "apps/.keep": "" }, [], options);
      const metadata = { namespace: world.namespace };
      const files = {
        ...under("chart", chart(templates(helmHook("migrate", "pre-install,pre-upgrade", "slow-1")))),
        "apps/shop.yaml": using("shop", "helmchart", { chart: { source: "../chart" } }, { steps, metadata }),
      };
      const log = await watchStarts(world);
      const image = async () => imageOf(await world.kube().get("Deployment", "shop"));
      for (const changes of [files, { "chart/values.yaml": "image: shop:2\nreplicas: 1\ngreeting: hi\n" }]) {
        await push(changes);
        await world.finish();
        expect([(await source()).errors, log.take()]).toEqual([[], []]);
        await world.approve("shop");
        expect([log.take(), await phaseOf(world)]).toEqual([["migrate", "shop"], "running"]);
      }
      expect(await image()).toBe("shop:2");

      await world.kube().delete("ConfigMap", "shop");
      await world.kube().call("DELETE", `/apis/batch/v1/namespaces/${world.namespace}/jobs/migrate`, {
        propagationPolicy: "Background",
      });
      await world.resync();
      expect([(await dataOf(world, "shop"))?.greeting, await phaseOf(world)]).toEqual(["hi", "running"]);

      await world.run("workflow", "rollback", "shop");
      await world.finish();
      await world.resync();
      expect([await image(), log.take(), await phaseOf(world)]).toEqual(["shop:1", ["shop"], "running"]);
      expect(await jobsIn(world)).toEqual([]);
    });

    test("hooks run in order, once for each change, and are deleted as their policies say", async () => {
      const world = await startWorld(options);
      const log = await watchStarts(world);
      const fleeting = { [DELETE]: "before-hook-creation,hook-succeeded" };
      const hooks = [
        helmHook("b", "pre-install,pre-upgrade"),
        helmHook("a", "pre-upgrade,post-upgrade", "work:1", fleeting),
        helmHook("first", "pre-install", "slow-1", { "helm.sh/hook-weight": "-5" }),
        helmHook("seed", "post-install", "work:1", fleeting),
        helmHook("sweep", "pre-delete"),
        annotated(configMap("key", { value: "1" }) as KubeObject, { "helm.sh/hook": "pre-install" }),
      ];
      log.loseAnswerOf = "b";
      await deliver(world, hooks);
      expect([log.take(), await jobsIn(world)]).toEqual([
        ["first", "b", "shop", "seed"],
        ["b", "first"],
      ]);

      await deliver(world, hooks, {}, "2");
      await world.run("workflow", "restart", "shop");
      await world.finish();
      await world.resync();
      expect(log.take().filter((name) => name !== "shop")).toEqual([]);

      await deliver(world, hooks, { greeting: "hi" }, "2");
      expect([log.take(), await phaseOf(world)]).toEqual([["a", "b", "shop", "a"], "running"]);
      await world.run("workflow", "rollback", "shop");
      await world.finish();
      expect([log.take(), await dataOf(world, "key")]).toEqual([["shop"], { value: "1" }]);
      await world.delete("shop");
      expect([log.take(), await jobsIn(world), await dataOf(world, "key")]).toEqual([[], [], undefined]);
    });

    test.for([
      ["before-hook-creation", ["migrate"]],
      ["hook-failed", []],
    ] as const)("a failed hook with %s stops the step until a restart or a change", async ([policy, left]) => {
      const world = await startWorld(options);
      const log = await watchStarts(world);
      const hooks = (image: string) => [helmHook("migrate", "pre-upgrade", image, { [DELETE]: policy })];
      await deliver(world, hooks("crash"));
      expect(log.take()).toEqual(["shop"]);
      for (const other of ["1", "2"]) {
        await deliver(world, hooks("crash"), { image: "shop:2" }, other);
        const message = expect.stringMatching(/migrate.*exited with code 1/);
        expect((await world.steps("shop")).shop).toMatchObject({ phase: "failed", message });
      }
      expect([log.take(), await jobsIn(world)]).toEqual([["migrate"], left]);

      await world.run("workflow", "restart", "shop");
      await world.finish();
      expect([log.take(), await phaseOf(world)]).toEqual([["migrate"], "workflowFailed"]);
      await deliver(world, hooks("work:1"), { image: "shop:2" });
      expect([log.take(), await phaseOf(world)]).toEqual([["migrate", "shop"], "running"]);
    });

    test("a worker that dies after starting a hook leaves the next to go on from there", async () => {
      const world = await startWorld(options);
      const counter = await countStarts(world, "Job", "migrate");
      onTestFinished(() => void vi.restoreAllMocks());
      // Past its deadline, a worker can record nothing.
      const { now } = Date;
      counter.onStart = () => void vi.spyOn(Date, "now").mockImplementation(() => now() + 125_000);
      const hook = helmHook("migrate", "pre-install", "work:1", { [DELETE]: "hook-succeeded" });
      await world.run("up", "-f", project([hook]));
      expect(await world.deliver(world.messages.splice(0).map(({ message }) => message))).toBe(1);
      vi.restoreAllMocks();
      counter.onStart = undefined;

      await world.pass(200_000);
      await world.finish();
      expect([counter.starts, await jobsIn(world), await phaseOf(world)]).toEqual([1, [], "running"]);
    });

    test("the live diff shows a changed hook, and not one that has been deleted", async () => {
      const world = await startWorld(options);
      const hooks = (image: string) => [
        helmHook("migrate", "pre-install,pre-upgrade", image),
        helmHook("seed", "post-install", "work:1", { [DELETE]: "hook-succeeded" }),
      ];
      await deliver(world, hooks("work:1"));
      const { stdout, stderr } = await world.cli([
        "live-diff",
        "-f",
        `${project(hooks("work:2"))}/app.yaml`,
        "-n",
        world.namespace,
      ]);
      expect(stdout).toMatch(/\+.*image: work:2/);
      expect(stdout + stderr).not.toMatch(/seed|immutable/);
    });

    test("each wave is healthy before the next, between Argo CD's hooks", async () => {
      const world = await startWorld(options);
      const log = await watchStarts(world);
      const inWave = (object: KubeObject, wave: string, more = {}) =>
        annotated(object, { [`${ARGO}/sync-wave`]: wave, ...more });
      const hook = (name: string, event: string) =>
        inWave(job(name, "work:1"), "1", { [`${ARGO}/hook`]: event, [`${ARGO}/hook-delete-policy`]: "HookSucceeded" });
      const apply = async (image: string) => {
        const files = templates(
          inWave(workload("Deployment", "web", "web:1"), "2"),
          inWave(job("schema", image), "-1"),
          ...[hook("pre", "PreSync"), hook("mid", "Sync"), hook("post", "PostSync"), hook("no", "Skip")],
        );
        await world.run(
          "up",
          "-f",
          scratchDir({ ...under("k", files), "app.yaml": using("shop", "kustomize", { path: "./k" }) }).concat(
            "/app.yaml",
          ),
        );
        await world.finish();
      };
      await apply("crash");
      expect([log.take(), await phaseOf(world)]).toEqual([["pre", "schema"], "workflowFailed"]);
      await world.delete("shop");
      await apply("slow-1");
      expect([log.take(), await jobsIn(world)]).toEqual([["pre", "schema", "mid", "web", "post"], ["schema"]]);
      expect(await phaseOf(world)).toBe("running");
    });
  });
}
