import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { SourceView } from "../../shared/gitops/sources.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { application, configMap, definition } from "../support/applications.ts";
import { skysailJson } from "../support/cli.ts";
import { startGitHost } from "../support/git-host.ts";
import { app, connected, valueIn } from "../support/git-source.ts";
import { startWorld } from "../support/world.ts";

const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${"a".repeat(64)}\nsize 12\n`;

test("two files with one definition are both refused, however its namespace is written", async () => {
  const trait = definition("Trait", "t", "patch: {}");
  const { source } = await connected({
    "apps/one.yaml": { ...trait, metadata: { name: "t" } },
    "apps/two.yaml": { ...trait, metadata: { name: "t", namespace: "vela-system" } },
  });
  expect((await source()).errors).toEqual([
    "apps/two.yaml: TraitDefinition vela-system/t is also described in apps/one.yaml",
  ]);
});

test("nothing to deliver and Git LFS are warnings, and a file in LFS stops pruning", async () => {
  const { world, source, push } = await connected({ "apps/README.md": "" }, ["--prune"]);
  expect((await source()).warnings).toEqual([expect.stringContaining("nothing to deliver in apps; check --path")]);
  await push({ "apps/a.yaml": app("a", "1"), "apps/b.yaml": app("b", "1"), "apps/big.json": POINTER });
  expect(await source()).toMatchObject({ state: "synced", warnings: [expect.stringMatching(/^apps\/big.json.*LFS/)] });
  await push({ "apps/b.yaml": null });
  expect((await source()).errors).toEqual([expect.stringMatching(/LFS.*nothing is pruned/)]);
  expect(await valueIn(world, "b")).toBe("1");
});

test("other tools' files, a chart's files and odd names stand in nobody's way", async () => {
  const { world, source, push } = await connected({
    "apps/a.yaml": app("a", "1"),
    "apps/terraform.yaml": "%{ if on }\na: [\n%{ endif }\n",
    "apps/stack.yaml": "a: !Ref b\n",
    "apps/other.cue": 'import "example.invalid/x"\ntemplate: x.#Page\n',
    "apps/chart/Chart.yaml": "name: chart\n",
    "apps/chart/templates/app.yaml": writeYaml(app("b", "{{ .Values.tag }}")),
    "odd\\name.txt": "",
    "apps/odd\\name.txt": "",
  });
  expect([await source(), await world.json("ls")]).toMatchObject([{ errors: [] }, [{ metadata: { name: "a" } }]]);
  await push({ "apps/ours.cue": 'x: type: "trait"\ntemplate: {' });
  expect((await source()).errors).toEqual([expect.stringMatching(/^apps\/ours.cue/)]);
});

test("a HEAD that names a missing branch does not matter, and SHA-256 is named as the cause", async () => {
  const { world, host, source } = await connected({ "apps/a.yaml": app("a", "1") });
  const sync = () => world.cli(["source", "sync", "shop"]).then(() => world.settle());
  host.commit({ "apps/a.yaml": app("a", "2") });
  host.git("symbolic-ref", "HEAD", "refs/heads/missing");
  await sync();
  expect([(await source()).errors, await valueIn(world, "a")]).toEqual([[], "2"]);
  rmSync(join(host.dir, ".git"), { recursive: true });
  host.git("init", "--quiet", "--initial-branch=main", "--object-format=sha256");
  host.commit({});
  await sync();
  expect((await source()).errors).toEqual([expect.stringContaining("by SHA-256")]);
});

test.each(["the same host", "another host"])("a URL with a last slash is followed to %s", async (where) => {
  const [world, first] = [await startWorld(), await startGitHost()];
  const target = where === "the same host" ? first : await startGitHost();
  target.commit({ "a.yaml": app("a", "1") });
  target.git("config", "uploadpack.allowFilter", String(target === first));
  const authorized = new Set<boolean>();
  for (const host of [first, target])
    host.intercept = ({ url = "", method, headers }, response) => {
      if (!url.startsWith("/old/")) return void authorized.add(!!headers.authorization);
      const isDiscovery = method === "GET" && url.startsWith("/old/info/refs");
      return response.writeHead(isDiscovery ? 301 : 404, { location: target.url + url.slice("/old".length) }).end();
    };
  const flags = ["--repo", new URL("/old/", first.url).href, "--token-env", "TOKEN", "--no-statuses"];
  await skysailJson(["source", "add", "shop", ...flags], { ...world.env(), TOKEN: "marker" });
  await world.settle();
  expect(await world.json<SourceView[]>("source", "list")).toMatchObject([{ errors: [] }]);
  expect([await valueIn(world, "a"), [...authorized]]).toEqual(["1", [target === first]]);
});

test("an Application that a kustomization patches is refused, and one that it only lists is delivered", async () => {
  const patches = (kind: string) => [{ target: { kind }, patch: "- {op: remove, path: /spec/x}" }];
  const { world, source, push } = await connected({
    "apps/base/a.yaml": writeYaml(app("a", "1")),
    "apps/base/kustomization.yaml": { resources: ["a.yaml"] },
    "apps/prod/kustomization.yaml": { resources: ["../base"], patches: patches("Deployment"), namespace: "x" },
  });
  expect(await source()).toMatchObject({ errors: [], warnings: [expect.stringContaining("`namespace` is not")] });
  for (const patch of [patches("Application"), [{ path: "patch.yaml" }]]) {
    await push({
      "apps/base/a.yaml": app("a", "unpatched"),
      "apps/prod/kustomization.yaml": { resources: ["../base"], patches: patch },
      ...("path" in patch[0] && { "apps/prod/patch.yaml": writeYaml(app("a", "patch")) }),
    });
    expect((await source()).errors).toEqual([
      expect.stringMatching(/^apps\/prod\/kustomization.yaml: .*`patches`.*apps\/base\/a.yaml/),
    ]);
    expect(await valueIn(world, "a")).toBe("1");
  }
});

test.each([
  ["sends only what is used", 0],
  ["sends everything if it fails to send the folders", 1],
  ["sends everything if it fails to send the files", 2],
])("a host with partial clones %s", async (_what, failing) => {
  const { world, host, source, push } = await connected({ "apps/a.yaml": app("a", "1") });
  host.git("config", "uploadpack.allowFilter", "true");
  let [sent, packs] = [0, 0];
  host.rewrite = (_request, body) => {
    sent += body.length;
    return body.includes("packfile") && ++packs === failing ? body.subarray(0, -30) : body;
  };
  await push({
    "apps/a.yaml": app("a", "2"),
    "apps/b.yaml": application("b", { components: [{ name: "b", type: "kustomize", properties: { path: "../b" } }] }),
    "b/map.json": configMap("b", { value: "elsewhere" }),
    "apps/unused.bin": randomBytes(200_000),
    "other/unused.json": randomBytes(200_000),
  });
  expect([(await source()).errors, await valueIn(world, "a"), await valueIn(world, "b")]).toEqual([
    [],
    "2",
    "elsewhere",
  ]);
  expect(sent < 100_000).toBe(failing === 0);
});
