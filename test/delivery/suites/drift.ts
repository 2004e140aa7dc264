import { describe, expect, test, vi } from "vitest";
import { application, configMap, deploy, objects, policy, step, webservice } from "../../support/applications.ts";
import { proxyCluster } from "../../support/cluster-proxy.ts";
import { startWorld, type World, type WorldOptions } from "../../support/world.ts";

const exposed = (image = "nginx:1.27") => webservice("web", { image, cpu: "0.5", ports: [{ port: 80, expose: true }] });
const withImage = (image: string) => ({ spec: { template: { spec: { containers: [{ name: "web", image }] } } } });
const applying = (value: string, ...first: object[]) =>
  application("app", {
    components: [objects("a", configMap("a", { value }))],
    steps: [...first, step("apply", "apply-component", { component: "a" })],
  });

async function valueAfterResync(world: World) {
  await world.resync();
  return (await world.kube().get("ConfigMap", "a"))?.data?.value;
}

/** What the scheduled re-sync notices, repairs and leaves. */
export function driftSuite(options: WorldOptions): void {
  describe("re-sync", () => {
    test("while nothing changes it writes to no cluster, writes nothing to the table, and evaluates nothing", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      await world.up(application("app", { components: [exposed()] }));
      await world.resync();
      const items = await world.rawItems();
      const evaluations = (["query", "nextCall", "evaluate", "parse"] as const).map((method) =>
        vi.spyOn(world.services.cue, method),
      );
      proxy.requests.length = 0;

      await world.resync();
      expect(proxy.requests.toSorted()).toEqual([
        expect.stringMatching(/^GET .*services\/web$/),
        expect.stringMatching(/^GET .*deployments\/web$/),
      ]);
      expect(await world.rawItems()).toEqual(items);
      expect(evaluations.flatMap((spy) => spy.mock.calls)).toEqual([]);
      vi.restoreAllMocks();
      expect((await world.status("app")).skysail.drift).toEqual([]);
    });

    test("it records which field changed and who changed it, and keeps what others added", async () => {
      const world = await startWorld(options);
      const kube = world.kube();
      await world.up(application("app", { components: [exposed()] }));
      const path = `/apis/apps/v1/namespaces/${world.namespace}/deployments/web?fieldManager=hotfix`;
      await kube.call(
        "PATCH",
        path,
        [{ op: "replace", path: "/spec/template/spec/containers/0/image", value: "evil" }],
        "application/json-patch+json",
      );
      await kube.edit("Deployment", "web", { metadata: { annotations: { theirs: "kept" } } });
      await world.resync();

      expect(await kube.get("Deployment", "web")).toMatchObject({
        ...withImage("nginx:1.27"),
        metadata: { annotations: { theirs: "kept" } },
      });
      expect((await world.status("app")).skysail.drift).toMatchObject([
        {
          kind: "Deployment",
          action: "repaired",
          fields: [{ path: "spec.template.spec.containers[0].image", manager: "hotfix" }],
        },
      ]);
    });

    test("it undoes a key added to a selector, and the removal of our labels", async () => {
      const world = await startWorld(options);
      await world.up(application("app", { components: [exposed()] }));
      const before = await world.kube().get("Service", "web");
      await world.kube().edit("Service", "web", { spec: { selector: { extra: "nothing-matches" } } });
      await world.resync();
      await world.kube().edit("Service", "web", { metadata: { labels: null } });
      await world.resync();
      const after = await world.kube().get("Service", "web");
      expect([after?.spec, after?.metadata.labels]).toEqual([before?.spec, before?.metadata.labels]);
    });

    test("it leaves a stranger's object that has taken the name, and says so", async () => {
      const world = await startWorld(options);
      await world.up(application("app", { components: [objects("a", configMap("a"))] }));
      await world.kube().delete("ConfigMap", "a");
      const stranger = await world.kube().create(configMap("a", { theirs: "1" }));
      await world.resync();
      expect(await world.kube().get("ConfigMap", "a")).toEqual(stranger);
      expect(await world.status("app")).toMatchObject({
        status: "unhealthy",
        skysail: { problems: [expect.stringContaining("belongs to no application")] },
      });

      await world.kube().delete("ConfigMap", "a");
      await world.resync();
      expect(await world.status("app")).toMatchObject({ status: "running", skysail: { problems: [] } });
    });

    test("in report mode it records a change once, and changes nothing", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      await world.up(
        application("app", {
          components: [objects("m", configMap("a"), configMap("b"))],
          policies: [policy("drift", { mode: "report" })],
        }),
      );
      await world.kube().edit("ConfigMap", "a", { data: { key: "edited" } });
      await world.kube().delete("ConfigMap", "b");
      proxy.requests.length = 0;
      await world.resync();
      await world.resync();
      expect(proxy.writes()).toEqual([]);
      expect(
        (await world.status("app")).skysail.drift.toSorted((left, right) => left.name.localeCompare(right.name)),
      ).toMatchObject([
        { name: "a", action: "reported", fields: [{ path: "data.key", manager: "tester" }] },
        { name: "b", action: "reported", fields: [] },
      ]);
    });

    test("health turns bad within one re-sync, and recovers unaided", async () => {
      const world = await startWorld(options);
      await world.up(application("app", { components: [exposed()] }));
      const kube = world.kube();
      const pod = (await kube.list("Pod"))[0]?.metadata.name ?? "";
      await kube.setImage(pod, "crash");
      await world.resync();
      expect(await world.status("app")).toMatchObject({
        status: "unhealthy",
        services: [{ healthy: false, message: expect.stringContaining("0/1") }],
      });
      await kube.delete("Pod", pod);
      await world.resync();
      expect(await world.status("app")).toMatchObject({ status: "running", services: [{ healthy: true }] });
    });

    test("health is unknown, and never healthy, while the cluster cannot be seen", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      await world.up(application("app", { components: [exposed()] }));
      await world.resync();
      proxy.goDown();
      await world.resync();
      expect(await world.status("app")).toMatchObject({
        status: "unhealthy",
        services: [{ healthy: false, message: expect.stringContaining("health unknown") }],
      });
      const items = await world.rawItems();
      await world.resync();
      expect(await world.rawItems()).toEqual(items);

      proxy.comeBack();
      await world.pass(61_000);
      await world.resync();
      expect(await world.status("app")).toMatchObject({ status: "running", skysail: { problems: [] } });
    });

    test("while a run waits at a gate, each side is kept at its own revision; after a rejection, only the untouched side", async () => {
      const world = await startWorld(options);
      const [staging, production] = [await world.addNamespace("staging"), await world.addNamespace("production")];
      const version = (value: string) =>
        application("app", {
          components: [objects("a", configMap("a", { value }))],
          policies: [
            policy("topology", { namespace: staging }, "staging"),
            policy("topology", { namespace: production }, "production"),
          ],
          steps: [deploy("staging", "staging"), step("gate", "suspend"), deploy("production", "production")],
        });
      const tamperAndResync = async () => {
        for (const namespace of [staging, production])
          await world.kube().edit("ConfigMap", "a", { data: { value: "edited" } }, namespace);
        await world.resync();
        return Promise.all(
          [staging, production].map(async (namespace) => (await world.kube().get("ConfigMap", "a", namespace))?.data),
        );
      };
      await world.up(version("1"));
      await world.approve("app");
      await world.up(version("2"));
      expect(await tamperAndResync()).toEqual([{ value: "2" }, { value: "1" }]);

      await world.run("approval", "reject", "app");
      await world.finish();
      expect(await tamperAndResync()).toEqual([{ value: "edited" }, { value: "1" }]);
    });

    /** Delivers "1", loses the answer to the apply of "2", and goes on with the cluster back. */
    async function afterLostAnswer(next: (world: World) => Promise<unknown>) {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      await world.up(applying("1"));
      proxy.rule = ({ method }) => {
        if (method !== "PATCH") return "pass";
        proxy.goDown();
        return "lose-answer";
      };
      await world.submit(applying("2"));
      await world.settle();
      proxy.comeBack();
      await next(world);
      await world.pass(120_000);
      return world;
    }
    const waitAtGate = (world: World) => world.up(applying("3", step("gate", "suspend")));

    test("an apply whose answer was lost is not undone while the next revision waits", async () => {
      const world = await afterLostAnswer(waitAtGate);
      expect(await valueAfterResync(world)).toBe("2");
    });

    test("nor does the object come back older when it is deleted, and it is looked after from then on", async () => {
      const world = await afterLostAnswer(waitAtGate);
      await world.kube().delete("ConfigMap", "a");
      expect(await valueAfterResync(world)).toBe("2");
      await world.kube().edit("ConfigMap", "a", { data: { value: "edited" } });
      expect(await valueAfterResync(world)).toBe("2");
    });

    test("it stays deleted if that run was terminated, as all that such a run applied does", async () => {
      const world = await afterLostAnswer((ours) => ours.run("workflow", "terminate", "app"));
      await world.kube().delete("ConfigMap", "a");
      expect(await valueAfterResync(world)).toBeUndefined();
    });

    async function upAndBeRefused(world: World, value: string) {
      const proxy = await proxyCluster(world);
      proxy.rule = ({ method }, response) => {
        if (method !== "PATCH") return "pass";
        const refusal = {
          kind: "Status",
          apiVersion: "v1",
          status: "Failure",
          reason: "Invalid",
          code: 422,
          message: "no",
        };
        response.writeHead(422, { "content-type": "application/json" }).end(JSON.stringify(refusal));
        return "handled";
      };
      await world.up(applying(value));
      expect(await world.phases("app")).toEqual({ apply: "failed" });
      proxy.comeBack();
    }

    test("an object whose update was refused comes back as it was", async () => {
      const world = await startWorld(options);
      await world.up(applying("1"));
      await upAndBeRefused(world, "2");
      await world.kube().delete("ConfigMap", "a");
      expect(await valueAfterResync(world)).toBe("1");
    });

    test("a pruned object does not come back as it was, when a later run wants it and cannot apply it", async () => {
      const world = await startWorld(options);
      await world.up(applying("1"));
      // The finalizer keeps the entry in the inventory until after the object has gone.
      await world.kube().edit("ConfigMap", "a", { metadata: { finalizers: ["example.com/hold"] } });
      await world.submit(application("app", { components: [objects("b", configMap("b"))] }));
      await world.settle();
      await world.kube().edit("ConfigMap", "a", { metadata: { finalizers: null } });
      expect(await world.kube().get("ConfigMap", "a")).toBeUndefined();
      await upAndBeRefused(world, "3");
      expect(await valueAfterResync(world)).toBeUndefined();

      await world.up(applying("4"));
      expect(await valueAfterResync(world)).toBe("4");
    });

    test("a paused application is neither repaired nor updated until the label goes", async () => {
      const world = await startWorld(options);
      const version = (value: string, pause: string) =>
        application("app", {
          components: [objects("a", configMap("a", { value }))],
          metadata: { labels: { "controller.core.oam.dev/pause": pause } },
        });
      const data = async () => (await world.kube().get("ConfigMap", "a"))?.data;
      await world.up(version("1", "false"));
      await world.up(version("2", "true"));
      await world.kube().edit("ConfigMap", "a", { data: { value: "edited" } });
      await world.resync();
      expect(await data()).toEqual({ value: "edited" });
      await world.up(version("2", "false"));
      expect(await data()).toEqual({ value: "2" });
    });
  });
}
