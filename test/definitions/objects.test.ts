import { describe, expect, test } from "vitest";
import { PACKAGED_TYPES } from "../../shared/model/definition.ts";
import { parseJson, valueAt } from "../../shared/model/json.ts";
import type { RenderWorld } from "../../shared/render/rendered.ts";
import { builtins, render } from "./rendering.ts";
import { SAMPLES } from "./samples/all.ts";
import { patched, running } from "./samples/sample.ts";

for (const { behaviour, component, pod, workload = {}, outputs = {} } of SAMPLES) {
  test(behaviour, async () => {
    const result = await render(component);
    if (pod) expect(result.pod).toEqual(pod);
    expect(result.workload).toMatchObject(workload);
    expect(Object.keys(result.outputs).sort()).toEqual(Object.keys(outputs).sort());
    expect(result.outputs).toMatchObject(outputs);
    expect([...result.warnings, ...result.deferred]).toEqual([]);
  });
}

test("every component and trait has a sample", async () => {
  const sampled = SAMPLES.flatMap(({ component }) => [component, ...(component.traits ?? [])]).map(({ type }) => type);
  const types = [...(await builtins.names("ComponentDefinition")), ...(await builtins.names("TraitDefinition"))];
  // These need files, and test/charts has them.
  expect([...new Set([...sampled, ...PACKAGED_TYPES])].sort()).toEqual(types.sort());
});

test.each(["k8s-objects", "ref-objects"])("%s renders nothing from an empty list", async (type) => {
  expect((await render({ name: "web", type, properties: { objects: [] } })).objects).toEqual([]);
});

test.each(["labels", "annotations"])("%s removes a key whose value is null", async (field) => {
  const { template } = await render(running("webservice", { [field]: { a: "1", b: "2" } }, [field, { a: null }]));
  expect(valueAt(template, ["metadata", field])).toMatchObject({ b: "2" });
  expect(valueAt(template, ["metadata", field])).not.toHaveProperty("a");
});

test.each([
  ["scaler", "daemon"],
  ["scaler", "task"],
  ["k8s-update-strategy", "task"],
])("%s warns of a %s and leaves it as it is", async (trait, type) => {
  const { workload, warnings } = await render(running(type, {}, [trait, {}]));
  expect(workload).toEqual((await render(running(type))).workload);
  expect(warnings).toMatchObject([{ path: ["traits", 0, "type"] }]);
});

test("gateway writes its class in one place only", async () => {
  const { outputs } = await render(patched(["gateway", { http: { "/": 80 }, classInSpec: true }]));
  expect(outputs.ingress?.metadata.annotations ?? {}).toEqual({});
  expect(valueAt(outputs.ingress, ["spec", "ingressClassName"])).toBe("nginx");
});

test("nocalhost records the development settings as JSON", async () => {
  const optional = {
    gitUrl: "https://git.example/shop",
    storageClass: "fast",
    debug: { remoteDebugPort: 9009 },
    env: [{ name: "A", value: "1" }],
    persistentVolumeDirs: [{ path: "/cache", capacity: "1Gi" }],
  };
  const { workload } = await render(patched(["nocalhost", { port: 80, image: "go", hotReload: false, ...optional }]));
  const dev = {
    ...optional,
    image: "nocalhost-docker.pkg.coding.net/nocalhost/dev-images/golang:latest",
    shell: "bash",
    workDir: "/home/nocalhost-dev",
    hotReload: false,
    portForward: ["80:80"],
    command: { run: ["sh", "run.sh"], debug: ["sh", "debug.sh"] },
    sync: { type: "send", filePattern: ["./"], ignoreFilePattern: [".git", ".vscode", ".idea", ".gradle", "build"] },
    resources: { limits: { cpu: "2", memory: "2Gi" }, requests: { cpu: "0.5", memory: "512Mi" } },
  };
  expect(parseJson(workload?.metadata.annotations?.["dev.nocalhost"] ?? "")).toEqual({
    name: "web",
    serviceType: "deployment",
    containers: [{ name: "web", dev }],
  });
});

describe("on an old cluster", () => {
  const at = (minor: number): { world: RenderWorld } => ({
    world: {
      clusterVersion: async () => ({ major: "1", minor, gitVersion: `v1.${minor}.0`, platform: "linux/amd64" }),
      read: async () => undefined,
      call: async () => ({}),
    },
  });
  const routes = { domain: "shop.example", http: { "/": 80 } };

  test.each([
    ["CronJob", 25, "v1beta1", "v1", running("cron-task", { schedule: "0 3 * * *" })],
    ["HorizontalPodAutoscaler", 23, "v2beta2", "v2", patched(["hpa", {}])],
    ["Ingress", 19, "v1beta1", "v1", patched(["gateway", routes])],
    ["Ingress", 22, "v1beta1", "v1", patched(["ingress", routes])],
  ])("a %s before 1.%i is %s, and then %s", async (kind, minor, before, after, component) => {
    const versionAt = async (release: number) => {
      const { objects } = await render(component, at(release));
      return objects.find(({ object }) => object.kind === kind)?.object.apiVersion.split("/")[1];
    };
    expect([await versionAt(minor - 1), await versionAt(minor)]).toEqual([before, after]);
  });

  test("a beta Ingress names its backend in the beta form", async () => {
    const { outputs } = await render(patched(["pure-ingress", routes]), at(21));
    expect(valueAt(outputs.ingress, ["spec", "rules", 0, "http", "paths"])).toEqual([
      { path: "/", backend: { serviceName: "web", servicePort: 80 } },
    ]);
  });
});
