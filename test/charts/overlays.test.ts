import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { valueAt } from "../../shared/model/json.ts";
import { deploy, policy } from "../support/applications.ts";
import { skysail } from "../support/cli.ts";
import { startGitHost } from "../support/git-host.ts";
import { app, connected } from "../support/git-source.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld } from "../support/world.ts";
import { chart, dataOf, deployment, dryRun, imageOf, revisionsOf, settings, under, using } from "./shop.ts";

const overlay = (tag: string) => `resources: [../../base]\nimages: [{name: shop, newTag: "${tag}"}]\n`;
const SHOP = {
  "base/kustomization.yaml": "resources: [deployment.yaml]\n",
  "base/deployment.yaml": deployment("shop", "shop:0"),
  "overlays/staging/kustomization.yaml": overlay("2"),
  "overlays/prod/kustomization.yaml": overlay("1"),
};
const inRepository = (files: Record<string, string>) => scratchDir({ ".git/HEAD": "", ...files });

describe("from Git", () => {
  test("a push to a base makes a revision of just the Applications that use it", async () => {
    const { world, push, source } = await connected({
      ...SHOP,
      "plain/a.yaml": settings("a", "key: one"),
      "apps/shop.yaml": using("shop", "kustomize", { path: "../overlays/prod" }),
      "apps/plain.yaml": using("plain", "kustomize", { path: "../plain" }),
    });
    await world.finish();
    expect((await source()).errors).toEqual([]);
    expect(imageOf(await world.kube().get("Deployment", "shop"))).toBe("shop:1");
    expect(await dataOf(world, "a")).toEqual({ key: "one" });

    await push({ "base/README.md": "Not used.", "overlays/staging/kustomization.yaml": overlay("3") });
    expect([await revisionsOf(world, "shop"), await revisionsOf(world, "plain")]).toEqual([1, 1]);
    await push({ "base/deployment.yaml": deployment("shop", "shop:0", 3) });
    await world.finish();
    expect([await revisionsOf(world, "shop"), await revisionsOf(world, "plain")]).toEqual([2, 1]);
    expect(valueAt(await world.kube().get("Deployment", "shop"), ["spec", "replicas"])).toBe(3);
  });

  test("a source takes neither a chart's nor an overlay's files for its own, and still reads a list of Applications", async () => {
    const child = JSON.stringify(app("child", "1"));
    const { world, source } = await connected({
      ...under("apps/chart", chart({ "templates/app.yaml": "apiVersion: core.oam.dev/v1beta1\n{{ if }}: [\n" })),
      "apps/chart/templates/plain.yaml": JSON.stringify(app("templated", "1")),
      "apps/children/kustomization.yaml": "resources: [child.yaml]\npatches: [{path: patch.yaml}]\n",
      "apps/children/child.yaml": child,
      "apps/children/patch.yaml":
        "apiVersion: core.oam.dev/v1beta1\nkind: Application\nmetadata: {name: child, labels: {a: b}}\n",
      "apps/parent.yaml": using("parent", "kustomize", { path: "./children" }),
      "apps/kustomization.yaml": "resources: [listed.yaml]\n",
      "apps/listed.yaml": app("listed", "1"),
    });
    await world.finish();
    expect((await source()).errors).toEqual([]);
    expect([await world.exists("templated"), await world.exists("listed")]).toEqual([false, true]);
    expect((await world.status("child")).skysail.source).toBeUndefined();
  });

  test("diff shows what a changed base changes, and passes over the rest", async () => {
    const host = await startGitHost();
    host.commit({
      ...SHOP,
      ...under("chart", chart()),
      ".gitignore": "*.log\n",
      "apps/shop.yaml": using("shop", "kustomize", { path: "../overlays/prod" }),
      "apps/other.yaml": using("other", "helmchart", { chart: { source: "../chart" } }),
    });
    host.write({ "base/deployment.yaml": deployment("shop", "shop:0", 5), "chart/debug.log": "ignored" });
    const { stdout, stderr } = await skysail(["diff", "--base", "HEAD", "-f", join(host.dir, "apps"), "-o", "json"]);
    expect(stderr).toBe("");
    const { applications, unchanged } = JSON.parse(stdout);
    expect(applications).toMatchObject([{ name: "shop", objects: [{ fields: ["spec.replicas"] }] }]);
    expect([applications[0].held, unchanged]).toEqual([undefined, 1]);
  });
});

test("an override gives each placement its own overlay, and a trait patches the workload", async () => {
  const world = await startWorld({ sandboxes: ["local", "prod"] });
  const parts = {
    policies: [
      policy("topology", { clusters: ["local"] }, "staging"),
      policy("topology", { clusters: ["prod"] }, "prod"),
      policy("override", { components: [{ name: "shop", properties: { path: "./overlays/prod" } }] }),
    ],
    steps: [deploy("staging", "staging"), deploy("prod", "prod", "override")],
  };
  const traits = [{ type: "scaler", properties: { replicas: 2 } }];
  const dir = scratchDir({
    ...SHOP,
    "app.yaml": using("shop", "kustomize", { path: "./overlays/staging" }, parts, { traits }),
  });
  await world.run("up", "-f", dir);
  await world.finish();
  const live = await Promise.all(["local", "prod"].map((cluster) => world.kube(cluster).get("Deployment", "shop")));
  expect(live.map(imageOf)).toEqual(["shop:2", "shop:1"]);
  expect(valueAt(live[1], ["spec", "replicas"])).toBe(2);
  expect((await world.status("shop")).status).toBe("running");
});

