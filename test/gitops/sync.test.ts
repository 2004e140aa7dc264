import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import type { SourceView } from "../../shared/gitops/sources.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { application, configMap, definition, objects } from "../support/applications.ts";
import { skysailJson } from "../support/cli.ts";
import { type Hook, sendWebhook, startGitHost } from "../support/git-host.ts";
import { app, connected, valueIn } from "../support/git-source.ts";
import { startWorld } from "../support/world.ts";

describe("pushes", () => {
  test("hooks that arrive reversed, doubled and during a sync end at the branch head, and never go back", async () => {
    const { world, host, hook } = await connected({ "apps/a.yaml": app("a", "0") });
    const commits = [host.commit({ "apps/a.yaml": app("a", "1") })];
    let pushed = false;
    host.intercept = ({ method }) => {
      if (method !== "POST" || pushed) return;
      pushed = true;
      commits.push(host.commit({ "apps/a.yaml": app("a", "2") }), host.commit({ "apps/a.yaml": app("a", "3") }));
    };
    await sendWebhook(hook);
    const syncing = world.settle();
    await expect.poll(() => pushed).toBe(true);
    for (const after of [...commits, ...commits].toReversed()) await sendWebhook(hook, JSON.stringify({ after }));
    await syncing;
    await world.finish();
    expect(await valueIn(world, "a")).toBe("3");
    const order = (await world.json<{ commit: string }[]>("revision", "list", "a")).map(({ commit }) =>
      commits.indexOf(commit),
    );
    expect(order).toEqual(order.toSorted());
  });

  test("a force-push back to the last synced commit undoes a sync that was cut short", async () => {
    let onWake = () => {};
    const adapt = (services) => {
      const send = (deliveries) => {
        if (deliveries.some(({ message }) => message.kind === "Application")) onWake();
        return services.queue.send(deliveries);
      };
      return { ...services, queue: { send } };
    };
    const files = { "apps/a.yaml": app("a", "1"), "apps/b.yaml": app("b", "1") };
    const { world, host, hook, source } = await connected(files, ["--prune"], { adapt });
    const synced = host.git("rev-parse", "HEAD");
    host.commit({ "apps/a.yaml": app("a", "2"), "apps/b.yaml": null });
    // The time is up once `a` is submitted, and before `b` is pruned.
    onWake = () => {
      onWake = () => {};
      world.clock.now += 100_000;
      host.git("reset", "--quiet", "--hard", synced);
    };
    await sendWebhook(hook);
    await world.finish();
    expect([await valueIn(world, "a"), await valueIn(world, "b")]).toEqual(["1", "1"]);
    expect(await world.json("revision", "list", "a")).toHaveLength(3);
    expect(await source()).toMatchObject({ state: "synced", commit: synced });
  });

  test("a poll repairs a lost hook, and while the branch stands it writes nothing", async () => {
    const { world, host } = await connected({ "apps/a.yaml": app("a", "1") });
    host.commit({ "apps/a.yaml": app("a", "2") });
    await world.resync();
    expect(await valueIn(world, "a")).toBe("2");
    const items = await world.rawItems();
    await world.resync();
    expect(await world.rawItems()).toEqual(items);
  });

  test("of 100 applications, a commit to one starts one run, and an empty or cosmetic commit none", async () => {
    const names = [...Array(100).keys()].map((index) => `app-${index}`);
    const { world, push } = await connected(
      Object.fromEntries(names.map((name) => [`apps/${name}/app.json`, application(name)])),
    );
    const woken = async (files: Parameters<typeof push>[0]) => {
      world.sent.length = 0;
      await push(files);
      return world.sent.flatMap(({ message }) =>
        message.type === "wake" && message.kind === "Application" ? [message.id] : [],
      );
    };
    expect(await world.json("ls")).toHaveLength(100);
    expect(await woken({ "apps/app-7/app.json": app("app-7", "1") })).toEqual(["default/app-7"]);
    expect(await woken({})).toEqual([]);
    expect(await woken({ "apps/app-8/app.json": JSON.stringify(application("app-8"), null, 4) })).toEqual([]);
  });

  test("a replayed hook keeps a rollback, and a new change to the application lifts it", async () => {
    const { world, push } = await connected({ "apps/a.yaml": app("a", "1") });
    await push({ "apps/a.yaml": app("a", "2") });
    await world.run("workflow", "rollback", "a");
    await push({ "apps/b.yaml": app("b", "1") });
    await world.cli(["source", "sync", "shop"]);
    await world.resync();
    expect(await valueIn(world, "a")).toBe("1");
    await push({ "apps/moved.yaml": app("a", "2"), "apps/a.yaml": null });
    expect(await valueIn(world, "a")).toBe("1");
    await push({ "apps/moved.yaml": app("a", "3") });
    expect(await valueIn(world, "a")).toBe("3");
  });

  test("the next push undoes what `up` did to a source's application", async () => {
    const { world, push } = await connected({ "apps/a.yaml": app("a", "git") });
    await world.up(app("a", "by hand"));
    await push({});
    expect(await valueIn(world, "a")).toBe("git");
  });
});

