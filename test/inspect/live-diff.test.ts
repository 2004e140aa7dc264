import { join } from "node:path";
import { expect, test } from "vitest";
import type { ObjectDiff } from "../../shared/delivery/plan/diff.ts";
import { application, configMap, definition, objects, policy, step, webservice } from "../support/applications.ts";
import { skysail } from "../support/cli.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld, type World } from "../support/world.ts";

const diffFile = (world: World, draft: object | string, flags: string[] = [], token?: string) =>
  skysail(
    ["live-diff", "-f", "-", ...flags],
    world.env(token),
    typeof draft === "string" ? draft : JSON.stringify(draft),
  );
const outline = (diffs: ObjectDiff[] | string) =>
  (typeof diffs === "string" ? (JSON.parse(diffs) as ObjectDiff[]) : diffs).map(({ cluster, change, name, fields }) =>
    [cluster, change, name, ...fields].join(" "),
  );
const shop = (image: string, ...others: object[]) =>
  application("shop", { components: [webservice("web", { image }), ...others] });

test("a file shows what it would add, change and prune on the clusters that its selector matches", async () => {
  const world = await startWorld({ sandboxes: ["local", "eu", "us"] });
  await world.cli(["cluster", "labels", "add", "eu", "tier=prod"]);
  const placed = (app: ReturnType<typeof shop>) => ({
    ...app,
    spec: { ...app.spec, policies: [policy("topology", { clusterLabelSelector: { tier: "prod" } })] },
  });
  const first = placed(shop("nginx:1", objects("old", configMap("old"))));
  await world.up(first);
  expect(await diffFile(world, first, ["--exit-code"])).toEqual({ code: 0, stdout: "", stderr: "no changes" });

  const second = placed(shop("nginx:2", objects("new", configMap("new"))));
  const before = await world.kube("eu").get("Deployment", "web");
  expect(outline((await diffFile(world, second, ["-o", "json"])).stdout)).toEqual([
    "eu added new",
    "eu removed old",
    "eu changed web spec.template.spec.containers[0].image",
  ]);
  const text = await diffFile(world, second, ["--exit-code", "-c", "0"]);
  expect(text.stdout).toMatch(/\+\+\+ eu: Deployment default\/web\n@@.*\n-.*image: nginx:1\n\+.*image: nginx:2$/);
  expect(text.code).toBe(1);
  expect(await world.kube("eu").get("Deployment", "web")).toEqual(before);
  expect((await world.status("shop")).latestRevision.revision).toBe(1);
});

test("a name shows drift, and revisions are compared with each other or with a file", async () => {
  const world = await startWorld();
  for (const value of ["one", "two", "three"]) await world.up(shop("nginx:1", objects("c", configMap("c", { value }))));
  await world.kube().edit("ConfigMap", "c", { data: { value: "edited", theirs: "stays" } });
  const values = (diffs: ObjectDiff[]) => diffs.map(({ before, after }) => [before?.data, after?.data]);
  expect(values(await world.json("live-diff", "shop"))).toEqual([
    [
      { value: "edited", theirs: "stays" },
      { value: "three", theirs: "stays" },
    ],
  ]);
  expect(values(await world.json("live-diff", "--revision", "shop-v1,shop-v2"))).toEqual([
    [{ value: "one" }, { value: "two" }],
  ]);
  expect(values(await world.json("live-diff", "shop", "-r", "1"))).toEqual([[{ value: "one" }, { value: "three" }]]);
  expect(outline((await diffFile(world, shop("nginx:1"), ["-r", "v2", "-o", "json"])).stdout)).toEqual([
    "local removed c",
  ]);
  expect((await world.cli(["live-diff", "-r", "shop-v9"])).stderr).toContain("revision shop-v9 is not kept");
  expect((await world.cli(["live-diff", "-r", "shop-v1,other-v2"])).stderr).toContain("one Application is compared");
  expect((await world.cli(["live-diff", "absent"])).stderr).toContain('there is no Application "absent"');
});

test("a Secret's changed value and dropped key are shown, and no value is", async () => {
  const world = await startWorld();
  const withSecret = (stringData: object) =>
    shop("nginx:1", objects("db", { apiVersion: "v1", kind: "Secret", metadata: { name: "db" }, stringData }));
  await world.up(withSecret({ password: "marker-old", dropped: "marker-dropped" }));
  await world.kube().edit("Secret", "db", { data: { theirs: btoa("marker-theirs") } });
  const draft = withSecret({ password: "marker-new" });
  const results = [await diffFile(world, draft, ["-o", "json"]), await diffFile(world, draft, ["-c", "-1"])];
  await world.up(draft);
  results.push(await world.cli(["live-diff", "-r", "shop-v1"]));
  expect(
    outline(results[0]?.stdout ?? "")[0]
      ?.split(" ")
      .sort(),
  ).toEqual(["changed", "data.dropped", "data.password", "db", "local"]);
  for (const { stdout } of results) expect(stdout).toContain("(changed)");
  expect(JSON.stringify(results) + (await world.log())).not.toMatch(new RegExp(`marker|${btoa("marker")}`));
});

