import { join } from "node:path";
import { expect, test } from "vitest";
import type { Json } from "../../shared/model/json.ts";
import { LIMITS } from "../../shared/model/limits.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { application, configMap, definition, deploy, objects, policy, step } from "../support/applications.ts";
import { skysail } from "../support/cli.ts";
import { app, connected, valueIn } from "../support/git-source.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld } from "../support/world.ts";

const APPLICATIONS = "/apis/core.oam.dev/v1beta1/namespaces/default/applications";
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const nested = (levels: number): Json => (levels === 0 ? "leaf" : { a: nested(levels - 1) });

/** A file whose one component has these properties, which start on line 8. */
const withProperties = (text: string) => `apiVersion: core.oam.dev/v1beta1
kind: Application
metadata: {name: big}
spec:
  components:
  - name: a
    type: raw
    properties: ${text}
`;
const big = (parts: Parameters<typeof application>[1]) => JSON.stringify(application("big", parts));
const doubling = (link: (previous: string) => string) =>
  withProperties(
    `{a0: &a0 {x: 1}, ${times(40, (n) => `a${n + 1}: &a${n + 1} {l: ${link(`*a${n}`)}, r: ${link(`*a${n}`)}}`)}}`,
  );

const COPIES = definition(
  "Component",
  "copies",
  `import "list"
parameter: count: *1 | int
output: {apiVersion: "v1", kind: "ConfigMap"}
outputs: {for n in list.Range(1, parameter.count, 1) {"c\\(n)": {apiVersion: "v1", kind: "ConfigMap", metadata: name: "c\\(n)"}}}`,
);
const copies = (count: number) => [{ name: "a", type: "copies", properties: { count } }];

/** A file's name, its text, and what is said after its name and line. */
const PAST: [string, string, RegExp][] = [
  ["size.json", big({ components: [objects("a", configMap("a", { x: "x".repeat(LIMITS.documentBytes) }))] }), /4 MiB/],
  ["aliases.yaml", doubling((alias) => alias), /spec.components\[0\].properties.a\d+.[lr]: aliases expand to more/],
  ["merges.yaml", doubling((alias) => `{<<: ${alias}}`), /spec.components\[0\].properties.a\d+.*: aliases expand/],
  [
    "long-anchor.yaml",
    withProperties(`{a: &a ${"x".repeat(100_000)}, b: [${times(9_000, () => "*a")}]}`),
    /spec.components\[0\].properties.b\[41\]: aliases expand to more than 4 MiB/,
  ],
  [
    "many-aliases.yaml",
    withProperties(`{a: &a x, b: [${times(LIMITS.anchorsAndAliases, () => "*a")}]}`),
    /spec.components\[0\].properties.b\[9999\]: more than 10000 anchors and aliases/,
  ],
  [
    "nesting.json",
    big({ components: [{ name: "a", type: "raw", properties: nested(97) }] }),
    /spec.components\[0\].properties.a.a.a.a: nested more than 100 levels/,
  ],
  [
    "abyss.json",
    big({ components: [{ name: "a", type: "raw", properties: { a: "HERE" } }] }).replace(
      '"HERE"',
      "[".repeat(100_000) + "]".repeat(100_000),
    ),
    /nested more than 100 levels/,
  ],
  [
    "components.json",
    big({ components: times(LIMITS.components + 1, (n) => objects(`c${n}`)) }),
    /spec.components: more than 500 components/,
  ],
  [
    "traits.json",
    big({ components: [{ ...objects("a"), traits: times(LIMITS.traits + 1, () => ({ type: "labels" })) }] }),
    /spec.components\[0\].traits: more than 100 traits/,
  ],
  [
    "policies.json",
    big({ policies: times(LIMITS.policies + 1, (n) => policy("override", {}, `p${n}`)) }),
    /spec.policies: more than 500 policies/,
  ],
  [
    "steps.json",
    big({ steps: [step("all", "step-group", {}, { subSteps: times(LIMITS.steps, (n) => step(`s${n}`, "suspend")) })] }),
    /spec.workflow.steps: more than 1000 steps and sub-steps/,
  ],
  [
    "objects.json",
    big({ components: copies(LIMITS.objectsOfComponent + 1) }),
    /spec.components\[0\]: it renders more than 1000 objects/,
  ],
];

const placed = (file: string, cause: RegExp) => new RegExp(`${file}(:\\d+)?: .*${cause.source}`);

