import { describe, expect, test } from "vitest";
import { type Json, type JsonObject, valueAt } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { application, configMap, objects, policy } from "../../support/applications.ts";
import { proxyCluster } from "../../support/cluster-proxy.ts";
import { crd, service, workload } from "../../support/manifests.ts";
import { startWorld, type World, type WorldOptions } from "../../support/world.ts";

const POD = ["spec", "template", "spec"];
const CONTAINER = [...POD, "containers", 0];

const deployment = (container: JsonObject, pod: JsonObject = {}, spec: JsonObject = {}) =>
  workload("Deployment", { container, pod, spec });
const inPod = (pod: JsonObject) => ({ spec: { template: { spec: pod } } });
const inContainer = (container: JsonObject, pod: JsonObject = {}) =>
  inPod({ containers: [{ name: "main", image: "shop:1", ...container }], ...pod });
const release = (list: KubeObject[], policies?: object[]) =>
  application("app", { components: [objects("all", ...list)], policies });
const typeOf = ({ apiVersion, kind }: KubeObject) => `${apiVersion}:${kind}`;
const liveOf = (world: World, object: KubeObject) => world.kube().get(typeOf(object), object.metadata.name);
const stamped = (object: KubeObject, stamp: string) => ({
  ...object,
  metadata: { ...object.metadata, annotations: { ...object.metadata.annotations, stamp } },
});

async function deliver(world: World, list: KubeObject[], policies?: object[]): Promise<void> {
  await world.up(release(list, policies));
  const { phase, message } = (await world.steps("app")).all ?? {};
  expect([phase, message ?? ""]).toEqual(["succeeded", ""]);
}

/** Makes re-sync look closely at an object, and holds that it finds nothing to do. */
async function expectAtRest(world: World, object: KubeObject): Promise<void> {
  const proxy = await proxyCluster(world);
  const before = (await world.status("app")).skysail.drift;
  await world.kube().edit(typeOf(object), object.metadata.name, { metadata: { labels: { looked: "at" } } });
  await world.resync();
  expect(proxy.writes()).toEqual([]);
  expect((await world.status("app")).skysail.drift).toEqual(before);
  expect((await world.cli(["live-diff", "app", "-n", world.namespace])).stdout).not.toMatch(/^[+-]/m);
}

const fromMap = { valueFrom: { configMapKeyRef: { name: "settings", key: "mode", optional: true } } };
const http = { httpGet: { path: "/", port: 80 } };
const scratch = { volumeMounts: [{ name: "data", mountPath: "/data" }] };

/** The manifest, a merge patch by hand, where to look, and what is there once the manifest has had its way. */
const HAND_EDITS: [string, KubeObject, Json, (string | number)[], unknown][] = [
  [
    "a Service's named port",
    service("web", { ports: [{ name: "http", port: 80 }] }),
    {
      spec: {
        ports: [
          { name: "http", port: 8081 },
          { name: "theirs", port: 9 },
        ],
      },
    },
    ["spec", "ports"],
    expect.toSatisfy(
      (ports: JsonObject[]) =>
        ports
          .map(({ port }) => port)
          .toSorted()
          .join() === "80,9",
    ),
  ],
  [
    "a Service's only port",
    service("web", { ports: [{ port: 80 }] }),
    { spec: { ports: [{ port: 8081 }] } },
    ["spec", "ports"],
    [{ port: 80, protocol: "TCP", targetPort: 80 }],
  ],
  [
    "the port of a fixed nodePort",
    service("web", { type: "NodePort", ports: [{ name: "http", port: 80, nodePort: 30010 }] }),
    { spec: { ports: [{ name: "web", port: 8081, nodePort: 30010 }] } },
    ["spec", "ports"],
    [{ name: "http", port: 80, protocol: "TCP", targetPort: 80, nodePort: 30010 }],
  ],
  [
    "a Service's type",
    service("web", { type: "ClusterIP", ports: [{ port: 80 }] }),
    { spec: { type: "LoadBalancer", loadBalancerSourceRanges: ["10.0.0.0/8"], publishNotReadyAddresses: true } },
    ["spec"],
    expect.toSatisfy(
      (spec) => spec.type === "ClusterIP" && !spec.loadBalancerSourceRanges && spec.publishNotReadyAddresses,
    ),
  ],
  [
    "valueFrom to value",
    deployment({ env: [{ name: "MODE", ...fromMap }] }),
    inContainer({
      env: [
        { name: "MODE", value: "debug" },
        { name: "THEIRS", value: "1" },
      ],
    }),
    [...CONTAINER, "env"],
    [
      { name: "MODE", ...fromMap },
      { name: "THEIRS", value: "1" },
    ],
  ],
  [
    "value to valueFrom",
    deployment({ env: [{ name: "MODE", value: "live" }] }),
    inContainer({ env: [{ name: "MODE", ...fromMap }] }),
    [...CONTAINER, "env"],
    [{ name: "MODE", value: "live" }],
  ],
  [
    "an empty value to valueFrom",
    deployment({ env: [{ name: "MODE", value: "" }] }),
    inContainer({ env: [{ name: "MODE", ...fromMap }] }),
    [...CONTAINER, "env", 0, "valueFrom"],
    undefined,
  ],
  [
    "a probe's handler",
    deployment({ livenessProbe: http }),
    inContainer({ livenessProbe: { tcpSocket: { port: 80 }, timeoutSeconds: 7 } }),
    [...CONTAINER, "livenessProbe"],
    expect.toSatisfy((probe) => probe.httpGet && !probe.tcpSocket && probe.timeoutSeconds === 7),
  ],
  [
    "a volume's source",
    deployment(scratch, { volumes: [{ name: "data", emptyDir: {} }] }),
    inPod({ volumes: [{ name: "data", hostPath: { path: "/srv" } }] }),
    [...POD, "volumes"],
    [{ name: "data", emptyDir: {} }],
  ],
  [
    "a strategy",
    deployment({}, {}, { strategy: { type: "Recreate" } }),
    { spec: { strategy: { type: "RollingUpdate", rollingUpdate: { maxSurge: 2 } } } },
    ["spec", "strategy"],
    { type: "Recreate" },
  ],
];

