import { createServer } from "node:http";
import { describe, expect, onTestFinished, test } from "vitest";
import { listenOnLoopback } from "../../cli/local/listen.ts";
import { type JsonObject, valueAt } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { adopt, deployment, helmRecord, secret, service } from "../adopt/fixtures.ts";
import { gzipped, openHub, zstdFramed } from "../adopt/hub.ts";
import { application, configMap, definition, objects, policy, step, webservice } from "../support/applications.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { startWorld, type World } from "../support/world.ts";

const PAUSE = "controller.core.oam.dev/pause";

/** The objects are the same ones, and nothing but their labels and annotations has changed. */
async function expectUndisturbed(world: World, before: readonly KubeObject[]) {
  for (const { apiVersion, kind, metadata, spec, data } of before) {
    const live = await world.kube().get(`${apiVersion}:${kind}`, metadata.name);
    expect({ uid: live?.metadata.uid, spec: live?.spec, data: live?.data }).toEqual({ uid: metadata.uid, spec, data });
  }
}

test("objects that are taken over stay as they are, and a field that is dropped afterwards goes", async () => {
  const world = await startWorld({ real: true });
  const { spec, ...stateful } = deployment("db");
  const claim = {
    metadata: { name: "data" },
    spec: { accessModes: ["ReadWriteOnce"], resources: { requests: { storage: "1Gi" } } },
  };
  const made = [
    deployment("web", { env: [{ name: "OLD", value: "1" }] }),
    {
      ...stateful,
      kind: "StatefulSet",
      spec: { ...(spec as JsonObject), serviceName: "db", volumeClaimTemplates: [claim] },
    },
    {
      apiVersion: "batch/v1",
      kind: "Job",
      metadata: { name: "once" },
      spec: { template: { spec: { restartPolicy: "Never", containers: [{ name: "a", image: "busybox" }] } } },
    },
    ...[service("web"), secret("web"), configMap("web")],
  ];
  const before = await Promise.all(made.map((object) => world.kube().create(object)));
  const restarted = { annotations: { "kubectl.kubernetes.io/restartedAt": "2025-01-01T00:00:00Z" } };
  before[0] = await world.kube().edit("Deployment", "web", { spec: { template: { metadata: restarted } } });
  const subjects = made.map(({ kind, metadata }) => `${kind}/${metadata.name}`);
  const result = await adopt(world, [
    ...subjects,
    "--app-name",
    "shop",
    "--mode",
    "take-over",
    "--apply",
    "-o",
    "json",
  ]);
  expect(result.code, result.stderr).toBe(0);
  await world.resync();
  await expectUndisturbed(world, before);
  expect((await world.status("shop")).skysail.drift).toEqual([]);
  expect(await world.json("live-diff", "shop", "-n", world.namespace)).toEqual([]);

  const edited = JSON.parse(result.stdout);
  delete edited.spec.components[0].properties.objects[0].spec.template.spec.containers[0].env;
  await world.up(edited);
  expect(JSON.stringify((await world.kube().get("Deployment", "web"))?.spec)).not.toContain("OLD");
  await world.delete("shop");
  expect(await world.kube().get("Deployment", "web")).toBeUndefined();
  await expectUndisturbed(
    world,
    before.filter(({ kind }) => kind === "Secret"),
  );
});

test("what the server filled in for an earlier manager does not keep a dropped field alive", async () => {
  const world = await startWorld({ real: true });
  const kube = world.kube();
  const terms = [{ matchExpressions: [{ key: "kubernetes.io/hostname", operator: "Exists" }] }];
  const first = deployment(
    "web",
    {
      readinessProbe: { httpGet: { port: 80 } },
      livenessProbe: { httpGet: { port: 80 } },
      env: [{ name: "NODE", valueFrom: { fieldRef: { fieldPath: "spec.nodeName" } } }],
    },
    {
      volumes: [{ name: "settings", configMap: { name: "settings" } }],
      affinity: { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms: terms } } },
    },
  );
  const env = [{ name: "NODE", value: "any" }];
  const volumes = [{ name: "settings", emptyDir: {} }];
  const second = deployment("web", { livenessProbe: { tcpSocket: { port: 80 } }, env }, { volumes });
  await kube.create(first);
  const foreign = { name: "ADDED", value: "by someone else" };
  const container = "/spec/template/spec/containers/0";
  const additions = [
    { op: "add", path: `${container}/env/-`, value: foreign },
    { op: "add", path: `${container}/workingDir`, value: "/srv" },
  ];
  const path = `/apis/apps/v1/namespaces/${world.namespace}/deployments/web`;
  await kube.call("PATCH", path, additions, "application/json-patch+json");

  const policies = [policy("take-over", { rules: [{ selector: { componentNames: ["web"] } }] })];
  for (const version of [first, second]) {
    await world.up(application("shop", { components: [objects("web", version)], policies }));
    const { status, workflow } = await world.status("shop");
    expect(status, JSON.stringify(workflow)).toBe("running");
  }
  const pod = valueAt(await kube.get("Deployment", "web"), ["spec", "template", "spec"]);
  expect(pod).toMatchObject({ volumes, containers: [{ env: [...env, foreign], workingDir: "/srv" }] });
  expect(JSON.stringify(pod)).not.toMatch(/affinity|readinessProbe|httpGet|valueFrom|configMap/);
});

