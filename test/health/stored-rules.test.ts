import { expect, test } from "vitest";
import { application, configMap, objects, policy } from "../support/applications.ts";
import { workload } from "../support/workloads.ts";
import { startWorld, type World } from "../support/world.ts";
import { healthRule } from "./objects.ts";

test("an admin stores, lists and deletes a rule, and a faulty one is refused", async () => {
  const world = await startWorld();
  const developer = await world.createToken("developer", "--role", "developer");
  const rule = healthRule('health: "healthy"');
  expect((await world.tryUp([rule], developer)).stderr).toContain("this needs admin");
  expect((await world.tryUp([healthRule('health: "fine"')])).stderr).toMatch(/stdin:\d+: spec.cue: health: "fine"/);
  expect(await world.json("ls", "healthrules", "-A")).toEqual([]);

  await world.up(healthRule('health: "healthy"', {}, { namespace: "vela-system" }));
  expect(await world.json("ls", "healthrules")).toMatchObject([rule]);
  expect((await world.cli(["delete", "healthrule/rule", "-y"], developer)).stderr).toContain("this needs admin");
  await world.cli(["delete", "healthrule/rule", "-y"]);
  expect(await world.json("ls", "healthrules")).toEqual([]);
});

const inSystem = { namespace: "vela-system" };
const DEADLINE = policy("retry", { rules: [{ progressDeadline: "3s" }] });
const resourceOf = async (world: World, kind: string) =>
  (await world.status("app")).skysail.resources.find((resource) => resource.kind === kind);

async function resync(world: World): Promise<void> {
  await world.resync();
  await world.finish();
}

test("a run, status and the tree go by a stored rule", async () => {
  const world = await startWorld();
  const source = 'health: "progressing"\nmessage: "\\(object.metadata.name) is not warm"';
  await world.up(healthRule(source, { group: "apps", kind: "Deployment" }, inSystem));
  const components = [objects("web", workload("Deployment", "web", "web:1"))];
  await world.up(application("app", { components, policies: [DEADLINE] }));
  expect((await world.steps("app")).web).toMatchObject({
    phase: "failed",
    message: expect.stringContaining("not warm"),
  });
  expect(await resourceOf(world, "Deployment")).toMatchObject({ health: "progressing" });
  expect(await world.run("status", "app", "--tree")).toMatch(/Deployment .*progressing: web is not warm/);

  await world.up(healthRule('health: "healthy"', { group: "apps", kind: "*" }, { namespace: "default" }));
  await world.run("workflow", "restart", "app");
  await world.finish();
  expect((await world.status("app")).status).toBe("running");
});

test("re-sync judges again when a rule comes, changes or goes, and is quiet in between", async () => {
  const world = await startWorld();
  await world.up(application("app", { components: [objects("settings", configMap("settings"))] }));
  const healthUnder = async (source: string, metadata = inSystem) => {
    await world.up(healthRule(source, { group: "", kind: "ConfigMap" }, metadata));
    await resync(world);
    return (await resourceOf(world, "ConfigMap"))?.health;
  };
  expect(await healthUnder('health: "degraded"', { namespace: "elsewhere" })).toBe("healthy");
  expect(await healthUnder('health: "degraded"')).toBe("degraded");
  expect(await healthUnder("health: object.status.health")).toBe("unknown");
  expect((await world.status("app")).status).toBe("running");

  world.sent.length = 0;
  await resync(world);
  expect(new Set(world.sent.map(({ message }) => message.type))).toEqual(new Set(["resync"]));

  await world.cli(["delete", "healthrule/rule", "-y"]);
  await resync(world);
  expect((await resourceOf(world, "ConfigMap"))?.health).toBe("healthy");
});

test("a secret that a rule quotes is masked, even one of several lines", async () => {
  const world = await startWorld();
  const key = "first-line-q7z\nsecond-line-q7z";
  await world.up(
    healthRule('health: "degraded"\nmessage: "holds \\(object.data.key)"', { group: "", kind: "ConfigMap" }),
  );
  const secret = { apiVersion: "v1", kind: "Secret", metadata: { name: "key" }, stringData: { key } };
  const copy = { apiVersion: "v1", kind: "ConfigMap", metadata: { name: "copy" }, data: { key } };
  await world.up(application("app", { components: [objects("both", secret, copy)] }));
  for (const shown of [
    JSON.stringify(await resourceOf(world, "ConfigMap")),
    await world.run("status", "app", "--tree"),
  ]) {
    expect(shown).toContain("holds ");
    expect(shown).not.toContain("q7z");
  }
});

test.each([
  [{}, "healthy"],
  [{ status: {} }, "progressing"],
])("a custom object with no status, of a kind with the subresources %j, is %s", async (subresources, health) => {
  const world = await startWorld();
  await world.kube().create({
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: "widgets.example.com" },
    spec: {
      group: "example.com",
      scope: "Namespaced",
      names: { kind: "Widget", plural: "widgets" },
      versions: [{ name: "v1", served: true, storage: true, subresources }],
    },
  });
  const widget = { apiVersion: "example.com/v1", kind: "Widget", metadata: { name: "one" } };
  await world.up(application("app", { components: [objects("widget", widget)] }));
  expect((await resourceOf(world, "Widget"))?.health).toBe(health);
});
