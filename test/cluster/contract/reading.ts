import { expect, it } from "vitest";
import { refOf } from "../../../shared/model/object.ts";
import { EVENTUALLY, errorFrom, type Fixture, identityOf } from "./fixture.ts";

export function readingContract(f: Fixture): void {
  it("reports a version whose minor is a number", async () => {
    const { major, minor, gitVersion } = await f.cluster.version();
    expect(minor).toBeGreaterThan(28);
    expect(gitVersion).toMatch(new RegExp(`^v${major}\\.${minor}\\.`));
  });

  it("discovers plurals and scopes, and says when a kind is not served", async () => {
    const { cluster } = f;
    expect(await cluster.discover("networking.k8s.io/v1", "Ingress")).toEqual({
      plural: "ingresses",
      namespaced: true,
      hasStatus: true,
    });
    expect(await cluster.discover("v1", "Namespace")).toEqual({
      plural: "namespaces",
      namespaced: false,
      hasStatus: true,
    });
    expect(await cluster.discover("v1", "ConfigMap")).toMatchObject({ hasStatus: false });
    for (const apiVersion of ["apps/v9", "v2", "nothing.example.com/v1", "v1", "../version", "apps"]) {
      expect(await cluster.discover(apiVersion, "Deployment")).toBeUndefined();
    }
    expect(await cluster.discover("apps/v1", "Scale")).toBeUndefined();
  });

  it("finds the apiVersion that serves a kind", async () => {
    expect(await f.cluster.servedVersion("autoscaling", "HorizontalPodAutoscaler")).toBe("autoscaling/v2");
    expect(await f.cluster.servedVersion("", "Secret")).toBe("v1");
    expect(await f.cluster.servedVersion("apps", "Secret")).toBeUndefined();
    expect(await f.cluster.servedVersion("extensions", "Ingress")).toBeUndefined();
  });

  it("finds the kind that a resource's name stands for", async () => {
    const deployment = { apiVersion: "apps/v1", kind: "Deployment" };
    expect(await f.cluster.findResource("deployments", "apps")).toEqual(deployment);
    expect(await f.cluster.findResource("deployment")).toEqual(deployment);
    expect(await f.cluster.findResource("ConfigMap", "")).toEqual({ apiVersion: "v1", kind: "ConfigMap" });
    expect(await f.cluster.findResource("deployments", "batch")).toBeUndefined();
  });

  it("reads an empty log from a pod that has not run, and none from a missing pod", async () => {
    const spec = { ...f.podTemplate().spec, serviceAccountName: "robot", nodeSelector: { pool: "none" } };
    await f.cluster.apply(f.object("v1", "ServiceAccount", "robot"));
    await f.cluster.apply(f.object("v1", "Pod", "web", { spec }));
    expect(await f.cluster.logs({ namespace: f.namespace, pod: "web", tailLines: 10 })).toBe("");
    expect((await errorFrom(f.cluster.logs({ namespace: f.namespace, pod: "absent" }))).failure).toBe("not-found");
  });

  it("reads a missing object as undefined, also when its namespace is missing", async () => {
    const ref = refOf(f.configMap("absent"));
    expect(await f.cluster.get(ref)).toBeUndefined();
    expect(await f.cluster.get({ ...ref, namespace: "nowhere" })).toBeUndefined();
    expect((await errorFrom(f.cluster.get({ ...ref, kind: "ConfigMop" }))).failure).toBe("unknown-kind");
  });

  it("lists by label and by field, with each item's type", async () => {
    const { cluster, namespace } = f;
    await cluster.apply(f.configMap("a", {}, { labels: { tier: "web", test: namespace } }));
    await cluster.apply(f.configMap("b", {}, { labels: { tier: "db" } }));
    await cluster.apply(f.configMap("c"));
    const type = { apiVersion: "v1", kind: "ConfigMap" };
    const names = async (query: object) =>
      (await cluster.list({ ...type, namespace, ...query })).map(({ metadata }) => metadata.name).join("");

    expect(await names({ labelSelector: "tier=web" })).toBe("a");
    expect(await names({ labelSelector: "tier!=web" })).toBe("bc");
    expect(await names({ labelSelector: "tier in (web, db),!test" })).toBe("b");
    expect(await names({ labelSelector: "tier,tier notin (db)" })).toBe("a");
    expect(await names({ fieldSelector: "metadata.name!=b" })).toBe("ac");
    expect(await names({ namespace: "nowhere" })).toBe("");
    expect(await cluster.list({ ...type, labelSelector: `test=${namespace}` })).toMatchObject([type]);
    expect((await errorFrom(names({ labelSelector: "a=b=c" }))).failure).toBe("invalid");
  });

  it("lists more objects than fit on a page", async () => {
    const names = Array.from({ length: 260 }, (_, index) => `item-${1000 + index}`);
    for (const name of names) await f.cluster.apply(f.configMap(name));
    const listed = await f.cluster.list({ apiVersion: "v1", kind: "ConfigMap", namespace: f.namespace });
    expect(listed.map(({ metadata }) => metadata.name)).toEqual(names);
  });

  it("follows a custom kind as its definition comes and goes", async () => {
    expect(await f.cluster.discover(`${f.namespace}.example.com/v1`, "Widget")).toBeUndefined();
    const { definition, apiVersion, group } = await f.defineWidgets();
    expect(await f.cluster.discover(`${group}/v1alpha1`, "Widget")).toBeUndefined();
    expect((await f.cluster.get(refOf(definition)))?.status).toMatchObject({
      conditions: expect.arrayContaining([expect.objectContaining({ type: "Established", status: "True" })]),
    });
    const widget = await f.cluster.apply(f.object(apiVersion, "Widget", "one"));

    await f.cluster.delete(refOf(definition), { uid: identityOf(definition).uid });
    const read = () => f.cluster.get(refOf(widget)).catch((error) => error.failure);
    await expect.poll(read, EVENTUALLY).toBe("unknown-kind");
    expect(await f.cluster.discover(apiVersion, "Widget")).toBeUndefined();
  });
}
