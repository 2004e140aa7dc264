import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { expect, test } from "vitest";
import { listFiles } from "../../cli/files.ts";
import { currentRevision, requireHead } from "../../shared/delivery/state/head.ts";
import type { CoreServices } from "../../shared/delivery/state/services.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { valueAt } from "../../shared/model/json.ts";
import { sendWebhook } from "../support/git-host.ts";
import { app, connected, valueIn } from "../support/git-source.ts";

test("a paused source takes hooks, asks its host nothing, and catches up on resume", async () => {
  const { world, host, hook, source } = await connected({ "apps/a.yaml": app("a", "1") });
  host.commit({ "apps/a.yaml": app("a", "2") });
  await sendWebhook(hook);
  await world.json("source", "pause", "shop");
  let requests = 0;
  host.intercept = () => void requests++;
  expect(await sendWebhook(hook)).toMatchObject({ code: 200, text: expect.stringContaining("paused") });
  expect((await world.cli(["source", "sync", "shop"])).stderr).toContain("shop is paused");
  await world.resync();
  await world.pass(600_000);
  expect([requests, await valueIn(world, "a"), (await source()).state]).toEqual([0, "1", "paused"]);
  await world.json("source", "resume", "shop");
  await world.settle();
  expect([await valueIn(world, "a"), (await source()).state]).toEqual(["2", "synced"]);
});

test.each([
  [
    ["pause", "shop"],
    ["2", "1", "1"],
  ],
  [
    ["remove", "shop"],
    ["2", "1", "1"],
  ],
  [
    ["update", "shop", "--no-prune"],
    ["2", "2", "1"],
  ],
])("a sync under way notices %j before its next change", async (argv, expected) => {
  let interrupt: (() => Promise<unknown>) | undefined;
  const adapt = (services: CoreServices): CoreServices => ({
    ...services,
    queue: {
      async send(deliveries) {
        await services.queue.send(deliveries);
        const once = deliveries[0]?.message.kind === "Application" ? interrupt : undefined;
        if (once) interrupt = undefined;
        await once?.();
      },
    },
  });
  const files = { "apps/a.yaml": app("a", "1"), "apps/b.yaml": app("b", "1"), "apps/c.yaml": app("c", "1") };
  const { world, push } = await connected(files, ["--prune"], { adapt });
  interrupt = () => world.cli(["source", ...argv]);
  await push({ "apps/a.yaml": app("a", "2"), "apps/b.yaml": app("b", "2"), "apps/c.yaml": null });
  await world.finish();
  expect(await Promise.all(["a", "b", "c"].map((name) => valueIn(world, name)))).toEqual(expected);
});

test("an update changes what it names and nothing else, and syncs", async () => {
  const { world, host, source } = await connected({ "apps/a.yaml": app("a", "1") }, [
    "--prune",
    "--namespaces",
    "default",
  ]);
  host.git("checkout", "--quiet", "-b", "next");
  host.commit({ "deploy/a.yaml": app("a", "2") });
  await world.json("source", "update", "shop", "--branch", "next", "--path", "./deploy/");
  await world.settle();
  expect([await valueIn(world, "a"), await source()]).toMatchObject([
    "2",
    { branch: "next", path: "deploy", prune: true, namespaces: ["default"] },
  ]);
  await world.json("source", "update", "shop", "--all-namespaces", "--no-prune");
  expect([(await source()).namespaces, await source()]).toMatchObject([
    undefined,
    { branch: "next", path: "deploy", prune: false },
  ]);
  expect((await world.cli(["source", "update", "shop"])).stderr).toContain("name a setting to change");
  expect((await world.cli(["source", "update", "nothing", "--prune"])).stderr).toContain(
    'no source is named "nothing"',
  );
});

test("a developer may pause a source but not change it, and a viewer may do neither", async () => {
  const { world } = await connected({ "apps/a.yaml": app("a", "1") });
  const codes = async (role: string) => {
    const token = await world.createToken(role, "--role", role);
    return [
      (await world.cli(["source", "pause", "shop"], token)).code,
      (await world.cli(["source", "update", "shop", "--prune"], token)).code,
    ];
  };
  expect([await codes("viewer"), await codes("developer")]).toEqual([
    [1, 1],
    [0, 1],
  ]);
});

test("a revision knows its commit's author and committer", async () => {
  const { world, host } = await connected({ "apps/a.yaml": app("a", "1") });
  const authors = async () =>
    currentRevision(await requireHead(world.services, { kind: "Application", namespace: "default", name: "a" })).from
      ?.authors;
  expect(await authors()).toEqual(["test@example.invalid"]);
  host.write({ "apps/a.yaml": app("a", "2") });
  host.git("commit", "--quiet", "--all", "--message=Change", "--author=Ada <ada@example.invalid>");
  await world.resync();
  expect(await authors()).toEqual(["ada@example.invalid", "test@example.invalid"]);
});

test("the example repository is delivered from one commit", async () => {
  const root = assetPath("examples/gitops");
  const files = (await listFiles([root])).map(({ file }) => [`apps/${relative(root, file)}`, readFileSync(file)]);
  const { world, source } = await connected(Object.fromEntries(files));
  await world.finish();
  expect(await source()).toMatchObject({ state: "synced", warnings: [] });
  expect([await world.phases("storefront"), await world.phases("flags")]).toEqual(
    Array(2).fill({ "to-production": "succeeded" }),
  );
  expect(valueAt(await world.kube().get("ConfigMap", "flags"), ["data"])).toEqual({ wishlist: "true" });
});
