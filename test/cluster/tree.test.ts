import { expect, onTestFinished, test } from "vitest";
import type { ApplicationTree } from "../../shared/delivery/inspect/tree.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { deployment } from "../adopt/fixtures.ts";
import { callApi } from "../support/api-server.ts";
import { application, configMap, objects, webservice } from "../support/applications.ts";
import { skysailJson } from "../support/cli.ts";
import { startWorld } from "../support/world.ts";

function ownedBy(owner: KubeObject | undefined, name: string) {
  const { apiVersion = "", kind = "", metadata } = owner ?? {};
  return { name, ownerReferences: [{ apiVersion, kind, name: metadata?.name, uid: metadata?.uid }] };
}

test("the tree follows ownership down to pods, and by custom rules", async () => {
  const world = await startWorld({ real: true });
  const kube = world.kube();
  const quota = { apiVersion: "v1", kind: "LimitRange", metadata: { name: "limits" }, spec: { limits: [] } };
  await world.up(application("shop", { components: [objects("web", deployment("web"), quota)] }));

  await kube.edit("Deployment", "web/scale", { spec: { replicas: 2 } });
  await world.settle();
  const [replicas] = await kube.list("ReplicaSet");
  const [first, second] = (await kube.list("Pod")).map(({ metadata }) => metadata.name);
  await kube.setImage(second ?? "", "crash");
  const spec = { containers: [{ name: "web", image: "nginx" }] };
  await kube.create({ apiVersion: "v1", kind: "Pod", metadata: { name: "stranger", labels: { app: "web" } }, spec });
  await world.settle();

  await kube.create(configMap("report", {}, ownedBy(await kube.get("LimitRange", "limits"), "report")));
  await callApi(kube.access, "POST", "/api/v1/namespaces", { metadata: { name: "vela-system" } });
  const rules = "- parentResourceType: {kind: LimitRange}\n  childrenResourceType: [{apiVersion: v1, kind: ConfigMap}]";
  await kube.create(
    configMap(world.namespace, { rules }, { namespace: "vela-system", labels: { "rules.oam.dev/resources": "true" } }),
  );
  onTestFinished(async () => void (await kube.delete("ConfigMap", world.namespace, "vela-system")));

  const crash = "CrashLoopBackOff: container web exited with code 1";
  expect((await world.run("status", "shop", "--tree")).replaceAll(`${world.namespace}/`, "").split("\n")).toEqual([
    "Application shop",
    "└── Cluster local",
    `    ├── Deployment web: 1/2 ready, progressing: 1/2 pods available; pod ${second}: ${crash}`,
    `    │   └── ReplicaSet ${replicas?.metadata.name}: 1/2 ready, progressing: 1/2 pods available`,
    `    │       ├── Pod ${first}: Running`,
    `    │       └── Pod ${second}: Running, degraded: ${crash}`,
    "    └── LimitRange limits: present",
    "        └── ConfigMap report: present",
  ]);
  const { clusters } = await world.json<ApplicationTree>("status", "shop", "--tree", "-n", world.namespace);
  expect(clusters[0]?.resources[0]).toMatchObject({ kind: "Deployment", component: "web", healthy: false });
});

test("the server's defaults and an autoscaler's count are no part of a live diff", async () => {
  const world = await startWorld({ real: true });
  const traits = [
    { type: "scaler", properties: { replicas: 2 } },
    { type: "hpa", properties: { min: 2, max: 5 } },
  ];
  const shop = (cpu: string) =>
    application("shop", { components: [webservice("web", { cpu, ports: [{ port: 80, expose: true }] }, { traits })] });
  await world.up(shop("0.5"));
  await world.kube().edit("Deployment", "web/scale", { spec: { replicas: 4 } });
  const diff = (cpu: string) =>
    skysailJson<ObjectDiff[]>(["live-diff", "-f", "-", "-n", world.namespace], world.env(), JSON.stringify(shop(cpu)));
  expect(await diff("0.5")).toEqual([]);
  expect((await diff("1")).flatMap(({ fields }) => fields)).toEqual(
    ["limits", "requests"].map((field) => `spec.template.spec.containers[0].resources.${field}.cpu`),
  );
});