describe("files", () => {
  test("one commit carries a definition in CUE, and Applications in YAML, JSON and CUE in any encoding", async () => {
    const stamp =
      'stamp: type: "component"\ntemplate: output: {apiVersion: "v1", kind: "ConfigMap", data: value: "café"}\n';
    const uses = (name: string) => application(name, { components: [{ name, type: "stamp" }] });
    const { world, source } = await connected({
      "apps/z/stamp.cue": stamp,
      "apps/a.yml": Buffer.from(`\ufeff${writeYaml(uses("a")).replaceAll("\n", "\r\n")}---\r\n`, "utf16le"),
      "apps/b.json": uses("b"),
      "apps/c.cue": `_name: "c"\napp: ${JSON.stringify(uses("c")).replaceAll('"c"', "_name")}\n`,
    });
    expect((await source()).errors).toEqual([]);
    expect(await Promise.all(["a", "b", "c"].map((name) => valueIn(world, name)))).toEqual(["café", "café", "café"]);
  });

  test("other YAML, hidden folders and whatever is outside the path are passed over", async () => {
    const { world, source } = await connected({
      "apps/a.yaml": app("a", "1"),
      "apps/plain.yaml": configMap("plain"),
      "apps/argo.yaml": {
        apiVersion: "argoproj.io/v1alpha1",
        kind: "Application",
        metadata: { name: "argo" },
        spec: {},
      },
      "apps/chart/templates/x.yaml": "{{- if .Values.x }}\na: [\n",
      "apps/tsconfig.json": "{ // comment\n ] }",
      "apps/.old/b.yaml": app("b", "1"),
      "apps-2/c.yaml": app("c", "1"),
    });
    expect([(await source()).state, await world.json("ls")]).toMatchObject(["synced", [{ metadata: { name: "a" } }]]);
  });

  test("a broken file leaves all that it described untouched, and holds up no other", async () => {
    const both = (value: string, type: string) =>
      `${writeYaml(app("a", value))}---\n${writeYaml(application("b", { components: [{ name: "b", type }] }))}`;
    const { world, push, source } = await connected({
      "apps/ab.yaml": both("1", "raw").replace(
        "type: raw",
        "type: k8s-objects\n      properties: {objects: [{apiVersion: v1, kind: ConfigMap}]}",
      ),
      "apps/c.yaml": app("c", "1"),
    });
    await push({ "apps/ab.yaml": both("2", "nothing"), "apps/c.yaml": app("c", "2") });
    expect([await valueIn(world, "a"), await valueIn(world, "c")]).toEqual(["1", "2"]);
    expect(await source()).toMatchObject({
      state: "error",
      errors: [expect.stringMatching(/^apps\/ab.yaml:\d+: spec.components\[0\].type: unknown component type/)],
    });
  });

  test("an application is not delivered with a definition whose file is refused", async () => {
    const stamp = writeYaml(definition("Component", "stamp", 'output: {apiVersion: "v1", kind: "ConfigMap"}'));
    const { world, source } = await connected({
      "apps/defs.yaml": `${stamp}---\n${writeYaml(definition("Trait", "broken", "patch: {"))}`,
      "apps/a.yaml": application("a", { components: [{ name: "a", type: "stamp" }] }),
    });
    expect([(await source()).errors.length, await world.json("ls")]).toEqual([2, []]);
  });

  test("two files that describe one application are both refused; so is another source's application", async () => {
    const { world, push, source, host } = await connected({
      "apps/a.yaml": app("a", "1"),
      "other/a.yaml": app("a", "other"),
    });
    await push({ "apps/copy.yaml": app("a", "2") });
    expect((await source()).errors).toEqual(["apps/copy.yaml: Application default/a is also described in apps/a.yaml"]);
    await world.json("source", "add", "another", "--repo", host.url, "--path", "other");
    await world.finish();
    expect((await source("another")).errors).toEqual([expect.stringContaining('already comes from the source "shop"')]);
    expect(await valueIn(world, "a")).toBe("1");
  });

  test("a source writes its own namespaces only", async () => {
    const files = {
      "apps/a.yaml": app("a", "1"),
      "apps/b.yaml": application("b", { metadata: { namespace: "other" } }),
      "apps/def.yaml": { ...definition("Trait", "t", "patch: {}"), metadata: { name: "t", namespace: "vela-system" } },
    };
    const { world, source } = await connected(files, ["--namespaces", "default"]);
    expect((await source()).errors).toEqual([
      expect.stringMatching(/^apps\/def.yaml.*needs admin/),
      expect.stringContaining("needs namespace other"),
    ]);
    expect(await world.json("ls", "-A")).toHaveLength(1);
  });

  test("an application that is still being deleted is submitted once it is gone", async () => {
    const held = application("a", {
      components: [objects("a", configMap("a", {}, { finalizers: ["test.skysail.dev/hold"] }))],
    });
    const { world, host, hook } = await connected({ "apps/a.yaml": held });
    await world.run("delete", "a", "-y");
    host.commit({ "apps/a.yaml": app("a", "new") });
    await sendWebhook(hook);
    await world.pass(3_000);
    await world.kube().edit("ConfigMap", "a", { metadata: { finalizers: null } });
    await world.finish();
    expect(await valueIn(world, "a")).toBe("new");
  });
});