test("`up`, `dry-run` and the HTTP API refuse what is past a limit, and store nothing", async () => {
  const world = await startWorld();
  await world.submit(COPIES);
  const before = await world.rawItems();
  const library = scratchDir({ "copies.yaml": writeYaml(COPIES) });
  for (const [file, text, cause] of PAST) {
    const path = join(scratchDir({ [file]: text }), file);
    for (const argv of [["up"], ["dry-run", "-d", library]]) {
      const { code, stderr } = await world.cli([...argv, "-f", path]);
      expect.soft([code, stderr], `${argv[0]} ${file}`).toEqual([1, expect.stringMatching(placed(file, cause))]);
    }
    const headers = { "content-type": file.endsWith(".json") ? "application/json" : "application/yaml" };
    const { code, body } = await world.api("POST", APPLICATIONS, text, { headers });
    expect.soft([code, body], `POST ${file}`).toMatchObject([422, { message: expect.stringMatching(cause) }]);
  }
  expect(await world.rawItems()).toEqual(before);
});

test("in a repository, each such file is refused alone", async () => {
  const files = PAST.map(([file, text], index) => [`apps/${file}`, text.replace("big", `big-${index}`)]);
  const { world, source } = await connected({
    ...Object.fromEntries(files),
    "apps/copies.yaml": COPIES,
    "apps/good.yaml": app("good", "1"),
  });
  const { errors } = await source();
  for (const [file, , cause] of PAST)
    expect.soft(errors).toContainEqual(expect.stringMatching(placed(`^apps/${file}`, cause)));
  expect(errors).toHaveLength(PAST.length);
  expect(await valueIn(world, "good")).toBe("1");
});

test("what is as deep as the limit is delivered", async () => {
  const world = await startWorld();
  const deep = { name: "a", type: "deep", properties: nested(LIMITS.nesting - 4) };
  await world.up(
    definition(
      "Component",
      "deep",
      'parameter: {...}\noutput: {apiVersion: "v1", kind: "ConfigMap", data: value: "1"}',
    ),
    application("deep", { components: [deep] }),
  );
  expect(await valueIn(world, "a")).toBe("1");
});

test("an Application's objects are counted over all of its clusters", async () => {
  const clusters = times(LIMITS.objectsOfApplication / 500 + 1, (n) => `c${n}`);
  const wide = big({
    components: copies(500),
    policies: [policy("topology", { clusters })],
    steps: [deploy("all", "topology")],
  });
  const { stderr } = await skysail(["dry-run", "-f", "-"], {}, `${wide}\n---\n${writeYaml(COPIES)}`);
  expect(stderr).toMatch(/stdin:1: spec: it renders more than 20000 objects over all clusters/);
});

test("a repository that unpacks past the limit is refused whole, and deletes nothing", async () => {
  const { world, host, source } = await connected({ "apps/good.yaml": app("good", "1") });
  host.commit({ "apps/good.yaml": null, filler: " ".repeat(LIMITS.documentBytes) });
  const blob = host.git("rev-parse", "HEAD:filler");
  host.git("update-index", "--add", ...times(65, (n) => ["--cacheinfo", `100644,${blob},apps/${n}.yaml`]).flat());
  host.git("commit", "--quiet", "--message=Fill");
  await world.resync();
  expect((await source()).errors).toEqual([expect.stringMatching(/pass 256 MiB in all, at apps\/\d+.yaml/)]);
  expect(await valueIn(world, "good")).toBe("1");
});

test("a repository with too many files, or too large to fetch, is refused whole, and deletes nothing", async () => {
  const { world, host, source } = await connected({ "apps/good.yaml": app("good", "1") });
  host.commit({ "apps/good.yaml": null, empty: "" });
  const blob = host.git("rev-parse", "HEAD:empty");
  for (const folder of times(21, String)) {
    const files = times(1_000, (n) => ["--cacheinfo", `100644,${blob},apps/${folder}/${n}.yaml`]);
    host.git("update-index", "--add", ...files.flat());
  }
  host.git("commit", "--quiet", "--message=Fill");
  await world.resync();
  expect((await source()).errors).toEqual([expect.stringContaining("over 20000 files under the path")]);

  host.rewrite = ({ method }, body) => (method === "POST" ? Buffer.concat([body, Buffer.alloc(100 * 2 ** 20)]) : body);
  host.git("commit", "--quiet", "--allow-empty", "--message=Grow");
  await world.pass(60_000);
  expect((await source()).errors).toEqual([expect.stringMatching(/100 MiB/)]);
  expect(await valueIn(world, "good")).toBe("1");
});
