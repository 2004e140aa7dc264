// Run by .ci/package-checks in a project that has installed Skysail and synthesized its stack.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";

const PACKAGE = "node_modules/skysail";
const BRIDGES = ["shared/cue/wasm", "shared/charts/wasm/helm", "shared/charts/wasm/kustomize"];
const WASM_FILES = [
  "shared/wasm/worker.mjs",
  ...BRIDGES.flatMap((folder) => [`${folder}/bridge.wasm.br`, `${folder}/THIRD-PARTY-NOTICES.txt`]),
];
const CONSOLE_FILES = ["dist/web/index.html", "dist/web/THIRD-PARTY-NOTICES.txt"];
const REQUIRED = ["package.json", "LICENSE", "README.md", "cli/skysail.js", ...WASM_FILES, ...CONSOLE_FILES];
const ALLOWED = [
  /^dist\/(cli|functions|infra|shared)\/.+\.(js|d\.ts)$/,
  /^dist\/web\/[^.]/,
  /^(definitions|examples)\//,
];

const readJson = (file) => JSON.parse(readFileSync(file, "utf8"));

const files = readdirSync(PACKAGE, { recursive: true, withFileTypes: true })
  .filter((entry) => entry.isFile())
  .map((entry) => relative(PACKAGE, join(entry.parentPath, entry.name)))
  .filter((file) => !file.startsWith("node_modules/"));
const missing = REQUIRED.filter((file) => !files.includes(file));
assert.deepEqual(missing, [], "the package lacks files");
const extra = files.filter((file) => !REQUIRED.includes(file) && !ALLOWED.some((pattern) => pattern.test(file)));
assert.deepEqual(extra, [], "the package holds files that nobody needs");

// A second copy of the CDK would make the construct unusable in the user's stack.
const { dependencies, peerDependencies } = readJson(join(PACKAGE, "package.json"));
for (const name of ["aws-cdk-lib", "constructs"]) {
  assert.ok(name in peerDependencies && !(name in dependencies), `${name} must be a peer dependency`);
  assert.ok(!existsSync(join(PACKAGE, "node_modules", name)), `${name} is installed twice`);
}

const { Resources } = readJson("cdk.out/Platform.template.json");
const functions = Object.values(Resources).filter(({ Type }) => Type === "AWS::Lambda::Function");
assert.equal(functions.length, 6);
for (const { Properties } of functions) {
  const folder = resolve("cdk.out", `asset.${Properties.Code.S3Key.replace(".zip", "")}`);
  const { handler } = await import(pathToFileURL(join(folder, "index.mjs")));
  assert.equal(typeof handler, "function", `${Properties.Description} has no handler`);
  if (/ (api|step)$/.test(Properties.Description))
    for (const file of WASM_FILES) assert.ok(existsSync(join(folder, file)), `${Properties.Description} lacks ${file}`);
  if (Properties.Description.endsWith(" api"))
    for (const file of CONSOLE_FILES) assert.ok(existsSync(join(folder, file)), `the API's bundle lacks ${file}`);
}
console.log(`${files.length} files are installed, and ${functions.length} bundles load`);
