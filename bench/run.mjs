// Node 20 runs no TypeScript, so the benchmark and the processes that it starts are compiled first.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { buildSync } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
// Inside the checkout, where the packages and the definitions are found.
mkdirSync(join(root, ".cache"), { recursive: true });
const outdir = mkdtempSync(join(root, ".cache", "bench-"));
process.on("exit", () => rmSync(outdir, { recursive: true, force: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
process.env.AWS_EC2_METADATA_DISABLED = "true";
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";

const options = {
  absWorkingDir: root,
  outdir,
  entryNames: "[name]",
  bundle: true,
  platform: "node",
  format: "esm",
  logLevel: "error",
};
buildSync({ ...options, entryPoints: ["bench/main.ts"], packages: "external" });
// The start or the memory of these is measured, so they are bundled as a function is.
buildSync({
  ...options,
  entryPoints: ["function-process", "render-with-skysail", "render-with-cue-wasm", "render-with-engines"].map(
    (name) => `bench/rig/${name}.ts`,
  ),
  mainFields: ["module", "main"],
  minifyWhitespace: true,
  external: ["cue-wasm"],
  banner: { js: 'import { createRequire as from } from "node:module"; const require = from(import.meta.url);' },
});
await import(pathToFileURL(join(outdir, "main.js")).href);