/** Objects reach their manifests from whatever state people, controllers and the server's defaults have left. */
export function convergenceSuite(options: WorldOptions): void {
  describe("what contradicts a manifest", () => {
    test.each(HAND_EDITS)("%s, edited by hand, is put back by re-sync and by a release", async (...row) => {
      const [, manifest, edit, path, expected] = row;
      const world = await startWorld(options);
      await deliver(world, [manifest]);
      const { uid } = (await liveOf(world, manifest))?.metadata ?? {};
      for (const mend of [() => world.resync(), () => deliver(world, [stamped(manifest, "next")])]) {
        await world.kube().edit(manifest.kind, "web", edit);
        await mend();
        expect(valueAt(await liveOf(world, manifest), path)).toEqual(expected);
      }
      expect((await liveOf(world, manifest))?.metadata.uid).toBe(uid);
      expect((await world.status("app")).skysail.drift).toMatchObject([{ action: "repaired" }]);
      await expectAtRest(world, manifest);
    });

    test.each([
      ["Deployment", "strategy", "Recreate"],
      ["StatefulSet", "updateStrategy", "OnDelete"],
    ])("the server's default goes when a %s's %s becomes %s", async (kind, field, type) => {
      const world = await startWorld(options);
      await deliver(world, [workload(kind)]);
      await deliver(world, [workload(kind, { spec: { [field]: { type } } })]);
      expect(valueAt(await world.kube().get(kind, "web"), ["spec", field])).toEqual({ type });
      await deliver(world, [workload(kind)]);
      expect(valueAt(await world.kube().get(kind, "web"), ["spec", field, "type"])).toBe("RollingUpdate");
    });

    test("the pods change once, and what was written on the way is dropped by a later release", async () => {
      const world = await startWorld(options);
      await deliver(world, [deployment({ livenessProbe: http })]);
      await world.kube().edit("Deployment", "web", inContainer({ livenessProbe: { tcpSocket: { port: 80 } } }));
      const generation = async () => Number((await world.kube().get("Deployment", "web"))?.metadata.generation);
      const before = await generation();
      await deliver(world, [deployment({ livenessProbe: http, image: "shop:2", workingDir: "/srv" })]);
      expect(await generation()).toBe(before + 1);
      await deliver(world, [deployment({})]);
      const container = valueAt(await world.kube().get("Deployment", "web"), CONTAINER);
      expect([valueAt(container, ["livenessProbe"]), valueAt(container, ["workingDir"])]).toEqual([
        undefined,
        undefined,
      ]);
    });

    test("someone's sidecar loses only the mount of a volume that a release removes", async () => {
      const world = await startWorld(options);
      await deliver(world, [deployment({}, { volumes: [{ name: "data", emptyDir: {} }] })]);
      const sidecar = { name: "sidecar", image: "proxy:1", env: [{ name: "A", value: "1" }] };
      const containers = [
        { name: "main", image: "shop:1" },
        { ...sidecar, ...scratch },
      ];
      await world.kube().edit("Deployment", "web", inPod({ containers }));
      await deliver(world, [deployment({})]);
      const left = valueAt(await world.kube().get("Deployment", "web"), [...POD, "containers", 1]);
      expect([left, valueAt(left, ["volumeMounts"])]).toEqual([expect.objectContaining(sidecar), undefined]);
    });

    test("a manifest that is invalid by itself fails, and takes nothing from others", async () => {
      const world = await startWorld(options);
      await deliver(world, [deployment({})]);
      await world.kube().edit("Deployment", "web", inContainer({ env: [{ name: "THEIRS", value: "1" }] }));
      const before = (await world.kube().get("Deployment", "web"))?.spec;
      await world.up(release([deployment({ livenessProbe: { ...http, tcpSocket: { port: 80 } } })]));
      expect((await world.steps("app")).all).toMatchObject({
        phase: "failed",
        message: expect.stringMatching(/livenessProbe.*more than 1 handler/),
      });
      expect((await world.kube().get("Deployment", "web"))?.spec).toEqual(before);
    });

    test("an edit that is made while the contradiction is looked for is not overwritten", async () => {
      const world = await startWorld(options);
      await deliver(world, [service("web", { ports: [{ name: "http", port: 80 }] })]);
      const edit = (...ports: JsonObject[]) => world.kube().edit("Service", "web", { spec: { ports } });
      const proxy = await proxyCluster(world);
      await edit({ name: "http", port: 8081 });
      let meanwhile: Promise<unknown> | undefined;
      proxy.rule = async ({ url = "" }) => {
        if (url.includes("interim") && url.includes("dryRun"))
          meanwhile ??= edit({ name: "http", port: 8081 }, { name: "late", port: 9 });
        await meanwhile;
        return "pass" as const;
      };
      await deliver(world, [stamped(service("web", { ports: [{ name: "http", port: 80 }] }), "next")]);
      const ports = valueAt(await world.kube().get("Service", "web"), ["spec", "ports"]) as JsonObject[];
      expect(ports.map(({ name, port }) => `${name}:${port}`).toSorted()).toEqual(["http:80", "late:9"]);
    });
  });

  describe("list keys that repeat", () => {
    const ports = ["http", "metrics"].map((name) => ({ name, containerPort: 80, protocol: "TCP" }));
    const hostAliases = ["db", "cache"].map((name) => ({ ip: "10.0.0.1", hostnames: [name] }));
    const env = [
      { name: "OPTS", value: "-Xmx1g" },
      { name: "OPTS", value: "$(OPTS) -Dx=1" },
    ];
    const repeating = (image: string) => deployment({ image, ports, env }, { hostAliases });
    const delivered = (image: string) => inPod({ hostAliases, containers: [{ image, ports, env }] });

    test("are created, updated, repaired and dropped as written", async () => {
      const world = await startWorld(options);
      const live = () => world.kube().get("Deployment", "web");
      await deliver(world, [repeating("shop:1")]);
      expect(await live()).toMatchObject({ ...delivered("shop:1"), metadata: { generation: 1 } });
      await deliver(world, [repeating("shop:2")]);
      expect(await live()).toMatchObject({ ...delivered("shop:2"), metadata: { generation: 2 } });
      await expectAtRest(world, repeating("shop:2"));

      await world.kube().edit("Deployment", "web", inPod({ hostAliases: hostAliases.slice(1) }));
      await world.resync();
      expect(await live()).toMatchObject(delivered("shop:2"));

      await deliver(world, [deployment({ ports: ports.slice(1) })]);
      expect(valueAt(await live(), [...CONTAINER, "ports"])).toEqual(ports.slice(1));
      expect([valueAt(await live(), [...POD, "hostAliases"]), valueAt(await live(), [...CONTAINER, "env"])]).toEqual([
        undefined,
        undefined,
      ]);
      await deliver(world, [repeating("shop:3")]);
      expect(await live()).toMatchObject(delivered("shop:3"));
    });

    test("reach a Job, whose pods cannot be changed afterwards", async () => {
      const world = await startWorld(options);
      await deliver(world, [workload("Job", { container: { env } })]);
      expect(valueAt(await world.kube().get("Job", "web"), [...CONTAINER, "env"])).toEqual(env);
    });

    test("in a workload that is taken over stay, so that its pods do not restart", async () => {
      const world = await startWorld(options);
      const manifest = deployment({ env: ["1", "2"].map((value) => ({ name: "A", value })) });
      const { spec } = await world.kube().create(manifest);
      const policies = [policy("take-over", { rules: [{ selector: { resourceTypes: ["Deployment"] } }] })];
      await deliver(world, [manifest], policies);
      expect((await world.kube().get("Deployment", "web"))?.spec).toEqual(spec);
      await deliver(world, [deployment({})], policies);
      expect(valueAt(await world.kube().get("Deployment", "web"), [...CONTAINER, "env"])).toBeUndefined();
    });
  });

  describe("fields that are left empty", () => {
    const edit = (world: World, object: KubeObject, manager: string, patch: Json) =>
      world.kube().edit(typeOf(object), `${object.metadata.name}?fieldManager=${manager}`, patch);

    test("keep what a controller fills in, and lose what a person does", async () => {
      const world = await startWorld(options);
      const map = (data: JsonObject) => ({ apiVersion: "v1", kind: "ConfigMap", metadata: { name: "trust" }, data });
      const manifest = map({ bundle: "", flags: "", old: "ours" });
      await deliver(world, [manifest]);
      await edit(world, manifest, "injector", { data: { bundle: "filled" } });
      await expectAtRest(world, manifest);
      await edit(world, manifest, "kubectl-edit", { data: { flags: "debug" } });
      await world.resync();
      expect((await liveOf(world, manifest))?.data).toEqual({ bundle: "filled", flags: "", old: "ours" });
      await deliver(world, [map({ bundle: "", flags: "", old: "" })]);
      expect((await liveOf(world, manifest))?.data).toEqual({ bundle: "filled", flags: "", old: "" });
      const replacing = { selector: { resourceNames: ["trust"] }, strategy: { op: "replace" } };
      await deliver(world, [map({ bundle: "" })], [policy("resource-update", { rules: [replacing] })]);
      expect((await liveOf(world, manifest))?.data).toEqual({ bundle: "filled" });
      await deliver(world, [map({ bundle: "pinned" })]);
      expect((await liveOf(world, manifest))?.data).toEqual({ bundle: "pinned" });
    });

    test("keep a caBundle within a list that is replaced whole", async () => {
      const world = await startWorld(options);
      const { definition, resource } = crd(world.namespace);
      const hooks = (url: string, caBundle = "") => resource({ hooks: [{ name: "a", url, caBundle }] });
      await deliver(world, [definition, hooks("one")]);
      await edit(world, hooks("one"), "kubectl-patch", { spec: hooks("one", "Q0E=").spec });
      await deliver(world, [definition, hooks("two")]);
      await expectAtRest(world, hooks("two"));
      expect((await liveOf(world, hooks("two")))?.spec).toEqual(hooks("two", "Q0E=").spec);
    });

    test("are put back in a network policy, whoever fills them", async () => {
      const world = await startWorld(options);
      const spec = { podSelector: {}, policyTypes: ["Ingress"], ingress: [] };
      const denyAll = { apiVersion: "networking.k8s.io/v1", kind: "NetworkPolicy", metadata: { name: "deny" }, spec };
      await deliver(world, [denyAll]);
      await edit(world, denyAll, "some-script", { spec: { ingress: [{}] } });
      await world.resync();
      expect(valueAt(await liveOf(world, denyAll), ["spec", "ingress"]) ?? []).toEqual([]);
    });
  });

  const text = { type: "string" };
  test.each([
    ["map", { type: "object", additionalProperties: text }, { a: "1" }, {}],
    ["map that has no schema", undefined, { a: "1" }, {}],
    ["set", { type: "array", items: text, "x-kubernetes-list-type": "set", default: ["all"] }, ["a"], []],
  ])("a custom resource's %s is emptied", async (_name, settings, full, empty) => {
    const world = await startWorld(options);
    const { definition, resource } = crd(world.namespace, settings && { settings });
    await deliver(world, [definition, resource({ settings: full })]);
    await deliver(world, [definition, resource({ settings: empty })]);
    expect((await liveOf(world, resource({})))?.spec).toEqual({ settings: empty });
    await expectAtRest(world, resource({}));
    if (Array.isArray(empty)) return;
    await deliver(world, [definition, resource({})]);
    expect((await liveOf(world, resource({})))?.spec).toEqual({});
  });

  describe("values that one object alone can hold", () => {
    // Below the ranges from which the server picks by itself.
    const exposed = (name: string, nodePort?: number, spec: JsonObject = {}) =>
      service(name, { type: "NodePort", ports: [{ port: 80, nodePort }], ...spec });

    test.each([
      ["nodePort", (name: string) => exposed(name, 30011)],
      ["clusterIP", (name: string) => exposed(name, undefined, { clusterIP: "10.96.0.211" })],
    ])("a renamed Service's %s: the error names the obsolete one, and a way out that works", async (field, named) => {
      const world = await startWorld(options);
      await deliver(world, [named("old")]);
      await world.up(release([named("new")]));
      const { phase, message } = (await world.steps("app")).all ?? {};
      expect(phase).toBe("failed");
      expect(message).toMatch(new RegExp(`the ${field} \\S+ is held by this application's Service \\S+/old`));
      expect(message).toContain(`kubectl delete service old -n ${world.namespace}`);

      await world.kube().delete("Service", "old");
      await world.run("workflow", "restart", "app");
      await world.finish();
      expect((await world.status("app")).status).toBe("running");
      expect((await world.kube().list("Service")).map(({ metadata }) => metadata.name)).toEqual(["new"]);
    });

    const recreating = (kind: string, field: string) => [
      policy("resource-update", {
        rules: [{ selector: { resourceTypes: [kind] }, strategy: { recreateFields: [field], recreateVolumes: true } }],
      }),
    ];

    test("a Service is recreated with its nodePort and address, unless the new one is invalid", async () => {
      const world = await startWorld(options);
      const policies = recreating("Service", "spec.selector");
      const version = (app: string, type = "NodePort") =>
        exposed("web", 30012, { type, selector: { app }, clusterIP: "10.96.0.212" });
      const uid = async () => (await world.kube().get("Service", "web"))?.metadata.uid;
      await deliver(world, [version("one")], policies);
      const first = await uid();
      await world.up(release([version("two", "ClusterIP")], policies));
      expect([(await world.steps("app")).all?.message, await uid()]).toEqual([
        expect.stringMatching(/nodePort/),
        first,
      ]);
      await deliver(world, [version("two")], policies);
      expect(await uid()).not.toBe(first);
      expect(await world.kube().get("Service", "web")).toMatchObject({ spec: version("two").spec });
    });

    test("a CRD, whose name is not free to choose, is recreated", async () => {
      const world = await startWorld(options);
      const { definition } = crd(world.namespace);
      const policies = recreating("CustomResourceDefinition", "spec.scope");
      await deliver(world, [definition], policies);
      await deliver(world, [{ ...definition, spec: { ...definition.spec, scope: "Cluster" } }], policies);
      expect(await liveOf(world, definition)).toMatchObject({ spec: { scope: "Cluster" } });
    });
  });

  // The sandbox has no schemas, admission policies or aggregation.
  describe.runIf(options.real)("on a real server", () => {
    test("an aggregated role keeps the rules that the controller gathers", async () => {
      const world = await startWorld(options);
      const labels = { [world.namespace]: "true" };
      const role = (name: string, fields: JsonObject, metadata = {}) => ({
        apiVersion: "rbac.authorization.k8s.io/v1",
        kind: "ClusterRole",
        metadata: { name: `${world.namespace}-${name}`, ...metadata },
        ...fields,
      });
      const rules = [{ apiGroups: [""], resources: ["pods"], verbs: ["get"] }];
      const whole = role("whole", { aggregationRule: { clusterRoleSelectors: [{ matchLabels: labels }] }, rules: [] });
      await world.kube().create(role("part", { rules }, { labels }));
      await deliver(world, [whole]);
      await expect.poll(() => liveOf(world, whole)).toMatchObject({ rules });
      await expectAtRest(world, whole);

      // The controller would fill it again at once, so it is the answer to the apply that tells.
      const proxy = await proxyCluster(world);
      const sent: string[] = [];
      proxy.rule = (request) => {
        request.on("data", (chunk) => sent.push(String(chunk))).pause();
        return "pass";
      };
      await deliver(world, [stamped(whole, "next")]);
      expect(sent.join()).toContain("aggregationRule");
      expect(sent.join()).not.toContain('"rules"');
      expect(await liveOf(world, whole)).toMatchObject({ rules });
    });

    test("a webhook keeps the caBundle that is injected", async () => {
      const world = await startWorld(options);
      const webhook = (caBundle: string, timeoutSeconds = 5) => ({
        name: "check.test.skysail.dev",
        admissionReviewVersions: ["v1"],
        sideEffects: "None",
        timeoutSeconds,
        clientConfig: { caBundle, service: { name: "hook", namespace: world.namespace } },
      });
      const configuration = (...webhooks: JsonObject[]) => ({
        apiVersion: "admissionregistration.k8s.io/v1",
        kind: "ValidatingWebhookConfiguration",
        metadata: { name: world.namespace },
        webhooks,
      });
      const manifest = configuration(webhook("Cg=="));
      await deliver(world, [manifest]);
      await world.kube().edit(typeOf(manifest), world.namespace, { webhooks: [webhook("Q0E=")] });
      await expectAtRest(world, manifest);
      await deliver(world, [configuration(webhook("", 9))]);
      expect(await liveOf(world, manifest)).toMatchObject({ webhooks: [webhook("Q0E=", 9)] });
    });

    test("of someone's limits, only the one below our request goes", async () => {
      const world = await startWorld(options);
      await deliver(world, [deployment({})]);
      await world
        .kube()
        .edit("Deployment", "web", inContainer({ resources: { limits: { cpu: "100m", memory: "1Gi" } } }));
      await deliver(world, [deployment({ resources: { requests: { cpu: "200m" } } })]);
      expect(valueAt(await world.kube().get("Deployment", "web"), [...CONTAINER, "resources"])).toEqual({
        requests: { cpu: "200m" },
        limits: { memory: "1Gi" },
      });
    });

    test("a denial by an admission policy is not worked around at others' cost", async () => {
      const world = await startWorld(options);
      const kube = world.kube();
      const manifest = configMap("guarded", { ours: "1" });
      await deliver(world, [manifest]);
      await kube.edit("ConfigMap", "guarded", { data: { theirs: "1" } });
      const type = { apiVersion: "admissionregistration.k8s.io/v1", metadata: { name: world.namespace } };
      const resourceRules = [
        { apiGroups: [""], apiVersions: ["v1"], operations: ["UPDATE"], resources: ["configmaps"] },
      ];
      const namespaceSelector = { matchLabels: { "kubernetes.io/metadata.name": world.namespace } };
      const validations = [{ expression: "!('theirs' in object.data)" }];
      const spec = { matchConstraints: { resourceRules, namespaceSelector }, validations };
      await kube.create({ ...type, kind: "ValidatingAdmissionPolicy", spec });
      const binding = { policyName: world.namespace, validationActions: ["Deny"] };
      await kube.create({ ...type, kind: "ValidatingAdmissionPolicyBinding", spec: binding });
      const probe = () => kube.edit("ConfigMap", "guarded?dryRun=All", { data: { ours: "0" } }).catch(String);
      await expect.poll(probe).toMatch(/denied/);

      await world.up(release([configMap("guarded", { ours: "2" })]));
      expect((await world.steps("app")).all?.message).toMatch(/ValidatingAdmissionPolicy.*denied/);
      expect((await liveOf(world, manifest))?.data).toEqual({ ours: "1", theirs: "1" });
    });

    test("a field that the schema lacks is an error that names the way out", async () => {
      const world = await startWorld(options);
      const manifest = deployment({ colour: "blue" });
      await world.up(release([manifest]));
      expect((await world.steps("app")).all?.message).toMatch(/colour.*skysail\.dev\/unknown-fields: drop/);

      const metadata = { annotations: { "skysail.dev/unknown-fields": "drop" } };
      for (const image of ["shop:1", "shop:2"]) {
        const components = [objects("all", deployment({ colour: "blue", image }))];
        await world.up(application("app", { components, metadata }));
        expect((await world.status("app")).status).toBe("running");
        expect(valueAt(await liveOf(world, manifest), [...CONTAINER, "image"])).toBe(image);
      }
      await expectAtRest(world, manifest);
    });
  });
}
