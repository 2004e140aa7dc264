import { join } from "node:path";
import { describe, expect, test } from "vitest";
import type { BaseDiff } from "../../shared/gitops/diff-base.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { component, configuration, containerized } from "../legacy/objects.ts";
import { application, configMap, definition, deploy, objects, policy } from "../support/applications.ts";
import { skysail, skysailJson } from "../support/cli.ts";
import { type GitHost, startGitHost } from "../support/git-host.ts";
import { app, connected, valueIn } from "../support/git-source.ts";
import { scratchDir } from "../support/scratch.ts";

type Files = Parameters<GitHost["commit"]>[0];

const data = (dir: string, base = "HEAD", ...flags: string[]) =>
  skysailJson<BaseDiff & { base: { commit: string } }>(["diff", "--base", base, "-f", dir, ...flags]);
const markdown = (dir: string, base = "HEAD") => skysail(["diff", "--base", base, "-f", dir]);
const stamp = (value: string) =>
  definition("Component", "stamp", `output: {apiVersion: "v1", kind: "ConfigMap", data: value: "${value}"}`);
const stamped = (name: string, metadata?: object) =>
  application(name, { components: [{ name, type: "stamp" }], metadata });

async function edited(base: Files, changes: Files) {
  const host = await startGitHost();
  host.commit(base);
  host.write(changes);
  return host;
}

