import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { valueAt } from "../../../shared/model/json.ts";
import { application, configMap, objects, policy, webservice } from "../../support/applications.ts";
import { proxyCluster } from "../../support/cluster-proxy.ts";
import { startWorld, type WorldOptions } from "../../support/world.ts";

const scaled = (replicas: number | undefined, image = "nginx:1.27") =>
  webservice(
    "web",
    { image },
    { traits: replicas === undefined ? [] : [{ type: "scaler", properties: { replicas } }] },
  );
const task = (image: string) => ({ name: "job", type: "task", properties: { image } });
const recreating = (kind: string, field: string, rest = {}) =>
  policy("resource-update", {
    rules: [{ selector: { resourceTypes: [kind] }, strategy: { recreateFields: [field], ...rest } }],
  });

/** How objects are written: autoscalers, immutable fields, ordering, size, and the policies that bear on it. */
export function applySuite(options: WorldOptions): void {
  describe("apply", () => {
    test("an autoscaler's count stands through re-sync, an image change and the removal of replicas", async () => {
      const world = await startWorld(options);
      const kube = world.kube();
      const replicas = async () => valueAt(await kube.get("Deployment", "web"), ["spec", "replicas"]);
      await world.up(application("app", { components: [scaled(2)] }));
      await kube.create({
        apiVersion: "autoscaling/v2",
        kind: "HorizontalPodAutoscaler",
        metadata: { name: "web" },
        spec: { maxReplicas: 10, scaleTargetRef: { apiVersion: "apps/v1", kind: "Deployment", name: "web" } },
      });
      await kube.edit("Deployment", "web/scale", { spec: { replicas: 7 } });

      await world.resync();
      expect(await replicas()).toBe(7);
      await world.up(application("app", { components: [scaled(2, "nginx:1.28")] }));
      expect(await replicas()).toBe(7);
      await world.up(application("app", { components: [scaled(undefined, "nginx:1.28")] }));
      await world.resync();
      expect(await replicas()).toBe(7);
      expect(await world.status("app")).toMatchObject({ status: "running", skysail: { drift: [] } });
    });

    test("handing replicas to an autoscaler that has not acted yet does not drop the workload to one pod", async () => {
      const world = await startWorld(options);
      await world.up(application("app", { components: [scaled(5)] }));
      await world.up(
        application("app", {
          components: [webservice("web", {}, { traits: [{ type: "hpa", properties: { min: 2, max: 9 } }] })],
        }),
      );
      expect(await world.kube().get("Deployment", "web")).toMatchObject({ spec: { replicas: 5 } });
    });

    test("scaling, or editing another component, leaves the pod template as it is", async () => {
      const world = await startWorld(options);
      const template = async () => valueAt(await world.kube().get("Deployment", "web"), ["spec", "template"]);
      await world.up(application("app", { components: [scaled(1), objects("a", configMap("a"))] }));
      const before = await template();
      await world.up(application("app", { components: [scaled(4), objects("a", configMap("a", { key: "other" }))] }));
      expect(await world.kube().get("Deployment", "web")).toMatchObject({ spec: { replicas: 4 } });
      expect(await template()).toEqual(before);
    });

    test("of a variable that is set twice the last is applied, as a create would have it", async () => {
      const world = await startWorld(options);
      const env = ["first", "last"].map((value) => ({ name: "MODE", value }));
      await world.up(application("app", { components: [webservice("web", { env })] }));
      const path = ["spec", "template", "spec", "containers", 0, "env"];
      expect(valueAt(await world.kube().get("Deployment", "web"), path)).toEqual([{ name: "MODE", value: "last" }]);
    });

    test("editing a task names the immutable field, and is not retried", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      await world.up(application("app", { components: [task("busybox:1")] }));
      proxy.requests.length = 0;
      await world.up(application("app", { components: [task("busybox:2")] }));
      await world.resync();
      expect((await world.steps("app")).job).toMatchObject({
        phase: "failed",
        message: expect.stringMatching(/spec\.template.*immutable/s),
      });
      expect(proxy.writes()).toHaveLength(1);
    });

    test("with recreate, a task runs once for each change, and never again on re-sync", async () => {
      const world = await startWorld(options);
      const version = (image: string, value = "1") =>
        application("app", {
          components: [task(image), objects("a", configMap("a", { value }))],
          policies: [recreating("Job", "spec.template.spec.containers[0].image")],
        });
      const job = async () => (await world.kube().list("Job"))[0]?.metadata;
      await world.up(version("busybox:1"));
      const first = await job();
      await world.up(version("busybox:2"));
      const second = await job();
      expect(second?.uid).not.toBe(first?.uid);
      await world.up(version("busybox:2", "2"));
      await world.resync();
      expect((await job())?.uid).toBe(second?.uid);

      await world.kube().call("DELETE", `/apis/batch/v1/namespaces/${world.namespace}/jobs/${second?.name}`, {
        propagationPolicy: "Background",
      });
      await world.resync();
      expect([await job(), (await world.status("app")).status]).toEqual([undefined, "running"]);
    });

    test("even with recreate, an invalid Service or a smaller volume claim gives an error and no deletion", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      const version = (ports: object[], storage: string) =>
        application("app", {
          components: [
            objects("svc", { apiVersion: "v1", kind: "Service", metadata: { name: "svc" }, spec: { ports } }),
            objects("data", {
              apiVersion: "v1",
              kind: "PersistentVolumeClaim",
              metadata: { name: "data" },
              spec: { accessModes: ["ReadWriteOnce"], resources: { requests: { storage } } },
            }),
          ],
          policies: [
            recreating("Service", "spec.ports"),
            { ...recreating("PersistentVolumeClaim", "spec.resources"), name: "volumes" },
          ],
        });
      await world.up(version([{ port: 80 }], "2Gi"));
      await world.up(version([], "1Gi"));
      expect(await world.steps("app")).toMatchObject({
        svc: { phase: "failed", message: expect.stringContaining("spec.ports") },
        data: { phase: "failed", message: expect.stringContaining("set recreateVolumes") },
      });
      expect(proxy.deletes()).toEqual([]);
    });

    test("op: replace drops the fields that others added; the default keeps them", async () => {
      const world = await startWorld(options);
      const policies = [
        policy("resource-update", {
          rules: [{ selector: { resourceNames: ["replaced"] }, strategy: { op: "replace" } }],
        }),
      ];
      const version = (value: string) =>
        application("app", {
          components: [objects("maps", configMap("replaced", { value }), configMap("patched", { value }))],
          policies,
        });
      await world.up(version("1"));
      for (const name of ["replaced", "patched"])
        await world.kube().edit("ConfigMap", name, { data: { extra: "theirs" } });
      await world.up(version("2"));
      expect((await world.kube().get("ConfigMap", "replaced"))?.data).toEqual({ value: "2" });
      expect((await world.kube().get("ConfigMap", "patched"))?.data).toEqual({ value: "2", extra: "theirs" });
    });

    test("a custom resource, its CRD and its namespace deploy in the first run, and the resource is deleted first", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      const [group, namespace] = [`${world.namespace}.test.skysail.dev`, `${world.namespace}-widgets`];
      const crd = {
        apiVersion: "apiextensions.k8s.io/v1",
        kind: "CustomResourceDefinition",
        metadata: { name: `widgets.${group}` },
        spec: {
          group,
          scope: "Namespaced",
          names: { kind: "Widget", plural: "widgets" },
          versions: [
            {
              name: "v1",
              served: true,
              storage: true,
              schema: { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } },
            },
          ],
        },
      };
      const widget = {
        apiVersion: `${group}/v1`,
        kind: "Widget",
        metadata: { name: "one", namespace },
        size: 9007199254740993n,
      };
      await world.up(
        application("app", {
          components: [
            objects("all", widget, crd, { apiVersion: "v1", kind: "Namespace", metadata: { name: namespace } }),
          ],
        }),
      );
      expect((await world.status("app")).status).toBe("running");
      expect(await world.kube().get(`${group}/v1:Widget`, "one", namespace)).toMatchObject({ size: 9007199254740993n });

      await world.run("delete", "app", "-y");
      await world.settle();
      expect(proxy.deletes()).toEqual([
        expect.stringContaining("/widgets/one"),
        expect.any(String),
        expect.any(String),
      ]);
    });

    test("a 900 KB ConfigMap is created, updated and rolled back", async () => {
      const world = await startWorld(options);
      const [first, second] = [randomBytes(675_000).toString("base64"), randomBytes(675_000).toString("base64")];
      const holds = async (content: string) =>
        valueAt(await world.kube().get("ConfigMap", "big"), ["data", "content"]) === content;
      for (const content of [first, second]) {
        await world.up(application("app", { components: [objects("big", configMap("big", { content }))] }));
        expect(await holds(content)).toBe(true);
      }
      await world.run("workflow", "rollback", "app");
      await world.finish();
      expect(await holds(first)).toBe(true);
    });

    test("a dropped Secret key goes from the live data, and an edited value is found and put back without being shown", async () => {
      const world = await startWorld(options);
      const version = (stringData: object) =>
        application("app", {
          components: [objects("s", { apiVersion: "v1", kind: "Secret", metadata: { name: "s" }, stringData })],
        });
      const data = async () => (await world.kube().get("Secret", "s"))?.data;
      await world.up(version({ kept: "marker-one", dropped: "marker-two" }));
      await world.up(version({ kept: "marker-one" }));
      expect(await data()).toEqual({ kept: btoa("marker-one") });

      await world.kube().edit("Secret", "s", { data: { kept: btoa("marker-edit") } });
      await world.resync();
      expect(await data()).toEqual({ kept: btoa("marker-one") });
      expect((await world.status("app")).skysail.drift).toMatchObject([
        { kind: "Secret", fields: [{ path: "data.kept", manager: "tester" }] },
      ]);
      const shown =
        (await world.run("status", "app", "-o", "json")) +
        (await world.run("revision", "get", "app-v1")) +
        (await world.log());
      expect(shown).not.toMatch(new RegExp(`marker-|${btoa("marker")}`));
    });

    test("take-over adopts an object: its fields that we declare become ours to drop, and the rest stay", async () => {
      const world = await startWorld(options);
      const original = await world.kube().create(configMap("a", { declared: "1", undeclared: "1" }));
      const policies = [policy("take-over", { rules: [{ selector: { resourceTypes: ["ConfigMap"] } }] })];
      await world.up(application("app", { components: [objects("a", configMap("a", { declared: "1" }))], policies }));
      await world.up(application("app", { components: [objects("a", configMap("a", { added: "1" }))], policies }));
      const live = await world.kube().get("ConfigMap", "a");
      expect([live?.metadata.uid, live?.data]).toEqual([original.metadata.uid, { undeclared: "1", added: "1" }]);
    });

    test("a read-only object must exist, is judged, and is never written or deleted", async () => {
      const world = await startWorld(options);
      const proxy = await proxyCluster(world);
      const policies = [policy("read-only", { rules: [{ selector: { resourceTypes: ["ConfigMap"] } }] })];
      await world.submit(application("app", { components: [objects("a", configMap("a", { ours: "1" }))], policies }));
      await world.settle();
      expect((await world.steps("app")).a?.message).toContain("is read-only, and does not exist");
      await world.kube().create(configMap("a", { theirs: "1" }));
      await world.finish();
      expect((await world.status("app")).status).toBe("running");

      await world.kube().delete("ConfigMap", "a");
      await world.resync();
      expect((await world.status("app")).status).toBe("unhealthy");
      await world.kube().create(configMap("a"));
      await world.delete("app");
      expect(proxy.writes()).toEqual([]);
    });

    test.each([
      ["no rules", undefined, { afterResync: ["edited", "edited"], afterUpdate: ["2", "2"] }],
      ["a path", { path: ["data.a"] }, { afterResync: ["edited", "1"], afterUpdate: ["edited", "2"] }],
      [
        "a path, onStateKeep",
        { path: ["data.a"], affect: "onStateKeep" },
        { afterResync: ["edited", "1"], afterUpdate: ["2", "2"] },
      ],
      [
        "a path, onUpdate",
        { path: ["data.a"], affect: "onUpdate" },
        { afterResync: ["1", "1"], afterUpdate: ["1", "2"] },
      ],
      ["the whole object", { path: ["*"] }, { afterResync: ["edited", "edited"], afterUpdate: ["edited", "edited"] }],
    ])("apply-once with %s", async (_name, strategy, expected) => {
      const world = await startWorld(options);
      const policies = [
        policy("apply-once", { enable: true, rules: strategy && [{ selector: { componentNames: ["m"] }, strategy }] }),
      ];
      const version = (value: string) =>
        application("app", { components: [objects("m", configMap("m", { a: value, b: value }))], policies });
      const values = async () => Object.values((await world.kube().get("ConfigMap", "m"))?.data ?? {});
      await world.up(version("1"));
      await world.kube().edit("ConfigMap", "m", { data: { a: "edited", b: "edited" } });
      await world.resync();
      const afterResync = await values();
      await world.up(version("2"));
      expect({ afterResync, afterUpdate: await values() }).toEqual(expected);
    });
  });
}