describe("repositories", () => {
  test("a private one is read with a token, which is shown nowhere", async () => {
    const [world, host] = [await startWorld(), await startGitHost()];
    host.commit({ "a.yaml": app("a", "1") });
    host.intercept = ({ headers }, response) =>
      headers.authorization !== `Basic ${btoa("x-access-token:marker-token")}` && response.writeHead(401).end();
    await world.json("source", "add", "without", "--repo", host.url);
    const added = await skysailJson(["source", "add", "with", "--repo", host.url, "--token-env", "TOKEN"], {
      ...world.env(),
      TOKEN: "marker-token",
    });
    await world.settle();
    const sources = await world.json<SourceView[]>("source", "list");
    expect(sources).toMatchObject([
      { name: "with", state: "synced" },
      { errors: [expect.stringContaining("give the source a token if it is private")] },
    ]);
    expect(JSON.stringify([added, sources, await world.log()])).not.toContain("marker-token");
  });

  test.each([
    [["--repo", "git@example.invalid:a/b.git"], "http:// or https:// clone URL"],
    [["--repo", "https://user:secret@example.invalid/b.git"], "give credentials as a token"],
    [["--repo", "https://example.invalid/b.git", "--path", "../x"], "must stay inside the repository"],
    [["--repo", "https://example.invalid/b.git", "--branch", "a b"], "not a branch name"],
  ])("%j is refused", async (flags, message) => {
    const world = await startWorld();
    expect(await world.cli(["source", "add", "shop", ...flags])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
  });

  test("a branch with a slash is followed, and not the tag of that name", async () => {
    const [world, host] = [await startWorld(), await startGitHost()];
    host.commit({ "a.yaml": app("a", "tag") });
    host.git("tag", "release/1");
    host.git("checkout", "--quiet", "-b", "release/1");
    host.commit({ "a.yaml": app("a", "branch") });
    host.git("checkout", "--quiet", "main");
    await world.json("source", "add", "shop", "--repo", host.url, "--branch", "release/1");
    await world.finish();
    expect(await valueIn(world, "a")).toBe("branch");
  });

  test("a removed source takes no more hooks, and its applications stay", async () => {
    const { world, hook } = await connected({ "apps/a.yaml": app("a", "1") });
    await world.cli(["source", "remove", "shop"]);
    expect([(await sendWebhook(hook)).code, await valueIn(world, "a")]).toEqual([404, "1"]);
  });
});

describe.skipIf(!existsSync(assetPath("../shared/webhooks")))("GitHub's real payloads", () => {
  const send = (hook: Hook, name: string, event: string) =>
    sendWebhook(hook, readFileSync(assetPath("../shared/webhooks", name)), { "x-github-event": event });

  test("a ping is answered and starts nothing; a push and a deleted ref only cause a look at our own branch", async () => {
    const { world, host, hook } = await connected({ "apps/a.yaml": app("a", "1") });
    host.commit({ "apps/a.yaml": app("a", "2") });
    expect([(await send(hook, "github-ping.json", "ping")).code, world.messages]).toEqual([200, []]);
    for (const name of ["github-push.json", "github-push-ref-deleted.json"]) {
      expect((await send(hook, name, "push")).code).toBe(202);
      await world.finish();
      expect(await valueIn(world, "a")).toBe("2");
    }
  });
});