test("Helm's records go only after the take-over has succeeded, and no object does", async () => {
  const world = await startWorld({ real: true });
  const kube = world.kube();
  const manifests = [deployment("db"), service("db"), secret("db")];
  // Someone has changed the image since Helm wrote it.
  const before = await Promise.all([deployment("db", { image: "hotfix" }), ...manifests.slice(1)].map(kube.create));
  const records = [helmRecord("db", 9, "superseded", []), helmRecord("db", 10, "deployed", manifests)];
  for (const record of [...records, helmRecord("broken", 1, "failed", [])]) await kube.create(record);
  const releases = async () => (await kube.list("Secret")).flatMap(({ metadata }) => metadata.labels?.name ?? []);
  const argv = ["--type", "helm", "--mode", "take-over", "--apply", "--recycle"];
  expect((await adopt(world, ["broken", ...argv])).stderr).toContain("is failed, not deployed");

  const proxy = await proxyCluster(world);
  proxy.rule = ({ method, url = "" }, response) => {
    if (method !== "PATCH" || url.includes("dryRun") || !url.includes("/services/")) return "pass";
    const refusal = { kind: "Status", status: "Failure", reason: "Invalid", code: 422, message: "not today" };
    response.writeHead(422, { "content-type": "application/json" }).end(JSON.stringify(refusal));
    return "handled";
  };
  expect(await adopt(world, ["db", ...argv])).toMatchObject({ code: 1, stderr: expect.stringContaining("not today") });
  expect(await releases()).toEqual(["broken", "db", "db"]);

  proxy.comeBack();
  const result = await adopt(world, ["--all", ...argv]);
  expect(result.code, result.stderr).toBe(0);
  expect(await releases()).toEqual(["broken"]);
  expect((await world.status("db")).appliedResources).toHaveLength(3);
  await expectUndisturbed(world, before);
});