test("what policies protect, and what is known only at run time, is not shown as pruned", async () => {
  const world = await startWorld();
  await world.kube().create(configMap("source", { a: "1" }, { namespace: await world.addNamespace("other") }));
  const referring = {
    name: "copy",
    type: "ref-objects",
    properties: { objects: [{ resource: "configmap", name: "source", namespace: "other" }] },
  };
  const policies = [
    policy("topology", { clusters: ["local"], namespace: "default" }),
    policy("garbage-collect", { rules: [{ selector: { componentNames: ["kept"] }, strategy: "never" }] }),
  ];
  await world.up(application("app", { components: [referring, objects("kept", configMap("kept"))], policies }));
  const { stdout, stderr } = await diffFile(world, application("app", { components: [referring], policies }));
  expect(await world.kube().get("ConfigMap", "source")).toBeDefined();
  expect(stdout).toBe("");
  expect(stderr).not.toContain("run time");
  await world.kube().delete("ConfigMap", "source", "other");
  const unread = await diffFile(world, application("app", { components: [referring], policies }));
  expect(unread).toMatchObject({ stdout: "", stderr: expect.stringContaining("refers to cannot be read") });
});

test("a dead cluster and another's object are reported, and the rest is still compared", async () => {
  const world = await startWorld({ sandboxes: ["local", "eu"] });
  await world.kube().create(configMap("foreign", { private: "content" }));
  (await proxyCluster(world, "eu")).goDown();
  const draft = application("app", {
    components: [objects("a", configMap("a"), configMap("foreign"))],
    policies: [policy("topology", { clusters: ["local", "eu"] })],
  });
  const { code, stdout, stderr } = await diffFile(world, draft, ["-o", "json"]);
  expect(outline(stdout)).toEqual(["local added a"]);
  expect(stderr).toMatch(/ConfigMap default\/a in eu: /);
  expect(stderr).toContain("belongs to no application");
  expect(code).toBe(1);
});

test("a file takes a developer of its namespace, keeps to the namespace's limit, and has its faults located", async () => {
  const world = await startWorld({ sandboxes: ["local", "eu"] });
  await world.up(shop("nginx:1"));
  const viewer = await world.createToken("vera");
  expect((await diffFile(world, shop("nginx:2"), [], viewer)).stderr).toContain("this needs developer");
  expect((await world.cli(["live-diff", "shop"], viewer)).code).toBe(0);
  const outsider = await world.createToken("otto", "--role", "developer", "--namespaces", "other");
  expect((await diffFile(world, shop("nginx:2"), [], outsider)).stderr).toContain("is limited to other");

  const wrong =
    "apiVersion: core.oam.dev/v1beta1\nkind: Application\nmetadata: {name: shop}\nspec:\n  components:\n    - {name: a, type: webservise}";
  expect((await diffFile(world, wrong)).stderr).toContain("stdin:6: spec.components[0].type: unknown component type");

  await world.kube("eu").create(configMap("c", { private: "content" }));
  await world.api("PUT", "/apis/skysail.dev/v1alpha1/namespacelimits/default", { clusters: ["local"] });
  const reaching = application("shop", {
    policies: [policy("take-over", { rules: [{ selector: { resourceTypes: ["ConfigMap"] } }] })],
    steps: [step("apply", "apply-object", { cluster: "eu", value: configMap("c") })],
  });
  const refused = await diffFile(world, reaching);
  expect(refused.stdout).not.toContain("content");
  expect(refused.stderr).toContain("ConfigMap default/c in eu: ");
});

test("definitions given with -d are used and not stored", async () => {
  const world = await startWorld();
  const made = definition("Component", "made", 'output: {apiVersion: "v1", kind: "ConfigMap"}');
  const file = join(scratchDir({ "made.json": JSON.stringify(made) }), "made.json");
  const draft = application("app", { components: [{ name: "a", type: "made" }] });
  expect(outline((await diffFile(world, draft, ["-d", file, "-o", "json"])).stdout)).toEqual(["local added a"]);
  expect((await diffFile(world, draft)).stderr).toContain('unknown component type "made"');
});
