import { expect, it } from "vitest";
import { type JsonObject, valueAt } from "../../../shared/model/json.ts";
import { type KubeObject, refOf } from "../../../shared/model/object.ts";
import { errorFrom, type Fixture, identityOf } from "./fixture.ts";

const RBAC = "rbac.authorization.k8s.io/v1";
const CLAIM = { accessModes: ["ReadWriteOnce"], resources: { requests: { storage: "1Gi" } } };

export function applyContract(f: Fixture): void {
  const service = (spec: JsonObject = { ports: [{ port: 80 }] }) => f.object("v1", "Service", "web", { spec });
  const secret = (fields: JsonObject) => f.object("v1", "Secret", "login", fields);

  it("changes nothing when the same object is applied again", async () => {
    for (const object of [f.configMap("one", { a: "1" }), f.deployment(), service(), f.job()]) {
      const first = await f.settled(await f.cluster.apply(object));
      expect(await f.cluster.apply(object)).toEqual(first);
    }
  });

  it("raises the generation for a new spec, and not for a label", async () => {
    expect((await f.cluster.apply(f.deployment())).metadata.generation).toBe(1);
    const scaled = f.deployment({ replicas: 2 });
    expect((await f.cluster.apply(scaled)).metadata.generation).toBe(2);
    scaled.metadata.labels = { a: "b" };
    expect((await f.cluster.apply(scaled)).metadata.generation).toBe(2);
  });

  it("stores a NetworkPolicy's sources", async () => {
    const spec = { podSelector: {}, ingress: [{ from: [{ podSelector: { matchLabels: { app: "gate" } } }] }] };
    const policy = f.object("networking.k8s.io/v1", "NetworkPolicy", "gate", { spec });
    expect((await f.cluster.apply(policy)).spec).toMatchObject(spec);
    const { text } = await f.call("GET", "/apis/networking.k8s.io/v1/namespaces/NS/networkpolicies/gate");
    expect(text).toContain('"ingress":[{"from":[{"podSelector":{"matchLabels":{"app":"gate"}}}]}]');
  });

  it("keeps the case and punctuation of a name, and drops the namespace of a cluster-scoped kind", async () => {
    const name = `Team:My Role?#é-${f.namespace}`;
    const live = await f.cluster.apply(f.object(RBAC, "ClusterRole", name));
    expect([live.metadata.name, live.metadata.namespace]).toEqual([name, undefined]);
    expect((await f.call("GET", `/apis/${RBAC}/clusterroles/${encodeURIComponent(name)}`)).code).toBe(200);
    expect(await f.cluster.get({ ...refOf(live), name: name.toLowerCase() })).toBeUndefined();
  });

  it("keeps large integers, and text that looks like something else", async () => {
    const { apiVersion } = await f.defineWidgets();
    const spec = { id: 9007199254740993n, texts: ["0123456", "1.10", "1234e56", "yes", "null", "a\n\tb 😀 <&>"] };
    const widget = f.object(apiVersion, "Widget", "big", { spec });
    expect((await f.cluster.apply(widget)).spec).toEqual(spec);
    expect((await f.cluster.list(refOf(widget)))[0]?.spec).toEqual(spec);
    expect((await f.call("GET", `/apis/${apiVersion}/namespaces/NS/widgets/big`)).text).toContain(":9007199254740993");
  });

  it("keeps control characters and line separators in text", async () => {
    const data = { text: "a\u007fb\u0085c\u009fd\u2028 e\u2029f\ufeffg\ufffeh\u0000i\u001b" };
    expect((await f.cluster.apply(f.configMap("odd", data))).data).toEqual(data);
  });

  it("creates and updates a 900 KB ConfigMap, and refuses one over the limit", async () => {
    for (const letter of "ab") {
      const data = { big: letter.repeat(900_000) };
      expect((await f.cluster.apply(f.configMap("big", data))).data).toEqual(data);
    }
    for (const size of [1_100_000, 3_200_000]) {
      expect((await errorFrom(f.cluster.apply(f.configMap("big", { big: "c".repeat(size) })))).failure).toBe("invalid");
    }
  });

  it("applies an object that was exported from a cluster", async () => {
    const exported = await f.cluster.apply(f.deployment());
    const copy = await f.cluster.apply({ ...exported, metadata: { ...exported.metadata, name: "copy" } });
    expect(copy.metadata.uid).not.toBe(exported.metadata.uid);
  });

  it("creates under the precondition `absent`, and never touches a live object under it", async () => {
    const objects = [
      f.configMap("once"),
      f.deployment(),
      service(),
      f.job(),
      secret({ stringData: { a: "1" } }),
      f.object("v1", "ServiceAccount", "once"),
      f.object("v1", "PersistentVolumeClaim", "once", { spec: CLAIM }),
      f.object(RBAC, "Role", "once"),
      f.object("v1", "Namespace", `${f.namespace}-once`),
      f.object((await f.defineWidgets()).apiVersion, "Widget", "once"),
    ];
    for (const object of objects) {
      await f.cluster.apply(object, { precondition: "absent", dryRun: true });
      expect(await f.cluster.get(refOf(object))).toBeUndefined();
      const created = await f.settled(await f.cluster.apply(object, { precondition: "absent" }));
      const changed = { ...object, metadata: { ...object.metadata, labels: { taken: "over" } } };
      for (const [again, dryRun] of [
        [object, false],
        [changed, false],
        [changed, true],
      ] as const) {
        expect((await errorFrom(f.cluster.apply(again, { precondition: "absent", dryRun }))).failure).toBe("conflict");
      }
      expect(await f.cluster.get(refOf(object))).toEqual(created);
    }
  });

  it("compares and swaps on uid and resourceVersion", async () => {
    const write = (value: string, precondition: ReturnType<typeof identityOf>) =>
      f.cluster.apply(f.configMap("swap", { value }), { precondition });
    const first = await f.cluster.apply(f.configMap("swap"));
    const second = await write("2", identityOf(first));
    expect((await errorFrom(write("3", identityOf(first)))).failure).toBe("conflict");
    expect((await errorFrom(write("3", { ...identityOf(second), uid: "other" }))).failure).toBe("conflict");

    await f.cluster.delete(refOf(second), identityOf(second));
    expect((await errorFrom(write("3", identityOf(second)))).failure).toBe("conflict");
    expect(await f.cluster.get(refOf(second))).toBeUndefined();
    await f.cluster.apply(f.configMap("swap"));
    expect((await errorFrom(write("3", identityOf(second)))).failure).toBe("conflict");
  });

  it("shows the result of a dry run and stores nothing", async () => {
    const live = await f.cluster.apply(f.configMap("dry", { a: "1" }));
    const preview = await f.cluster.apply(f.configMap("dry", { b: "2" }), { dryRun: true });
    expect([preview.data, identityOf(preview)]).toEqual([{ b: "2" }, identityOf(live)]);
    expect(await f.cluster.get(refOf(live))).toEqual(live);
  });

  it("tells a missing namespace from an unknown kind", async () => {
    const lost = await errorFrom(f.cluster.apply(f.configMap("lost", {}, { namespace: "nowhere" })));
    expect(lost.failure).toBe("not-found");
    expect(lost.message).toMatch(/"test".*ConfigMap nowhere\/lost.*namespaces "nowhere" not found/);
    expect((await errorFrom(f.cluster.apply(f.object("apps/v2", "Deployment", "web")))).failure).toBe("unknown-kind");
  });

  it.each<[string, () => KubeObject, RegExp]>([
    ["a Service without ports", () => service({}), /spec\.ports/],
    ["a name in capitals", () => f.configMap("Loud"), /metadata\.name/],
    ["a label with a slash", () => f.configMap("a", {}, { labels: { branch: "feature/x" } }), /metadata\.labels/],
    ["a number among a ConfigMap's data", () => f.configMap("a", { port: 80 }), /data\.port/],
    ["a container without an image", () => f.deployment({}, { image: undefined }), /containers\[0\]\.image/],
    [
      "two ports of one name",
      () => f.deployment({}, { ports: [80, 81].map((containerPort) => ({ name: "http", containerPort })) }),
      /ports\[1\]\.name: Duplicate/,
    ],
    [
      "a probe with two handlers",
      () => f.deployment({}, { livenessProbe: { httpGet: { port: 80 }, tcpSocket: { port: 80 } } }),
      /livenessProbe\.tcpSocket: Forbidden/,
    ],
    [
      "a mount of no volume",
      () => f.deployment({}, { volumeMounts: [{ name: "data", mountPath: "/data" }] }),
      /volumeMounts\[0\]\.name: Not found/,
    ],
    ["a Secret that is not base64", () => secret({ data: { key: "not base64!" } }), /base64/],
  ])("refuses %s as invalid", async (_, build, cause) => {
    const error = await errorFrom(f.cluster.apply(build()));
    expect(error.message).toMatch(cause);
    expect(error.failure).toBe("invalid");
  });

  it("names the immutable field that an edit touches", async () => {
    const selector = { matchExpressions: [{ key: "app", operator: "Exists" }] };
    for (const [before, after, field] of [
      [f.job("task:1"), f.job("task:2"), /spec\.template.*immutable/s],
      [f.deployment(), f.deployment({ selector }), /spec\.selector.*immutable/s],
    ] as const) {
      await f.cluster.apply(before);
      expect(await errorFrom(f.cluster.apply(after))).toMatchObject({
        failure: "invalid",
        message: expect.stringMatching(field),
      });
    }
  });

  it("removes a key that is dropped from a Secret's stringData", async () => {
    await f.cluster.apply(secret({ stringData: { user: "ada", password: "pä55" } }));
    const live = await f.cluster.apply(secret({ stringData: { user: "ada" } }));
    expect([live.data, live.stringData, live.type]).toEqual([{ user: btoa("ada") }, undefined, "Opaque"]);
  });

  it("keeps Secret values out of errors", async () => {
    const marker = "marker-7f3a9c";
    const live = await f.cluster.apply(secret({ stringData: { key: marker }, immutable: true }));
    for (const call of [
      () => f.cluster.apply(secret({ stringData: { key: `${marker}-new` }, immutable: true })),
      () => f.cluster.apply(secret({ stringData: { key: { nested: marker } } })),
      () => f.cluster.apply(secret({ stringData: { key: 73190044 } })),
      () => f.cluster.apply(secret({ stringData: marker })),
      () => f.cluster.apply(secret({ data: { key: marker } })),
      () => f.cluster.patch(refOf(live), "merge", { data: { other: "not base64!" } }),
      () => f.cluster.patch(refOf(live), "strategic", { data: [marker] }),
      () => f.cluster.patch(refOf(live), "json", [{ op: "add", path: "/data/other", value: 73190044 }]),
      () => f.cluster.patch(refOf(live), "json", [{ op: "test", path: "/data/key", value: marker }]),
    ]) {
      const { failure, message } = await errorFrom(call());
      expect(message).not.toMatch(new RegExp(`${marker}|${btoa(marker).slice(0, 12)}|73190044`));
      expect(failure, message).toBe("invalid");
    }
  });

  it("gives a Service an address and keeps it", async () => {
    const address = valueAt(await f.cluster.apply(service()), ["spec", "clusterIP"]);
    expect(address).toMatch(/^10\./);
    expect((await f.cluster.apply(service({ ports: [{ port: 81 }] }))).spec).toMatchObject({
      clusterIP: address,
      type: "ClusterIP",
      ports: [{ port: 81, targetPort: 81, protocol: "TCP" }],
    });
  });

  it("shows one autoscaler at both versions", async () => {
    const scaleTargetRef = { apiVersion: "apps/v1", kind: "Deployment", name: "web" };
    const spec = { scaleTargetRef, maxReplicas: 3, targetCPUUtilizationPercentage: 60 };
    const live = await f.cluster.apply(f.object("autoscaling/v1", "HorizontalPodAutoscaler", "web", { spec }));
    expect(await f.cluster.get({ ...refOf(live), apiVersion: "autoscaling/v2" })).toMatchObject({
      apiVersion: "autoscaling/v2",
      metadata: { uid: live.metadata.uid },
      spec: { metrics: [{ resource: { name: "cpu", target: { averageUtilization: 60 } } }] },
    });
  });
}
