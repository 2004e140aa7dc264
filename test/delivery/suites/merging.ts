import { describe, expect, test } from "vitest";
import { type JsonObject, valueAt } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { application, configMap, objects, step, webservice, workflowRun } from "../../support/applications.ts";
import { skysail } from "../../support/cli.ts";
import { proxyCluster } from "../../support/cluster-proxy.ts";
import { service } from "../../support/manifests.ts";
import { startWorld, type World, type WorldOptions } from "../../support/world.ts";

const exporting = (name: string, data: object, rest?: object) =>
  step(name, "export2secret", { secretName: "shared", data }, rest);

async function secretData(world: World) {
  const data = (await world.kube().get("Secret", "shared"))?.data ?? {};
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, atob(String(value))]));
}

async function portsOf(world: World) {
  const ports = valueAt(await world.kube().get("Service", "web"), ["spec", "ports"]) as JsonObject[];
  return ports.map(({ port }) => port);
}

const dryRun = (app: object, ...flags: string[]) =>
  skysail(["dry-run", "-f", "-", "-o", "json", ...flags], {}, JSON.stringify(app));

/** A run has one manifest for each object, however many components, traits and steps give one. */
export function mergingSuite(options: WorldOptions): void {
  describe("several manifests for one object", () => {
    test("a component and its trait give one Service, which is written once while the run waits", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      const ports = [80, 9090].map((port) => ({ port, expose: true }));
      const app = application("app", {
        components: [
          webservice(
            "web",
            { image: "sandbox-never-ready", exposeType: "LoadBalancer", ports },
            { traits: [{ type: "gateway", properties: { http: { "/": 80 } } }] },
          ),
        ],
      });
      const warning = /Service \S+\/web is written by component web.* and by trait gateway of component web/;
      expect((await world.tryUp([app])).stderr).toMatch(warning);
      await world.pass(5_000);
      await world.resync();
      expect(await world.kube().get("Service", "web")).toMatchObject({ spec: { type: "LoadBalancer" } });
      expect(await portsOf(world)).toEqual([80, 9090]);
      expect(proxy.writes().filter((line) => line.includes("/services/"))).toHaveLength(1);

      const planned: { object: KubeObject }[] = JSON.parse((await dryRun(app)).stdout);
      expect(planned.filter(({ object }) => object.kind === "Service")).toMatchObject([
        { object: { spec: { type: "LoadBalancer", ports: [{ port: 80 }, { port: 9090 }] } } },
      ]);
      expect(await dryRun(app, "--strict")).toMatchObject({ code: 1, stderr: expect.stringMatching(warning) });
    });

    test("two components give one Service, and the later wins where they disagree", async () => {
      const world = await startWorld(options);
      const one = (name: string, port: number) =>
        objects(name, service("web", { selector: { [name]: "yes" }, ports: [{ name, port }] }));
      const both = application("app", { components: [one("a", 80), one("b", 90)] });
      await world.up(both);
      expect((await portsOf(world)).toSorted()).toEqual([80, 90]);
      expect(valueAt(await world.kube().get("Service", "web"), ["spec", "selector"])).toEqual({ b: "yes" });
      expect((await dryRun(both, "--strict")).stderr).toMatch(/written by component a and by component b/);
      expect(await world.json("live-diff", "app", "-n", world.namespace)).toEqual([]);

      await world.kube().delete("Service", "web");
      await world.resync();
      expect(await portsOf(world)).toEqual([80, 90]);
      await world.up(application("app", { components: [one("a", 81), one("b", 90)] }));
      expect(await portsOf(world)).toEqual([81, 90]);
      await world.up(application("app", { components: [one("a", 81)] }));
      expect(await portsOf(world)).toEqual([81]);
    });

    test("an object that moves to another component takes nothing along", async () => {
      const world = await startWorld(options);
      const [old, moved] = [configMap("m", { old: "1" }), configMap("m", { moved: "1" })];
      await world.up(application("app", { components: [objects("a", old), objects("b", configMap("b"))] }));
      await world.up(application("app", { components: [objects("a", configMap("a")), objects("b", moved)] }));
      expect((await world.kube().get("ConfigMap", "m"))?.data).toEqual({ moved: "1" });
    });

    test("two steps keep both keys of a Secret: in the next run, in re-sync and in a rollback", async () => {
      const world = await startWorld(options);
      const version = (suffix: string, ...between: object[]) =>
        application("app", {
          steps: [exporting("a", { a: `user-${suffix}` }), ...between, exporting("b", { b: `password-${suffix}` })],
        });
      await world.up(version("1"));
      expect(await secretData(world)).toEqual({ a: "user-1", b: "password-1" });

      await world.up(version("2", step("wait", "suspend")));
      expect(await secretData(world)).toEqual({ a: "user-2", b: "password-1" });
      await world.run("workflow", "resume", "app");
      await world.finish();
      await world.kube().delete("Secret", "shared");
      await world.resync();
      expect(await secretData(world)).toEqual({ a: "user-2", b: "password-2" });

      await world.up(application("app", { steps: [exporting("a", { a: "user-3" })] }));
      expect(await secretData(world)).toEqual({ a: "user-3" });
      await world.run("workflow", "rollback", "app");
      await world.finish();
      expect(await secretData(world)).toEqual({ a: "user-2", b: "password-2" });
      await world.up(version("4", step("wait", "suspend")));
      expect(await secretData(world)).toEqual({ a: "user-4", b: "password-2" });
    });

    test.each([
      ["is skipped", exporting("b", { b: "password" }, { if: "false" })],
      ["writes elsewhere", step("b", "export2secret", { secretName: "other", data: { b: "password" } })],
    ])("the key of a step that now %s goes when the run succeeds, for good", async (_name, second) => {
      const world = await startWorld(options);
      const first = exporting("a", { a: "user" });
      await world.up(application("app", { steps: [first, exporting("b", { b: "password" })] }));
      await world.up(application("app", { steps: [first, second] }));
      expect(await secretData(world)).toEqual({ a: "user" });
      await world.resync();
      expect(await world.status("app")).toMatchObject({ status: "running", skysail: { drift: [], problems: [] } });
      await world.kube().delete("Secret", "shared");
      await world.resync();
      expect(await secretData(world)).toEqual({ a: "user" });
    });

    test("a step's value is in force until a later step changes it, in every run", async () => {
      const world = await startWorld(options);
      const setting = (maintenance: string) =>
        step(maintenance, "apply-object", { value: configMap("m", { maintenance }, { namespace: world.namespace }) });
      const data = async () => (await world.kube().get("ConfigMap", "m"))?.data;
      for (const name of ["first", "second"]) {
        await world.up(application("app", { steps: [setting("begun"), step(name, "suspend"), setting("over")] }));
        expect(await data()).toEqual({ maintenance: "begun" });
        await world.run("workflow", "resume", "app");
        await world.finish();
        expect(await data()).toEqual({ maintenance: "over" });
      }
    });

    test("two steps of a WorkflowRun keep both keys", async () => {
      const world = await startWorld(options);
      await world.up(workflowRun("run", [exporting("a", { a: "user" }), exporting("b", { b: "password" })]));
      expect(await secretData(world)).toEqual({ a: "user", b: "password" });
    });
  });
}
