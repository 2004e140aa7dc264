import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { skysail, skysailJson } from "../support/cli.ts";
import { startWorld } from "../support/world.ts";

test("the new repository passes a strict dry run and its own schema, and delivers through its approval", {
  timeout: 120_000,
}, async () => {
  const world = await startWorld();
  const dir = join(world.dir, "2 My_Shop");
  expect((await skysail(["init", dir])).code).toBe(0);
  expect((await skysail(["dry-run", "-f", dir, "--strict"])).code).toBe(0);
  const text = await readFile(join(dir, "apps/my-shop.yaml"), "utf8");
  const schema = JSON.parse(await readFile(join(dir, "apps", /\$schema=(.*)/.exec(text)?.[1] ?? ""), "utf8"));
  const validate = new Ajv({ strict: false }).compile(schema);
  expect([validate(parse(text)), validate(parse(text.replace("replicas: 1", "replicas: one")))]).toEqual([true, false]);
  const workflow = parse(await readFile(join(dir, ".github/workflows/skysail-diff.yml"), "utf8"));
  expect(workflow.jobs.diff.steps.at(-1).run).toMatch(/^skysail diff --base /);

  await world.json("up", "-f", join(dir, "apps"));
  await world.finish();
  expect(await world.phases("my-shop")).toMatchObject({ "to-staging": "succeeded", "sign-off": "suspending" });
  await world.approve("my-shop");
  expect((await world.status("my-shop")).status).toBe("running");
  expect((await world.kube().get("Deployment", "my-shop", "my-shop-production"))?.spec).toMatchObject({ replicas: 3 });
});

test("it overwrites nothing, and refuses a name that could not be delivered", { timeout: 120_000 }, async () => {
  const dir = join((await startWorld()).dir, "repository");
  await mkdir(dir);
  await writeFile(join(dir, "README.md"), "mine");
  const results = await skysailJson<{ path: string; action: string }[]>(["init", dir, "--name", "shop"]);
  expect(results.filter(({ action }) => action === "kept")).toEqual([{ path: join(dir, "README.md"), action: "kept" }]);
  expect(results).toContainEqual({ path: join(dir, "apps/shop.yaml"), action: "created" });
  expect(await readFile(join(dir, "README.md"), "utf8")).toBe("mine");
  expect((await skysail(["init", dir, "--name", "../x"])).stderr).toContain("lowercase letters");
});

test("charts and overlays get Applications, which deliver each stage's files", { timeout: 120_000 }, async () => {
  const world = await startWorld();
  const dir = join(world.dir, "repository");
  const settings = (stage: string) =>
    `apiVersion: v1\nkind: ConfigMap\nmetadata: {name: settings}\ndata:\n  stage: ${stage}\n`;
  const overlay = (stage: string) =>
    JSON.stringify({ resources: ["../../base"], patches: [{ patch: settings(stage) }] });
  for (const [path, text] of Object.entries({
    "charts/web/Chart.yaml": "apiVersion: v2\nname: web\nversion: 1.0.0\n",
    "charts/web/values.yaml": "stage: staging\n",
    "charts/web/values-prod.yaml": "stage: production\n",
    "charts/web/templates/settings.yaml": settings("{{ .Values.stage }}"),
    "charts/parts/Chart.yaml": "apiVersion: v2\nname: parts\nversion: 1.0.0\ntype: library\n",
    "api/base/kustomization.yaml": "resources: [settings.yaml]\n",
    "api/base/settings.yaml": settings("base"),
    "api/overlays/staging/kustomization.yaml": overlay("staging"),
    "api/overlays/prod/kustomization.yaml": overlay("production"),
  })) {
    await mkdir(dirname(join(dir, path)), { recursive: true });
    await writeFile(join(dir, path), text);
  }
  expect((await skysail(["init", dir, "--name", "one"])).stderr).toContain("has 2 charts and overlays");
  expect((await skysail(["init", dir])).code).toBe(0);
  await world.json("up", "-f", join(dir, "apps"));
  await world.finish();
  expect(await world.json("ls")).toHaveLength(2);
  for (const name of ["api", "web"]) {
    const stageIn = async (stage: string) =>
      (await world.kube().get("ConfigMap", "settings", `${name}-${stage}`))?.data;
    expect([await stageIn("staging"), await stageIn("production")]).toEqual([{ stage: "staging" }, undefined]);
    await world.approve(name);
    expect(await stageIn("production")).toEqual({ stage: "production" });
  }
});
