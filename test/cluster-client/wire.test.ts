import { describe, expect, it } from "vitest";
import { asApplied } from "../../shared/cluster/manifest.ts";
import { refOf } from "../../shared/model/object.ts";
import { errorFrom } from "../cluster/contract/fixture.ts";
import { type Answer, json, page, status, stubCluster } from "./stub.ts";

const echo: Answer = (response, { body }) => response.end(body);
const CONFIG_MAP = { apiVersion: "v1", kind: "ConfigMap", metadata: { name: "one", namespace: "team" } };
const SECRET = { ...CONFIG_MAP, kind: "Secret" };

describe("what is sent", () => {
  it("is the object as written, in a forced apply", async () => {
    const { cluster, requests } = await stubCluster([echo]);
    const spec = { ingress: [{ from: [{ podSelector: {} }] }], unknown: { default: 9007199254740993n } };
    const policy = { ...CONFIG_MAP, apiVersion: "networking.k8s.io/v1", kind: "NetworkPolicy", spec };
    expect(await cluster.apply(policy)).toEqual(policy);
    expect(requests).toMatchObject([
      {
        method: "PATCH",
        url: "/apis/networking.k8s.io/v1/namespaces/team/networkpolicies/one?fieldManager=skysail&force=true",
        headers: { "content-type": "application/apply-patch+yaml", authorization: "Bearer stub-token" },
        body:
          '{"apiVersion":"networking.k8s.io/v1","kind":"NetworkPolicy","metadata":{"name":"one","namespace":"team"},' +
          '"spec":{"ingress":[{"from":[{"podSelector":{}}]}],"unknown":{"default":9007199254740993}}}',
      },
    ]);
  });

  it("goes under the server's path prefix, with the name escaped and no namespace for a cluster-scoped kind", async () => {
    const { cluster, requests } = await stubCluster([echo], { prefix: "/k8s/c-1" });
    const metadata = { name: "My:Role?x", namespace: "team" };
    await cluster.apply({ apiVersion: "rbac.authorization.k8s.io/v1", kind: "ClusterRole", metadata });
    expect(requests[0]?.url).toMatch(/^\/k8s\/c-1\/apis\/rbac[^/]*\/v1\/clusterroles\/My%3ARole%3Fx\?field/);
    expect(requests[0]?.body).not.toContain("team");
    expect(metadata.namespace).toBe("team");
  });

  it("is a background delete with its preconditions", async () => {
    const { cluster, requests } = await stubCluster([json(200, { kind: "Status", status: "Success" })]);
    await cluster.delete(refOf(CONFIG_MAP), { uid: "u1", resourceVersion: "7" });
    expect(requests[0]?.body).toBe(
      '{"propagationPolicy":"Background","preconditions":{"uid":"u1","resourceVersion":"7"}}',
    );
  });

  it("travels over one connection", async () => {
    const { cluster, requests } = await stubCluster([echo]);
    for (let count = 0; count < 3; count++) await cluster.apply(CONFIG_MAP);
    expect(new Set(requests.map(({ clientPort }) => clientPort)).size).toBe(1);
  });

  it.each(["", ".", "..", "a/b", "../secrets/x", "%2e%2e", "a\nb", "\ud800"])(
    "is nothing for the name %j",
    async (bad) => {
      const { cluster, requests } = await stubCluster([echo]);
      for (const ref of [{ name: bad }, { namespace: bad }].map((part) => ({ ...refOf(CONFIG_MAP), ...part }))) {
        expect((await errorFrom(cluster.get(ref))).failure).toBe("invalid");
        expect((await errorFrom(cluster.delete(ref, { uid: "u1" }))).failure).toBe("invalid");
      }
      expect(requests).toEqual([]);
    },
  );

  it.each(["", "ada ", "a\r\nb"])("is nothing when asked to impersonate %j", async (name) => {
    const { cluster, requests } = await stubCluster([echo]);
    expect((await errorFrom(cluster.as({ user: name, groups: [] }).apply(CONFIG_MAP))).failure).toBe("denied");
    expect((await errorFrom(cluster.as({ user: "ada", groups: [name] }).apply(CONFIG_MAP))).failure).toBe("denied");
    expect(requests).toEqual([]);
  });

  it("is a bounded request for a log", async () => {
    const { cluster, requests } = await stubCluster([page(200, "text/plain", "started\n")]);
    expect(await cluster.logs({ namespace: "team", pod: "web", container: "app", tailLines: 0 })).toBe("started\n");
    expect(requests[0]?.url).toBe("/api/v1/namespaces/team/pods/web/log?container=app&tailLines=0&limitBytes=1048576");
  });

  it("is nothing for a delete without a uid", async () => {
    const { cluster, requests } = await stubCluster([echo]);
    expect((await errorFrom(cluster.delete(refOf(CONFIG_MAP), { uid: "" }))).failure).toBe("invalid");
    expect(requests).toEqual([]);
  });
});

it("reads the minor version that EKS reports", async () => {
  const { cluster } = await stubCluster([json(200, { major: "1", minor: "31+", gitVersion: "v1.31.4-eks-2d5f260" })]);
  expect(await cluster.version()).toMatchObject({ major: "1", minor: 31 });
});

it.each([
  ["a build with no tag", { major: "1", minor: "37", gitVersion: "v0.0.0-master+$Format:%H$" }],
  ["a build with only a tag", { major: "", minor: "", gitVersion: "v1.37.2" }],
])("reads the version of %s", async (_name, version) => {
  const { cluster } = await stubCluster([json(200, version)]);
  expect(await cluster.version()).toMatchObject({ major: "1", minor: 37 });
});

describe("asApplied", () => {
  it("drops what the server sets, and leaves its argument alone", () => {
    const metadata = { ...CONFIG_MAP.metadata, uid: "u", resourceVersion: "3", managedFields: [], generation: 1 };
    const exported = { ...CONFIG_MAP, metadata, status: {}, stringData: { a: "b" } };
    const before = structuredClone(exported);
    expect(asApplied(exported)).toEqual({ ...CONFIG_MAP, stringData: { a: "b" } });
    expect(exported).toEqual(before);
  });

  it("lets a Secret's stringData override its data", () => {
    const secret = { ...SECRET, data: { a: "b2xk", b: "a2VwdA==" }, stringData: { a: "né", empty: null } };
    expect(asApplied(secret)).toEqual({ ...SECRET, data: { a: "bsOp", b: "a2VwdA==", empty: "" } });
  });
});

describe("an error about a Secret", () => {
  const stringData = { password: 'hunter"22\\', pin: "42", key: "first-line\nsecond-line" };

  it("masks the values that a webhook repeats, in any encoding", async () => {
    const values = Object.values(stringData);
    const quoted = [...values, ...values.map(btoa), ...values.map((value) => JSON.stringify(value)), "second-line"];
    const { cluster } = await stubCluster([
      status(400, { message: `webhook denied: ${quoted.join(" ")} (rule 1420)` }),
    ]);
    const { message } = await errorFrom(cluster.apply({ ...SECRET, stringData }));
    expect(message).toMatch(/^cluster "stub": cannot apply Secret team\/one: webhook denied: [*" ]+\(rule 1420\)$/);
  });

  it("does not quote a proxy's page", async () => {
    const { cluster } = await stubCluster([page(400, "text/html", "<p>blocked: something-derived</p>")]);
    expect((await errorFrom(cluster.apply({ ...SECRET, stringData }))).message).not.toContain("derived");
  });
});
