import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { assetPath } from "../../shared/model/assets.ts";
import { application, configMap, objects, webservice } from "../support/applications.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld } from "../support/world.ts";

const ARTICLE = assetPath("../shared/background/game-servers-app-of-apps.txt");

const parentOf = (...children: ReturnType<typeof application>[]) =>
  application("parent", { components: children.map((child) => objects(child.metadata.name, child)) });
const child = (name: string, image = "nginx:1.27") => application(name, { components: [webservice(name, { image })] });

test("a rendered Application goes to the table, and its health flows up", async () => {
  const world = await startWorld();
  await world.submit(parentOf(child("one", "sandbox-never-ready")));
  await world.pass(5_000);
  expect((await world.steps("parent")).one?.message).toContain("Application default/one is runningWorkflow");
  await world.up(parentOf(child("one")));
  expect((await world.status("parent")).status).toBe("running");

  await world.kube().crashPods("one");
  await world.resync();
  await world.resync();
  expect(await world.status("parent")).toMatchObject({
    status: "unhealthy",
    services: [{ message: "Application default/one is unhealthy" }],
  });
});

test("a child that is edited or deleted is put back, and deletion flows down", async () => {
  const world = await startWorld();
  const workloads = async () => (await world.kube().list("Deployment")).map(({ metadata }) => metadata.name).sort();
  await world.up(parentOf(child("one"), child("two")));
  await world.api("PATCH", "/apis/core.oam.dev/v1beta1/namespaces/default/applications/one", {
    spec: { components: [webservice("other")] },
  });
  await world.delete("two");
  expect(await workloads()).toEqual(["other"]);
  await world.resync();
  expect(await workloads()).toEqual(["one", "two"]);

  await world.up(parentOf(child("one")));
  expect([await workloads(), await world.exists("two")]).toEqual([["one"], false]);
  await world.delete("parent");
  expect([await workloads(), await world.json("ls")]).toEqual([[], []]);
});

test("a parent neither takes an Application that is not its own, nor reaches past its submitter", async () => {
  const world = await startWorld();
  await world.up(application("one", { components: [objects("a", configMap("a"))] }));
  const elsewhere = application("two", { metadata: { namespace: "other" } });
  await world.tryUp(
    [parentOf(child("one"), elsewhere)],
    await world.createToken("team", "--role", "developer", "--namespaces", "default"),
  );
  await world.finish();
  expect(await world.steps("parent")).toMatchObject({
    one: { phase: "failed", message: expect.stringContaining("belongs to no application") },
    two: { phase: "failed", message: expect.stringContaining("team is limited to default") },
  });
});

test.skipIf(!existsSync(ARTICLE))("the game servers' app of apps works unchanged", async () => {
  const article = readFileSync(ARTICLE, "utf8");
  const definitionIn = (name: string) =>
    new RegExp(`^"${name}": \\{\\n[^]*?^template: \\{\\n[^]*?^\\}`, "m").exec(article)?.[0] ?? "";
  const mmo =
    /^apiVersion: core.oam.dev\/v1beta1\nkind: Application\nmetadata:\n {2}name: mmo\n(?:(?: .*|spec:)?\n)+/m.exec(
      article,
    )?.[0] ?? "";
  const dir = scratchDir({
    "one.cue": definitionIn("game-server-set"),
    "many.cue": definitionIn("game-server-sets"),
    "mmo.yaml": mmo,
  });
  const world = await startWorld();
  const kube = world.kube();
  const kind = "game.kruise.io/v1alpha1:GameServerSet";
  await kube.createNamespace("game");
  await kube.create({
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: "gameserversets.game.kruise.io" },
    spec: {
      group: "game.kruise.io",
      scope: "Namespaced",
      names: { kind: "GameServerSet", plural: "gameserversets" },
      versions: [{ name: "v1alpha1", served: true, storage: true, subresources: { status: {} } }],
    },
  });
  expect(await world.cli(["up", "-f", dir])).toMatchObject({ code: 0 });

  // The test stands in for the GameServerSet controller, and notes the order in which it is given work.
  const order: string[] = [];
  for (let round = 0; round < 20 && order.length < 9; round++) {
    await world.pass(5_000);
    for (const { metadata, spec } of await kube.list(kind, "game")) {
      if (order.includes(metadata.name)) continue;
      order.push(metadata.name);
      const { replicas } = spec as { replicas: number };
      const status = {
        replicas,
        readyReplicas: replicas,
        updatedReplicas: replicas,
        observedGeneration: metadata.generation,
      };
      await kube.edit(kind, `${metadata.name}/status`, { status }, "game");
    }
  }
  await world.finish();
  expect(await world.json("ls", "-n", "game")).toMatchObject(Array(4).fill({ status: { status: "running" } }));
  expect(order.indexOf("partition-1-battle")).toBeLessThan(order.indexOf("partition-1-scenes"));
  expect(order.indexOf("partition-1-scenes")).toBeLessThan(order.indexOf("partition-2-ai"));

  await world.cli(["delete", "mmo", "-n", "game", "-y"]);
  await world.finish();
  expect([await kube.list(kind, "game"), await world.json("ls", "-A")]).toEqual([[], []]);
});
