import { expect, test } from "vitest";
import { isSelected } from "../../shared/gitops/patterns.ts";
import { sendWebhook, startGitHost } from "../support/git-host.ts";
import { app, connected, valueIn } from "../support/git-source.ts";
import { startWorld } from "../support/world.ts";

test.each([false, true])(
  "a range follows its highest release by webhook and by poll, and no match changes nothing (partial clones: %s)",
  async (isPartial) => {
    const { world, host, hook, source } = await connected({ "apps/a.yaml": app("a", "0") }, [
      "--provider",
      "gitlab",
      "--tag",
      "1.x",
      "--prune",
    ]);
    host.git("config", "uploadpack.allowFilter", String(isPartial));
    const release = (tag: string, ...flags: string[]) => {
      const commit = host.commit({ "apps/a.yaml": app("a", tag) });
      host.git("tag", ...flags, tag);
      return commit;
    };
    const update = (...flags: string[]) => world.json("source", "update", "shop", ...flags).then(() => world.settle());
    expect((await source()).errors).toEqual([expect.stringContaining("has no version 1.x")]);
    const commit = release("v1.10.0", "--message=Annotated");
    for (const tag of ["v1.9.0", "v1.11.0-rc.1", "v2.0.0", "stable"]) release(tag);
    await sendWebhook(hook, "{}", { "x-gitlab-token": hook.secret, "x-gitlab-event": "Tag Push Hook" });
    await world.settle();
    expect([await valueIn(world, "a"), await source()]).toMatchObject(["v1.10.0", { commit, state: "synced" }]);
    const items = await world.resync().then(() => world.rawItems());
    await world.resync();
    expect(await world.rawItems()).toEqual(items);
    release("1.12.0");
    await world.resync();
    expect(await valueIn(world, "a")).toBe("1.12.0");
    await update("--tag", "stable");
    expect(await valueIn(world, "a")).toBe("stable");
    await update("--tag", "absent");
    expect([await valueIn(world, "a"), (await source()).errors]).toEqual([
      "stable",
      [expect.stringContaining('no tag "absent"')],
    ]);
    await update("--branch", "main");
    expect([await valueIn(world, "a"), (await source()).tag]).toEqual(["1.12.0", undefined]);
  },
);

test("patterns choose the files, are audited, and prune nothing whose file is still there", async () => {
  const { world, source, push } = await connected(
    {
      "apps/a.app.yaml": app("a", "1"),
      "apps/team/b.app.yaml": app("b", "1"),
      "apps/drafts/c.app.yaml": "a: [",
      "apps/d.yaml": app("d", "1"),
      "apps/chart/Chart.yaml": "name: chart\n",
      "apps/chart/templates/e.app.yaml": app("e", "1"),
    },
    ["--include", "*.app.yaml", "--exclude", "drafts/", "--exclude", "old", "--prune"],
  );
  const values = () => Promise.all(["a", "b", "d", "e"].map((name) => valueIn(world, name)));
  expect([await values(), (await source()).errors]).toEqual([["1", "1", undefined, undefined], []]);
  await world.json("source", "update", "shop", "--no-include", "--exclude", "drafts,team/*");
  await push({ "apps/team/b.app.yaml": app("b", "2") });
  expect(await values()).toEqual(["1", "1", "1", undefined]);
  expect(await source()).toMatchObject({
    missing: [],
    warnings: [expect.stringContaining("default/b stays as it is")],
  });
  expect(JSON.stringify(await world.json("audit", "--kind", "Source"))).toContain('["drafts","team/*"]');
  await push({ "apps/team": null });
  await world.finish();
  expect(await valueIn(world, "b")).toBeUndefined();
});

test.each([
  ["a?.yaml", "x/ab.yaml", true],
  ["/a.yaml", "x/a.yaml", false],
  ["x/*.yaml", "x/y/a.yaml", false],
  ["x/**/a.yaml", "x/a.yaml", true],
  ["x/**/prod", "x/y/z/prod/a.yaml", true],
  ["a.yaml/", "a.yaml", false],
  ["*.yaml", "a.yaml.json", false],
])("%s against %s is %s", (pattern, path, expected) => {
  expect(isSelected({ include: [pattern] }, path)).toBe(expected);
});

test("settings that make no sense are refused", async () => {
  const [world, host] = [await startWorld(), await startGitHost()];
  for (const [message, ...flags] of [
    ["not both", "--tag", "1.x", "--branch", "main"],
    ["range of versions", "--tag", "a b"],
    ["no brackets", "--include", "*.{yaml,yml}"],
    ["must stay inside", "--exclude", "../x"],
  ])
    expect((await world.cli(["source", "add", "shop", "--repo", host.url, ...flags])).stderr).toContain(message);
});