describe("the comment", () => {
  test("has a row and a diff for each Application and cluster that would change", async () => {
    const spread = (value: string) =>
      application("a", {
        components: app("a", value).spec.components,
        policies: [policy("topology", { clusters: ["east", "west"] })],
        steps: [deploy("all", "topology")],
      });
    const { dir } = await edited(
      { "a.yaml": spread("1"), "b.yaml": app("b", "1"), "c.yaml": app("c", "1"), ".gitignore": "build/\n" },
      {
        "a.yaml": spread("2"),
        "b.yaml": null,
        "c.yaml": null,
        "moved/c.yaml": app("c", "1"),
        "d.yaml": app("d", "1"),
        "build/e.yaml": app("e", "1"),
      },
    );
    const { stdout } = await markdown(dir);
    expect(
      stdout
        .replace(/<\/?code>/g, "")
        .split("\n")
        .filter((line) => line.startsWith("| default")),
    ).toEqual([
      "| default/a | east | 1 changed | on merge |",
      "| default/a | west | 1 changed | on merge |",
      "| default/b (removed) | local | 1 removed | only if the source prunes |",
      "| default/d (new) | local | 1 added | on merge |",
    ]);
    expect(stdout.match(/<details>/g)).toHaveLength(4);
    expect(stdout).toContain('-  value: "1"\n+  value: "2"');
    expect(stdout).toContain("1 Application stays as it is.");
  });

  test("masks secrets, wherever they are used", async () => {
    const holding = (value: string) =>
      application("a", {
        components: [
          objects(
            "a",
            { apiVersion: "v1", kind: "Secret", metadata: { name: "s" }, stringData: { key: value } },
            configMap("c", { url: `db://${value}` }),
          ),
        ],
      });
    const { dir } = await edited({ "a.yaml": holding("marker-old") }, { "a.yaml": holding("marker-new") });
    const shown = (await markdown(dir)).stdout + JSON.stringify(await data(dir));
    expect(shown).toContain("(changed)");
    expect(shown).not.toMatch(new RegExp(`marker|${btoa("marker")}`));
  });

  test("masks a child Application's secrets, and spells out what would reorder a line", async () => {
    const vault = definition(
      "Component",
      "vault",
      'output: {apiVersion: "v1", kind: "Secret", stringData: url: "db://\\(parameter.word)@db"}\nparameter: word: string',
    );
    const parent = (word: string) => {
      const storage = { type: "storage", properties: { secret: [{ name: "s", stringData: { key: `${word}-2` } }] } };
      const components = [{ name: "v", type: "vault", properties: { word }, traits: [storage] }];
      return application("a", {
        components: [
          objects("a", application("child", { components }), configMap("c", { text: `\u202e${word.length}` })),
        ],
      });
    };
    const { dir } = await edited(
      { "vault.yaml": vault, "a.yaml": parent("marker-1") },
      { "a.yaml": parent("marker-22") },
    );
    const shown = (await markdown(dir)).stdout + JSON.stringify(await data(dir)).replaceAll("\u202e", "");
    expect(shown).toMatch(/word: .*\(changed\)/);
    expect(shown).toContain('text: "\\u202e9"');
    expect(shown).not.toMatch(/marker|\u202e/);
  });

  test("keeps users' text inside its fence or cell", async () => {
    const text = "x\n```\n</details>\n`````\r# heading @team";
    const name = "a|<img src=x>`[b](c)*@team\n# d.yaml";
    const { dir } = await edited({ [name]: "apiVersion: core.oam.dev/v1beta1\nkind: [\n" }, { [name]: app("a", text) });
    const { stdout } = await markdown(dir);
    const [before = "", inside = "", after, ...more] = stdout.split(/^`{6}(?:diff)?$/m);
    expect([inside.includes("@team"), after?.trim(), more]).toEqual([true, "</details>", []]);
    expect(before).toContain("broken in the base");
    expect(before).not.toMatch(/<img|`|\[b|\*|@team|a\||^# d/m);
  });

  test.each([
    [3, 3_000],
    [45, 120],
  ])("fits a pull request with %i Applications of %i lines", async (count, lines) => {
    const long = [...Array(lines).keys()].map((index) => `línea número ${index}`).join("\n");
    const files = Object.fromEntries(
      [...Array(count).keys()].map((index) => [`${index}.json`, app(`app-${index}`, long)]),
    );
    const { stdout } = await markdown((await edited({}, { ...files, "z.json": app("z", "small") })).dir);
    expect(Buffer.byteLength(stdout)).toBeLessThan(61_000);
    expect(stdout).toMatch(/more lines do not fit/);
    expect(stdout).toContain("+  value: small");
    expect(stdout.match(/^```$/gm)?.length).toBe(stdout.match(/^<details>/gm)?.length);
  });
});

describe("what would be delivered", () => {
  test("is what a server delivers after the push", async () => {
    const pinned = (name: string, version: string, value: string) => ({
      ...app(name, value),
      metadata: { name, annotations: { "app.oam.dev/publishVersion": version } },
    });
    const places = (clusters: string[]) => ({
      apiVersion: "core.oam.dev/v1alpha1",
      kind: "Policy",
      metadata: { name: "places" },
      type: "topology",
      properties: { clusters },
    });
    const { world, host, push } = await connected(
      {
        "apps/stamp.yaml": stamp("1"),
        "apps/places.yaml": places(["local"]),
        "apps/plain.yaml": stamped("plain"),
        "apps/auto.yaml": stamped("auto", { annotations: { "app.oam.dev/autoUpdate": "true" } }),
        "apps/pinned.yaml": pinned("pinned", "x", "1"),
        "apps/bumped.yaml": pinned("bumped", "x", "1"),
        "apps/labelled.yaml": app("labelled", "1"),
        "apps/placed.yaml": application("placed", {
          components: app("placed", "1").spec.components,
          steps: [deploy("go", "places")],
        }),
      },
      [],
      { sandboxes: ["local", "east"] },
    );
    host.write({
      "apps/stamp.yaml": stamp("2"),
      "apps/places.yaml": places(["local", "east"]),
      "apps/pinned.yaml": pinned("pinned", "x", "2"),
      "apps/bumped.yaml": pinned("bumped", "y", "1"),
      "apps/labelled.yaml": { ...app("labelled", "1"), metadata: { name: "labelled", labels: { team: "x" } } },
    });
    const { applications } = await data(host.dir);
    const holds = Object.fromEntries(applications.map(({ name, held }) => [name, held ?? "delivered"]));
    expect(holds).toEqual({
      plain: "definition",
      auto: "delivered",
      pinned: "pinned",
      bumped: "delivered",
      labelled: "metadata",
      placed: "delivered",
    });
    expect((await markdown(host.dir)).stdout).toMatch(
      /default\/plain.*only a definition changed, and it has no autoUpdate/,
    );
    await push({});
    for (const { name, held } of applications)
      expect(await world.json("revision", "list", name), name).toHaveLength(held ? 1 : 2);
    expect([await valueIn(world, "plain"), await valueIn(world, "auto")]).toEqual(["1", "2"]);
  });

  test("takes -d from both sides, or from outside the repository, and keeps a removed definition", async () => {
    const host = await edited(
      { "defs/stamp.yaml": stamp("1"), "apps/a.yaml": stamped("a") },
      { "defs/stamp.yaml": stamp("2") },
    );
    const apps = join(host.dir, "apps");
    expect((await data(apps, "HEAD", "-d", join(host.dir, "defs"))).applications).toMatchObject([
      { held: "definition" },
    ]);
    expect((await data(apps, "HEAD", "-d", scratchDir({ "stamp.yaml": writeYaml(stamp("3")) }))).unchanged).toBe(1);
    host.write({ defs: null });
    expect(await data(host.dir)).toMatchObject({ unchanged: 1, notes: [expect.stringContaining("stays in force")] });
  });

  test.each([
    ["apiVersion: core.oam.dev/v1beta1\nkind: a: b\n", /^error: b.yaml:2: /],
    [writeYaml(stamped("b")), /^error: b.yaml:8: .*unknown component type/],
    [writeYaml(app("a", "2")), /^error: b.yaml.*also described in a.yaml/],
    [writeYaml(definition("Trait", "unused", "patch: {")), /^error: b.yaml:\d+: /],
  ])("a broken file is an error in the working tree, and at most a note in the base: %#", async (content, error) => {
    const host = await edited({ "a.yaml": app("a", "1") }, { "b.yaml": content });
    expect(await markdown(host.dir)).toEqual({ code: 1, stdout: "", stderr: expect.stringMatching(error) });
    host.commit({});
    host.write({ "b.yaml": app("b", "1") });
    expect(await data(host.dir)).toMatchObject({
      applications: [{ name: "b", change: "added" }],
      notes: [expect.any(String)],
    });
  });
});

describe("the base", () => {
  test("is the commit that git takes it for, loose or packed, in a clone or a worktree", async () => {
    const host = await edited({ "a.yaml": app("a", "1") }, {});
    host.git("tag", "--annotate", "--message=One", "v1");
    host.git("checkout", "--quiet", "-b", "side");
    const side = host.commit({ "b.txt": "" });
    host.git("update-ref", "refs/remotes/origin/main", side);
    host.git("checkout", "--quiet", "main");
    host.commit({ "a.yaml": app("a", "2") });
    host.git("merge", "--quiet", "--no-edit", "side");
    const worktree = join(scratchDir(), "linked");
    host.git("worktree", "add", "--quiet", worktree, "side");
    const check = async (dir: string, refs: string[]) => {
      for (const ref of refs)
        expect((await data(dir, ref)).base.commit, ref).toBe(host.git("-C", dir, "rev-parse", `${ref}^{commit}`));
    };
    const refs = [
      "main",
      "origin/main",
      "v1",
      side,
      side.slice(0, 7),
      "HEAD",
      "HEAD~1",
      "@^",
      "main^2",
      "main^2~1",
      "main~2^0",
    ];
    await check(host.dir, refs);
    host.git("gc", "--quiet");
    await check(host.dir, refs);
    await check(worktree, refs);
    expect((await data(worktree, "main")).applications).toMatchObject([{ name: "a", change: "changed" }]);
  });

  test("that cannot be found is explained, as is a path that is on neither side", async () => {
    const host = await edited({ "apps/a.yaml": app("a", "1") }, { apps: null });
    expect((await markdown(host.dir, "origin/main")).stderr).toContain("is not in this clone; fetch it");
    expect((await markdown(host.dir, "HEAD~1")).stderr).toContain("has no such parent");
    expect((await markdown(host.dir, "a..b")).stderr).toContain("is not a branch, tag or commit");
    expect((await markdown(join(host.dir, "typo"))).stderr).toContain("typo: there is no such file or folder");
    expect((await data(join(host.dir, "apps"))).applications).toMatchObject([{ change: "removed" }]);
  });
});

test("an edit of a v1alpha2 Component is a change of the application that follows it", async () => {
  const web = (image: string) => component("web", containerized({ image }));
  const base = { "web.yaml": web("one"), "shop.yaml": configuration("shop", { componentName: "web" }) };
  const { stdout } = await markdown((await edited(base, { "web.yaml": web("two") })).dir);
  expect(stdout).toMatch(/\+ +- image: two|\+ +image: two/);
  expect(stdout).not.toContain("not delivered yet");
});
