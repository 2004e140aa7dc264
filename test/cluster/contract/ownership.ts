import { expect, it } from "vitest";
import { type Json, valueAt } from "../../../shared/model/json.ts";
import { type KubeObject, refOf } from "../../../shared/model/object.ts";
import { errorFrom, type Fixture, fieldsOwnedBy, managersOf } from "./fixture.ts";

const APPLY = "application/apply-patch+yaml";
const DEPLOYMENT = "/apis/apps/v1/namespaces/NS/deployments/web";
const CONFIG_MAP = "/api/v1/namespaces/NS/configmaps/shared";

const containersOf = (object: KubeObject) => valueAt(object, ["spec", "template", "spec", "containers"]);
const containersPatch = (...containers: Json[]) => ({ spec: { template: { spec: { containers } } } });
const variables = (...names: string[]) => names.map((name) => ({ name, value: name }));

export function ownershipContract(f: Fixture): void {
  it("records the fields that an apply claims", async () => {
    const live = await f.cluster.apply(
      f.deployment({}, { args: ["a"], ports: [{ containerPort: 80 }], resources: {} }),
    );
    expect(managersOf(live)[0]).toMatchObject({ manager: "skysail", operation: "Apply", fieldsType: "FieldsV1" });
    const container = {
      ".": {},
      "f:args": {},
      "f:image": {},
      "f:name": {},
      "f:ports": { 'k:{"containerPort":80,"protocol":"TCP"}': { ".": {}, "f:containerPort": {} } },
      "f:resources": {},
    };
    expect(fieldsOwnedBy("skysail", live)).toEqual({
      "f:spec": {
        "f:selector": {},
        "f:template": {
          "f:metadata": { "f:labels": { "f:app": {} } },
          "f:spec": { "f:containers": { 'k:{"name":"web"}': container } },
        },
      },
    });
  });

  it("removes the fields that an apply stops sending, and keeps those of others", async () => {
    const live = await f.cluster.apply(f.configMap("shared", { a: "1", b: "2" }, { labels: { old: "x" } }));
    await f.cluster.patch(refOf(live), "merge", { data: { foreign: "3" } }, { manager: "editor" });
    const next = await f.cluster.apply(f.configMap("shared", { a: "1" }));
    expect([next.data, next.metadata.labels]).toEqual([{ a: "1", foreign: "3" }, undefined]);
  });

  it("moves a field to whoever edits it, and back with the next apply", async () => {
    const wanted = f.configMap("shared", { a: "1", b: "2" });
    await f.cluster.apply(wanted);
    const edited = await f.cluster.patch(
      refOf(wanted),
      "merge",
      { data: { a: "edited", b: "2" } },
      { manager: "editor" },
    );
    expect(fieldsOwnedBy("skysail", edited)).toEqual({ "f:data": { "f:b": {} } });
    expect(fieldsOwnedBy("editor", edited)).toEqual({ "f:data": { "f:a": {} } });

    const restored = await f.cluster.apply(wanted);
    expect(restored.data).toEqual(wanted.data);
    expect(managersOf(restored)).toMatchObject([{ manager: "skysail", fieldsV1: { "f:data": { "f:a": {} } } }]);
  });

  it("takes a field from its owner when someone removes it", async () => {
    const live = await f.cluster.apply(f.configMap("shared", { a: "1", b: "2" }));
    const edited = await f.cluster.patch(refOf(live), "json", [{ op: "remove", path: "/data/a" }], {
      manager: "editor",
    });
    expect(managersOf(edited).map(({ fieldsV1 }) => fieldsV1)).toEqual([{ "f:data": { "f:b": {} } }]);
  });

  it("leaves our entry alone when others change only their own fields or the status", async () => {
    const live = await f.cluster.apply(f.deployment());
    await f.settled(live);
    const edited = await f.cluster.patch(
      refOf(live),
      "merge",
      { metadata: { labels: { a: "b" } } },
      { manager: "editor" },
    );
    expect(managersOf(edited)[0]).toEqual(managersOf(live)[0]);
    expect(fieldsOwnedBy("editor", edited)).toEqual({ "f:metadata": { "f:labels": { ".": {}, "f:a": {} } } });
  });

  it("makes another applier force a different value, and lets it share an equal one", async () => {
    await f.cluster.apply(f.configMap("shared", { a: "1", b: "2" }));
    const path = `${CONFIG_MAP}?fieldManager=other`;
    expect(await f.call("PATCH", path, f.configMap("shared", { a: "9" }), APPLY)).toMatchObject({
      code: 409,
      body: { details: { causes: [{ reason: "FieldManagerConflict", field: ".data.a" }] } },
    });
    expect((await f.call("PATCH", path, f.configMap("shared", { a: "1" }), APPLY)).code).toBe(200);
    expect((await f.cluster.apply(f.configMap("shared", { b: "2" }))).data).toEqual({ a: "1", b: "2" });
  });

  it("merges keyed lists item by item, and replaces other lists whole", async () => {
    const live = await f.cluster.apply(f.deployment({}, { env: variables("A", "B"), args: ["x", "y"] }));
    const patch = containersPatch({ name: "web", env: variables("F"), args: ["z"] }, { name: "proxy", image: "proxy" });
    await f.cluster.patch(refOf(live), "strategic", patch, { manager: "injector" });
    const next = await f.cluster.apply(f.deployment({}, { env: variables("C", "A"), args: ["x"] }));
    expect(containersOf(next)).toMatchObject([{ name: "web", args: ["x"] }, { name: "proxy" }]);
    expect(valueAt(containersOf(next), [0, "env"])).toEqual(variables("F", "C", "A"));
  });

  it("follows the order in which an apply lists its items", async () => {
    await f.cluster.apply(f.deployment({}, { env: variables("A", "B", "C") }));
    const next = await f.cluster.apply(f.deployment({}, { env: variables("C", "D", "A") }));
    expect(valueAt(containersOf(next), [0, "env"])).toEqual(variables("C", "D", "A"));
  });

  it("removes a dropped item even though someone has edited a field of it", async () => {
    const live = await f.cluster.apply(f.deployment({}, { env: variables("A", "B") }));
    const patch = containersPatch({ name: "web", env: [{ name: "B", value: "edited" }] });
    await f.cluster.patch(refOf(live), "strategic", patch, { manager: "editor" });
    const next = await f.cluster.apply(f.deployment({}, { env: variables("A") }));
    expect(valueAt(containersOf(next), [0, "env"])).toEqual(variables("A"));
  });

  it("replaces a variable's value with a reference", async () => {
    await f.cluster.apply(f.deployment({}, { env: variables("A") }));
    const env = [{ name: "A", valueFrom: { secretKeyRef: { name: "login", key: "a" } } }];
    expect(valueAt(containersOf(await f.cluster.apply(f.deployment({}, { env }))), [0, "env"])).toEqual(env);
  });

  it("resets dropped replicas to 1, unless an autoscaler has taken them", async () => {
    await f.cluster.apply(f.deployment({ replicas: 3 }));
    expect((await f.cluster.apply(f.deployment())).spec).toMatchObject({ replicas: 1 });

    await f.cluster.apply(f.deployment({ replicas: 3 }));
    const scale = await f.call("PATCH", `${DEPLOYMENT}/scale?fieldManager=autoscaler`, { spec: { replicas: 7 } });
    expect(scale.body).toMatchObject({ kind: "Scale", spec: { replicas: 7 } });
    const live = await f.cluster.apply(f.deployment());
    expect(live.spec).toMatchObject({ replicas: 7 });
    expect(managersOf(live).find(({ manager }) => manager === "autoscaler")).toMatchObject({
      subresource: "scale",
      fieldsV1: { "f:spec": { "f:replicas": {} } },
    });
  });

  it("hands fields over when managedFields is rewritten", async () => {
    await f.call("POST", "/api/v1/namespaces/NS/configmaps", f.configMap("shared", { a: "1", b: "2" }));
    const wanted = f.configMap("shared", { a: "1" });
    await f.cluster.patch(refOf(wanted), "json", [
      { op: "replace", path: "/metadata/managedFields/0/manager", value: "skysail" },
      { op: "replace", path: "/metadata/managedFields/0/operation", value: "Apply" },
    ]);
    expect((await f.cluster.apply(wanted)).data).toEqual({ a: "1" });
  });

  it("patches in three ways, and says when there is nothing to patch", async () => {
    const ref = refOf(await f.cluster.apply(f.deployment({}, { env: variables("A", "B") })));
    const dropA = containersPatch({ name: "web", env: [{ name: "A", $patch: "delete" }] });
    const strategic = await f.cluster.patch(ref, "strategic", dropA);
    expect(containersOf(strategic)).toMatchObject([{ image: "web:1", env: variables("B") }]);
    const merged = await f.cluster.patch(ref, "merge", containersPatch({ name: "only", image: "only" }));
    expect(containersOf(merged)).toMatchObject([{ name: "only" }]);

    const stale = { metadata: { resourceVersion: strategic.metadata.resourceVersion }, spec: { replicas: 2 } };
    const guard = [{ op: "test", path: "/spec/replicas", value: 9 }];
    expect((await errorFrom(f.cluster.patch(ref, "merge", stale))).failure).toBe("conflict");
    expect((await errorFrom(f.cluster.patch(ref, "json", guard))).failure).toBe("invalid");
    expect((await errorFrom(f.cluster.patch({ ...ref, name: "absent" }, "merge", {}))).failure).toBe("not-found");
  });
}
