import { expect, test } from "vitest";
import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { application, configMap, deploy, objects, step, webservice } from "../support/applications.ts";
import { startWorld } from "../support/world.ts";
import { evaluated, outputsOf, runStep } from "./running.ts";

const service = (name: string, type: string, port: JsonObject) => ({
  apiVersion: "v1",
  kind: "Service",
  metadata: { name },
  spec: { type, ports: [port] },
});
const podSpec = { containers: [{ name: "main", image: "nginx" }] };
const ownedBy = ({ apiVersion, kind, metadata: { name, uid } }: KubeObject) => [{ apiVersion, kind, name, uid }];

test("collect-service-endpoints finds the addresses of Services, Ingresses and routes", async () => {
  const world = await startWorld();
  const backend = { service: { name: "inner", port: { number: 80 } } };
  const component = objects(
    "net",
    service("inner", "ClusterIP", { port: 80, name: "web" }),
    service("balanced", "LoadBalancer", { port: 3306, name: "sql" }),
    service("noded", "NodePort", { port: 81, nodePort: 30081 }),
    {
      apiVersion: "networking.k8s.io/v1",
      kind: "Ingress",
      metadata: { name: "door" },
      spec: {
        tls: [{ hosts: ["shop.example"] }],
        rules: [{ host: "shop.example", http: { paths: [{ path: "/", pathType: "Prefix", backend }] } }],
      },
    },
    {
      apiVersion: "gateway.networking.k8s.io/v1",
      kind: "HTTPRoute",
      metadata: { name: "route" },
      spec: { hostnames: ["api.example"], rules: [{}] },
    },
  );
  await world.up(application("net", { components: [component] }));
  const collect = async (filter: object) => {
    const steps = [step("collect", "collect-service-endpoints", { name: "net", ...filter })];
    const all = 'list.SortStrings([for e in outputs.endpoints {"\\(e.endpoint.host):\\(e.endpoint.port)"}])';
    return outputsOf(world, { steps }, { all, url: "value.url" });
  };
  expect(await collect({ outer: true })).toMatchObject({
    all: ["192.0.2.1:3306", "192.0.2.2:30081", "api.example:80", "shop.example:443"],
  });
  expect(await collect({ portName: "web" })).toEqual({ all: ["inner.default:80"], url: "http://inner.default:80" });
  expect(await collect({ port: 443, protocal: "https" })).toMatchObject({ url: "https://shop.example:443" });
  expect(
    (await runStep(world, "collect-service-endpoints", { name: "net", components: ["none"] }, "other"))?.message,
  ).toContain("Application default/net has no matching endpoint");
});

test("queries walk from applied objects to their pods, by built-in and custom rules", async () => {
  const world = await startWorld();
  const kube = world.kube();
  await world.up(application("shop", { components: [webservice("web"), objects("settings", configMap("parent"))] }));
  const [[pod], parent] = [await kube.list("Pod"), await kube.get("ConfigMap", "parent")];
  if (!pod || !parent) throw new Error("the Application was not delivered");
  const labels = { "app.oam.dev/component": "web" };
  for (const [name, ownerReferences] of Object.entries({ custom: ownedBy(parent), stranger: [] })) {
    await kube.create({ apiVersion: "v1", kind: "Pod", metadata: { name, labels, ownerReferences }, spec: podSpec });
  }
  const marked = { namespace: await world.addNamespace("vela-system"), labels: { "rules.oam.dev/resources": "true" } };
  const rules = "- parentResourceType: {kind: ConfigMap}\n  childrenResourceType: [{apiVersion: v1, kind: Pod}]";
  await kube.create(configMap("rules", { rules }, marked));
  await kube.create(configMap("broken", { rules: "[" }, marked));

  const app = 'app: {name: "shop", namespace: "default"}';
  const template = `import ("vela/ql", "vela/query")
    pods: ql.#CollectPods & {${app}}
    tree: query.#GetApplicationTree & {${app}, app: filter: components: ["web"]}
    live: query.#ListResourcesInApp & {$params: {${app}, app: filter: kind: "ConfigMap"}}
    refs: ql.#ListAppliedResources & {${app}}
    logs: ql.#CollectLogsInPod & {cluster: "", namespace: "default", pod: "custom", options: container: "main"}
    none: ql.#CollectServices & {app: {name: "nothing", namespace: "default"}}`;
  const expressions = {
    pods: "{for pod in pods.list {(pod.object.metadata.name): pod.component}}",
    leaf: "tree.list[0].resourceTree.leafNodes[0].leafNodes[0].name",
    live: "[for item in live.$returns.list {item.object.data}]",
    refs: "list.SortStrings([for item in refs.list {item.kind}])",
    from: "logs.outputs.info.fromDate",
    err: "none.err",
  };
  expect(await evaluated(world, template, expressions)).toEqual({
    pods: { [pod.metadata.name]: "web", custom: "settings" },
    leaf: pod.metadata.name,
    live: [{ key: "value" }],
    refs: ["ConfigMap", "Deployment"],
    from: (await kube.get("Pod", "custom"))?.metadata.creationTimestamp,
    err: "Application default/nothing not found",
  });
  expect(await world.run("workflow", "logs", "app")).toContain("ConfigMap vela-system/broken");
});

test("a step sees what its own run has just applied", async () => {
  const world = await startWorld();
  const components = [webservice("web", { ports: [{ port: 8080, expose: true }] })];
  const steps = [deploy("deploy"), step("collect", "collect-service-endpoints")];
  expect(await outputsOf(world, { components, steps }, { host: "value.endpoint.host" })).toEqual({
    host: "web.default",
  });
});
