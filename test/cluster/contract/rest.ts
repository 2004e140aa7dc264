import { expect, it } from "vitest";
import { type JsonObject, valueAt } from "../../../shared/model/json.ts";
import type { Fixture } from "./fixture.ts";

const CONFIG_MAPS = "/api/v1/namespaces/NS/configmaps";
const BUDGET = "/apis/policy/v1/namespaces/NS/poddisruptionbudgets/web";

/** The verbs that Skysail does not use, but that people and tests use on what it delivers. */
export function restContract(f: Fixture): void {
  const failure = (code: number, reason: string) => ({
    code,
    body: { kind: "Status", status: "Failure", code, reason },
  });

  it("creates once with POST, and replaces with PUT unless the version is stale", async () => {
    const created = await f.call("POST", CONFIG_MAPS, f.configMap("one", { a: "1" }));
    expect(created.code).toBe(201);
    expect(await f.call("POST", CONFIG_MAPS, f.configMap("one"))).toMatchObject(failure(409, "AlreadyExists"));
    const edited = { ...(created.body as JsonObject), data: { b: "2" } };
    expect(valueAt(await f.call("PUT", `${CONFIG_MAPS}/one`, edited), ["body", "data"])).toEqual({ b: "2" });
    expect(await f.call("PUT", `${CONFIG_MAPS}/one`, edited)).toMatchObject(failure(409, "Conflict"));
    expect(await f.call("PUT", `${CONFIG_MAPS}/two`, f.configMap("two"))).toMatchObject(failure(404, "NotFound"));
    expect(await f.call("PUT", `${CONFIG_MAPS}/one`, f.configMap("two"))).toMatchObject(failure(400, "BadRequest"));
    expect(await f.call("POST", CONFIG_MAPS, "{")).toMatchObject(failure(400, "BadRequest"));
  });

  it("reads YAML, generates names, and encodes stringData", async () => {
    const yaml = "apiVersion: v1\nkind: Secret\nmetadata:\n  generateName: login-\nstringData:\n  user: ada\n";
    expect((await f.call("POST", "/api/v1/namespaces/NS/secrets", yaml, "application/yaml")).body).toMatchObject({
      metadata: { name: expect.stringMatching(/^login-\w{5}$/), namespace: f.namespace },
      data: { user: btoa("ada") },
    });
  });

  it("writes the status only through its subresource, and nothing else there", async () => {
    // No controller looks after a disruption budget here, so its status is the test's to write.
    const spec = { minAvailable: 2, selector: {} };
    await f.cluster.apply(f.object("policy/v1", "PodDisruptionBudget", "web", { spec }));
    const patch = (count: number) => ({ spec: { minAvailable: count }, status: { expectedPods: count } });
    await f.call("PATCH", `${BUDGET}/status`, patch(5));
    const live = await f.call("PATCH", BUDGET, patch(2));
    expect(live.body).toMatchObject({ metadata: { generation: 1 }, status: { expectedPods: 5 } });
  });

  it("pages a list by limit and continue", async () => {
    for (const name of ["c", "a", "b"]) await f.cluster.apply(f.configMap(name));
    const first = await f.call("GET", `${CONFIG_MAPS}?limit=2`);
    expect(first.body).toMatchObject({ items: [{ metadata: { name: "a" } }, { metadata: { name: "b" } }] });
    const token = valueAt(first.body, ["metadata", "continue"]);
    const second = await f.call("GET", `${CONFIG_MAPS}?limit=2&continue=${token}`);
    expect(second.body).toMatchObject({ kind: "ConfigMapList", items: [{ metadata: { name: "c" } }] });
    expect(valueAt(second.body, ["metadata", "continue"])).toBeUndefined();
  });

  it("deletes nothing in a dry run", async () => {
    await f.cluster.apply(f.configMap("one"));
    expect((await f.call("DELETE", `${CONFIG_MAPS}/one?dryRun=All`)).code).toBe(200);
    expect((await f.call("GET", `${CONFIG_MAPS}/one`)).code).toBe(200);
  });
}