describe("from a KubeVela hub", () => {
  const MOVE = ["--type", "kubevela", "--apply", "-y"];
  const serverTemplate = (extra = "") => `
    parameter: {image: string, env: *[] | [...{...}]}
    output: {apiVersion: "apps/v1", kind: "Deployment", spec: {
      selector: matchLabels: app: context.name
      template: metadata: labels: app: context.name
      template: spec: containers: [{name: context.name, image: parameter.image, if len(parameter.env) > 0 {env: parameter.env}, ${extra}}]
    }}`;
  const server = (name: string, type = "server", properties = {}) => ({
    name,
    type,
    properties: { image: "nginx:1.27", ...properties },
  });
  const inSystem = <T extends { metadata: object }>(object: T, metadata = {}) => ({
    ...object,
    metadata: { ...object.metadata, namespace: "vela-system", ...metadata },
  });

  async function start() {
    const world = await startWorld({ real: true });
    return { world, hub: await openHub(world) };
  }

  test("an Application moves with its frozen definitions, repeats no gate or message, and owns its fields", async () => {
    const { world, hub } = await start();
    let messages = 0;
    const receiver = await listenOnLoopback(createServer((_request, response) => response.end(String(++messages))));
    onTestFinished(receiver.close);
    const [frozen, newer] = ["", 'args: ["newer"]'].map((extra) =>
      definition("Component", "server", serverTemplate(extra)),
    );
    const flag = (value: string) =>
      definition(
        "Trait",
        "flag",
        `outputs: flag: {apiVersion: "v1", kind: "ConfigMap", metadata: name: "flag", data: key: "${value}"}`,
      );
    const steps = [
      step("approve", "suspend"),
      step("prod", "deploy", { policies: ["here"], auto: false }),
      step("tell", "notification", { slack: { url: { value: receiver.url }, message: { text: "done" } } }),
    ];
    const external = { apiVersion: "core.oam.dev/v1alpha1" };
    for (const object of [
      newer ?? {},
      flag("latest"),
      {
        apiVersion: "core.oam.dev/v1beta1",
        kind: "DefinitionRevision",
        metadata: { name: "flag-v3" },
        spec: { traitDefinition: flag("value") },
      },
      {
        ...external,
        kind: "Policy",
        metadata: { name: "here" },
        type: "topology",
        properties: { clusters: ["local"] },
      },
      { ...external, kind: "Workflow", metadata: { name: "release" }, steps },
    ])
      await hub.create(object);
    const shop = (env: object[]) => ({
      ...application("shop"),
      spec: {
        components: [{ ...server("web", "server", { env }), traits: [{ type: "flag@v3" }] }],
        workflow: { ref: "release" },
      },
    });
    const env = [{ name: "OLD", value: "1" }];
    const before = await hub.deliver(shop(env), {
      objects: { web: [deployment("web", { env }), configMap("flag")] },
      frozen: { componentDefinitions: { server: frozen } },
      steps: { approve: "succeeded", prod: "succeeded", tell: "succeeded" },
      compress: gzipped,
    });

    const checked = await adopt(world, ["shop", "--type", "kubevela"]);
    expect(checked.stderr).toContain("the first run does not repeat: approve, tell");
    expect(
      checked.stdout
        .match(/^kind: .*/gm)
        ?.map((line) => line.slice(6))
        .sort(),
    ).toEqual(["Application", "ComponentDefinition", "Policy", "TraitDefinition", "Workflow"]);
    expect((await hub.application("shop"))?.metadata.labels).toBeUndefined();
    expect(await world.exists("shop")).toBe(false);

    const moved = await adopt(world, ["shop", ...MOVE]);
    expect(moved.code, moved.stderr).toBe(0);
    expect((await hub.application("shop"))?.metadata.labels).toEqual({ [PAUSE]: "true" });
    expect(await world.phases("shop")).toEqual({ approve: "succeeded", prod: "succeeded", tell: "succeeded" });
    await hub.edit("shop", { spec: { workflow: { ref: "edited-while-paused" } } });
    expect((await adopt(world, ["shop", ...MOVE, "--recycle"])).stderr).toContain("an edit that is not delivered");
    await hub.edit("shop", { spec: { workflow: { ref: "release" } } });
    for (const _time of [1, 2]) expect(await adopt(world, ["shop", ...MOVE, "--recycle"])).toMatchObject({ code: 0 });
    expect([await hub.application("shop"), await hub.trackers()]).toEqual([undefined, []]);
    await world.resync();
    await expectUndisturbed(world, before);
    expect(messages).toBe(0);

    // The next edit runs the whole workflow, with the hub's latest definition and the same pinned one.
    await world.up(shop([]));
    await world.approve("shop");
    await world.approve("shop");
    const container = valueAt(await world.kube().get("Deployment", "web"), [
      "spec",
      "template",
      "spec",
      "containers",
      0,
    ]);
    expect([valueAt(container, ["env"]), valueAt(container, ["args"])]).toEqual([undefined, ["newer"]]);
    expect((await world.kube().get("ConfigMap", "flag"))?.data).toEqual({ key: "value" });
    expect(messages).toBe(1);
  });

  test("whatever would restart, rename or strand an object is refused before anything is changed", async () => {
    const { world, hub } = await start();
    await hub.create(definition("Component", "server", serverTemplate()));
    await hub.create(definition("Component", "stamped", serverTemplate("args: [context.appRevision]")));
    const deliver = (name: string, lives: KubeObject[], rest = {}, type = "server") =>
      hub.deliver(application(name, { components: [server(name, type)] }), { objects: { [name]: lives }, ...rest });
    await deliver("fine", [deployment("fine")]);
    await deliver("stamp", [deployment("stamp", { args: ["stamp-v7"] })], {}, "stamped");
    await deliver("renamed", [deployment("old-name")]);
    await deliver("waiting", [deployment("waiting")], { status: { status: "workflowSuspending" } });
    const [stranded] = await deliver("extra", [deployment("extra"), configMap("stranded")]);
    const { uid = "" } = (await hub.application("fine"))?.metadata ?? {};
    const ownerReferences = [{ apiVersion: "core.oam.dev/v1beta1", kind: "Application", name: "fine", uid }];
    await world.kube().edit("Deployment", "fine", { metadata: { ownerReferences } });

    const { code, stderr } = await adopt(world, ["--all", ...MOVE, "--recycle"]);
    expect(code).toBe(1);
    for (const reason of [
      /stamp in local would change in spec.template.spec.containers\[0\].args/,
      /uses context.appRevision, which is stamp-v7 on the hub/,
      /renamed in local does not exist, and would be created/,
      /old-name in local is tracked by KubeVela, and would be left unmanaged/,
      /stranded in local is tracked by KubeVela/,
      /it is workflowSuspending on the hub/,
      /fine in local has an owner reference to a KubeVela object/,
    ])
      expect(stderr).toMatch(reason);
    expect(await world.json("ls", "-n", world.namespace)).toEqual([]);
    expect(JSON.stringify(await world.kube().list("core.oam.dev/v1beta1:Application"))).not.toContain(PAUSE);

    expect((await adopt(world, ["waiting", ...MOVE, "--force"])).code).toBe(1);
    expect(await adopt(world, ["extra", ...MOVE, "--force"])).toMatchObject({ code: 0 });
    await expectUndisturbed(world, stranded ? [stranded] : []);
    await world.up(application("renamed"));
    expect((await adopt(world, ["renamed", ...MOVE, "--force"])).stderr).toContain("that this command did not bring");
  });

  test("a field that the schema lacks is refused with the way out, and a variable that is set twice stays", async () => {
    const { world, hub } = await start();
    await hub.create(definition("Component", "server", serverTemplate('colour: "blue"')));
    const env = ["1", "2"].map((value) => ({ name: "A", value }));
    const lives = await hub.deliver(application("shop", { components: [server("shop", "server", { env })] }), {
      objects: { shop: [deployment("shop", { env })] },
    });
    const refused = await adopt(world, ["shop", ...MOVE]);
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/colour.*--drop-unknown-fields/s) });
    const moved = await adopt(world, ["shop", ...MOVE, "--drop-unknown-fields"]);
    expect(moved.code, moved.stderr).toBe(0);
    await expectUndisturbed(world, lives);
  });

  test("a built-in comes along only if it differs from what KubeVela's chart installed", async () => {
    const { world, hub } = await start();
    const annotations = { "meta.helm.sh/release-name": "kubevela", "meta.helm.sh/release-namespace": world.namespace };
    const stock = [definition("Component", "webservice", serverTemplate()), definition("Trait", "scaler", "patch: {}")];
    await world.kube().create(helmRecord("kubevela", 1, "deployed", stock, "vela-core"));
    for (const object of [stock[0], definition("Trait", "scaler", "patch: spec: replicas: 1")])
      if (object) await hub.create(inSystem(object, { annotations }));
    const labels = { "app.oam.dev/component": "web" };
    const template = {
      metadata: { labels: { ...labels, "app.oam.dev/name": "shop" } },
      spec: { containers: [{ name: "web", image: "nginx:1.27" }] },
    };
    const before = await hub.deliver(
      application("shop", { components: [webservice("web", {}, { traits: [{ type: "scaler" }] })] }),
      {
        objects: { web: [{ ...deployment("web"), spec: { selector: { matchLabels: labels }, template } }] },
      },
    );
    const moved = await adopt(world, ["shop", ...MOVE, "-o", "json"]);
    expect(moved.code, moved.stderr).toBe(0);
    expect(moved.stderr).toContain("TraitDefinition vela-system/scaler will be used in place of");
    expect((JSON.parse(moved.stdout) as KubeObject[]).map(({ metadata }) => metadata.name)).toEqual(["scaler", "shop"]);
    await expectUndisturbed(world, before);
  });

  test("a parent takes its children along, and an attempt that failed half-way is finished by the next", async () => {
    const { world, hub } = await start();
    const child = application("child", { components: [objects("web", deployment("web"))] });
    const before = await hub.deliver(child, { objects: { web: [deployment("web")] }, compress: zstdFramed });
    await hub.deliver(
      application("parent", {
        components: [objects("child", child)],
        policies: [policy("apply-once", { enable: true })],
      }),
      {
        objects: { child: [child as unknown as KubeObject] },
      },
    );
    expect((await adopt(world, ["child", ...MOVE])).stderr).toContain("is rendered by the Application");

    const developer = await world.createToken("dana", "--role", "developer");
    expect((await adopt(world, ["parent", ...MOVE], { token: developer })).stderr).toContain("this needs admin");
    const proxy = await proxyCluster(world);
    proxy.rule = ({ method, url = "" }, response) => {
      if (method !== "PATCH" || url.includes("dryRun")) return "pass";
      response.writeHead(404, { "content-type": "text/html" }).end("down");
      return "handled";
    };
    const failed = await adopt(world, ["parent", ...MOVE, "--recycle"]);
    expect(failed.stderr).toContain("Run the same command again");
    expect(await hub.trackers()).toHaveLength(2);

    proxy.comeBack();
    expect((await world.status("child")).status).toBe("workflowFailed");
    const moved = await adopt(world, ["parent", ...MOVE, "--recycle"]);
    expect(moved.code, moved.stderr).toBe(0);
    expect(await hub.trackers()).toEqual([]);
    expect((await world.status("child")).latestRevision.revision).toBe(1);
    await expectUndisturbed(world, before);
    await world.delete("parent");
    expect(await world.kube().get("Deployment", "web")).toBeUndefined();
  });
});
