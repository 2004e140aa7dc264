import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { assetPath } from "../../shared/model/assets.ts";
import { scratchDir } from "../support/scratch.ts";

const importing = (path: string) => `import type { Thing } from "${path}";\n\nexport type Own = Thing;\n`;

test.each([
  ["shared/delivery/run/a.ts", "../state/b.ts", ""],
  ["shared/delivery/state/a.ts", "../run/b.ts", "shared/delivery/state may not import ../run/b.ts"],
  ["shared/delivery/submit/a.ts", "../../triggers/b.ts", "may not import"],
  ["shared/workflow/a.ts", "../store/b.ts", "may not import"],
  ["shared/new/a.ts", "../model/b.ts", "its folder is in no layer"],
])("the layers: %s importing %s", (file, path, fault) => {
  const root = scratchDir({ [file]: importing(path) });
  const { status, stderr } = spawnSync(process.execPath, [assetPath("scripts/layers.mjs"), root], { encoding: "utf8" });
  expect([status, stderr]).toEqual(fault ? [1, expect.stringContaining(fault)] : [0, ""]);
});

test("the linter refuses a cycle of types, the raw client outside access, and a way around the admission", () => {
  const cwd = scratchDir({
    "biome.json": JSON.stringify({ ...JSON.parse(readFileSync(assetPath("biome.json"), "utf8")), vcs: undefined }),
    "shared/model/one.ts": importing("./two.ts"),
    "shared/model/two.ts": importing("./one.ts"),
    "shared/triggers/raw.ts": importing("../cluster/connect.ts"),
    "shared/delivery/run/fleet.ts": importing("../access/fleet.ts"),
    "shared/delivery/access/allowed.ts": importing("../../cluster/connect.ts"),
    "functions/around.ts": importing("../shared/delivery/submit/store-object.ts"),
  });
  const biome = assetPath("node_modules/@biomejs/biome/bin/biome");
  const { stdout } = spawnSync(process.execPath, [biome, "lint", "--reporter=github", "."], { cwd, encoding: "utf8" });
  const found = [...stdout.matchAll(/title=lint\/\w+\/(\w+),file=[^,]*?([\w-]+\.ts)/g)].map(
    ([, rule, file]) => `${file} ${rule}`,
  );
  expect(found.sort()).toEqual([
    "around.ts noRestrictedImports",
    "fleet.ts noRestrictedImports",
    "one.ts noImportCycles",
    "raw.ts noRestrictedImports",
    "two.ts noImportCycles",
  ]);
});