test("a namespace moves every object, with what refers to it; without one, each keeps its own", async () => {
  const files = {
    "base/kustomization.yaml": "resources: [all.yaml]\n",
    "base/all.yaml": `{apiVersion: v1, kind: ServiceAccount, metadata: {name: shop, namespace: old}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: shop, namespace: old}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: view}
subjects: [{kind: ServiceAccount, name: shop, namespace: old}]
`,
    "moved.yaml": using("shop", "kustomize", { path: "base", targetNamespace: "new" }),
    "kept.yaml": using("shop", "kustomize", { path: "base" }),
  };
  const dir = inRepository(files);
  expect((await dryRun(join(dir, "moved.yaml"))).find("RoleBinding")).toMatchObject({
    metadata: { namespace: "new" },
    subjects: [{ namespace: "new" }],
  });
  expect((await dryRun(join(dir, "kept.yaml"))).find("RoleBinding")?.metadata.namespace).toBe("old");
});

test("generators, components and transformers find their files", async () => {
  const dir = inRepository({
    "shop/base/kustomization.yaml": "resources: [deployment.yaml]\n",
    "shop/base/deployment.yaml": deployment("shop", "shop:0"),
    "shop/parts/kustomization.yaml":
      "apiVersion: kustomize.config.k8s.io/v1alpha1\nkind: Component\nconfigMapGenerator: [{name: made, files: [conf=app.conf], envs: [.env]}]\n",
    "shop/parts/app.conf": "on",
    "shop/parts/.env": "A=b\n",
    "shop/prod/kustomization.yaml":
      "resources: [../../shop/base]\ncomponents: [../parts]\ntransformers: [more/patcher.yaml]\n",
    "shop/prod/more/patcher.yaml":
      "{apiVersion: builtin, kind: PatchTransformer, metadata: {name: p}, path: patch.yaml}",
    "shop/prod/patch.yaml": "{apiVersion: apps/v1, kind: Deployment, metadata: {name: shop}, spec: {replicas: 7}}",
    "app.yaml": using("shop", "kustomize", { path: "./shop/prod" }),
  });
  const { find, stderr } = await dryRun(join(dir, "app.yaml"));
  expect(stderr).toBe("");
  expect(find("ConfigMap")?.data).toEqual({ conf: "on", A: "b" });
  expect(valueAt(find("Deployment"), ["spec", "replicas"])).toBe(7);
});

test("a plain folder takes lists, subfolders, BOMs and empty documents, and not the Applications beside it", async () => {
  const dir = inRepository({
    "app.yaml": using("shop", "kustomize", { path: "." }),
    "other.yaml": using("other", "kustomize", { path: "./deep" }),
    "a.yaml": `\uFEFF---\r\n# nothing\r\n---\r\n${settings("a", "k: v").replaceAll("\n", "\r\n")}`,
    "deep/list.json": JSON.stringify({
      apiVersion: "v1",
      kind: "List",
      items: [{ apiVersion: "v1", kind: "ConfigMap", metadata: { name: "b" } }],
    }),
    "package.json": '{"name": "shop"}',
  });
  const { objects, stderr } = await dryRun(join(dir, "app.yaml"));
  expect(stderr).toBe("");
  expect(objects.map(({ metadata }) => metadata.name).sort()).toEqual(["a", "b"]);
});

test.each<[string, object, Record<string, string>, RegExp]>([
  ["a missing folder", { path: "./nowhere" }, {}, /app\.yaml:1: .*properties\.path: there is no folder nowhere/],
  ["a path out of the repository", { path: "../other" }, {}, /properties\.path: \.\.\/other is outside the repository/],
  ["an absolute path", { path: "/etc" }, {}, /\/etc is outside the repository/],
  ["a link", { path: "./link" }, {}, /link is a symbolic link/],
  [
    "a base out of the repository",
    { path: "k" },
    { "k/kustomization.yaml": "resources: [../../x]" },
    /k\/kustomization\.yaml: \.\.\/\.\.\/x is outside/,
  ],
  [
    "a missing resource",
    { path: "k" },
    { "k/kustomization.yaml": "resources: [gone.yaml]" },
    /(?<!own\/)k\/kustomization\.yaml: .*gone\.yaml/,
  ],
  [
    "a manifest with no name",
    { path: "k" },
    { "k/a.yaml": "apiVersion: v1\nkind: Secret\n" },
    /k\/a\.yaml:1: metadata\.name: required/,
  ],
  ["a chart", { path: "k" }, under("k", chart()), /k is a Helm chart; use the type helmchart/],
  [
    "a branch with no url",
    { path: "k", git: { branch: "main" } },
    {},
    /properties\.git: this is for another repository/,
  ],
  ["prune: false", { path: "k", prune: false }, {}, /properties\.prune: false is not supported/],
  ["an SSH address", { path: "k", url: "git@example.invalid:a/b.git" }, {}, /not read over SSH/],
])("%s is refused", async (_case, properties, files, message) => {
  const dir = inRepository({ ...files, "app.yaml": using("shop", "kustomize", properties) });
  symlinkSync(scratchDir({ "a.yaml": settings("a", "k: v") }), join(dir, "link"));
  const { code, stderr } = await dryRun(join(dir, "app.yaml"));
  expect(stderr).toMatch(message);
  expect(code).toBe(1);
});
