import { expect, test } from "vitest";
import { application, configMap, objects, policy, webservice } from "../support/applications.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { startWorld } from "../support/world.ts";

test("the tree descends into child Applications, and a dead cluster does not hide the others", async () => {
  const world = await startWorld({ sandboxes: ["local", "eu"] });
  const proxy = await proxyCluster(world, "eu");
  const child = application("child", {
    components: [webservice("web")],
    policies: [policy("topology", { clusters: ["local", "eu"] })],
  });
  await world.up(application("parent", { components: [objects("child", child), objects("c", configMap("gone"))] }));
  await world.kube().delete("ConfigMap", "gone");
  proxy.goDown();
  expect((await world.run("status", "parent", "--tree")).replace(/\(.*\)/, "(…)").split("\n")).toEqual([
    "Application default/parent",
    "└── Cluster local",
    "    ├── Application default/child: running",
    "    │   ├── Cluster eu: unreachable (…)",
    "    │   │   └── Deployment default/web: unreachable",
    "    │   └── Cluster local",
    "    │       └── Deployment default/web: 1/1 ready",
    expect.stringMatching(/^ {4}│ {11}└── ReplicaSet default\/web-\w+: 1\/1 ready$/),
    expect.stringMatching(/^ {4}│ {15}└── Pod default\/web-[\w-]+: Running$/),
    "    └── ConfigMap default/gone: missing, unhealthy",
  ]);
});

test("a child outside the caller's namespaces is not opened", async () => {
  const world = await startWorld();
  const namespace = await world.addNamespace("private");
  const child = application("child", { components: [objects("c", configMap("marker"))], metadata: { namespace } });
  await world.up(application("parent", { components: [objects("child", child)] }));
  expect(await world.run("status", "parent", "--tree")).toContain("marker");
  const token = await world.createToken("vera", "--namespaces", "default");
  const { stdout } = await world.cli(["status", "parent", "--tree"], token);
  expect(stdout).toContain("Application private/child: denied");
  expect(stdout).not.toContain("marker");
  expect((await world.cli(["status", "child", "-n", namespace, "--tree"], token)).stderr).toContain(
    "is limited to default",
  );
});

test("a cluster that hangs is given up on while there is still time to answer", async () => {
  const world = await startWorld({ sandboxes: ["local", "eu"] });
  const proxy = await proxyCluster(world, "eu");
  // More than one round of parallel requests.
  const maps = Array.from({ length: 12 }, (_item, index) => configMap(`c${index}`));
  const policies = [policy("topology", { clusters: ["local", "eu"] })];
  await world.up(application("app", { components: [objects("c", ...maps)], policies }));
  await world.kube().delete("ConfigMap", "c0");
  proxy.rule = () => "handled";
  const [tree, diff] = await Promise.all([world.cli(["status", "app", "--tree"]), world.cli(["live-diff", "app"])]);
  expect(tree.stdout).toMatch(/Cluster eu: unreachable.*Cluster local.*c11: present/s);
  expect(diff.stderr).toContain("1 added; 12 not compared");
});
