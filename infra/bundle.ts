import { cpSync } from "node:fs";
import { join } from "node:path";
import { AssetHashType, DockerImage } from "aws-cdk-lib";
import { Code } from "aws-cdk-lib/aws-lambda";
import { buildSync } from "esbuild";
import type { FunctionName } from "../functions/limits.ts";
import { assetPath } from "../shared/model/assets.ts";

const RENDERS: readonly FunctionName[] = ["api", "step"];
const BRIDGES = ["shared/cue/wasm", "shared/charts/wasm/helm", "shared/charts/wasm/kustomize"];
/** What `assetPath` must find beside a bundle that renders, and the notices that go with the builds. */
const RENDER_FILES = [
  "definitions",
  "shared/wasm/worker.mjs",
  ...BRIDGES.flatMap((folder) => [`${folder}/bridge.wasm.br`, `${folder}/THIRD-PARTY-NOTICES.txt`]),
];
const CONSOLE_FILES = "dist/web";
/** CommonJS dependencies load Node's own modules with `require`, which an ES module lacks. */
const BANNER =
  'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);';

/** A function's code, bundled from the compiled package when the stack is synthesized. */
export function bundledCode(name: FunctionName): Code {
  return Code.fromAsset(assetPath("definitions"), {
    assetHashType: AssetHashType.OUTPUT,
    bundling: {
      // CDK wants an image, and never runs it, since local bundling succeeds or throws.
      image: DockerImage.fromRegistry("unused"),
      // CDK caches bundles by these options, so they must differ between functions.
      command: [name],
      local: {
        tryBundle(directory) {
          writeBundle(name, directory);
          return true;
        },
      },
    },
  });
}

/** Writes `index.mjs`, and the chunks that it imports. */
export function bundleModule(entry: string, directory: string): void {
  buildSync({
    absWorkingDir: assetPath(),
    entryPoints: { index: entry },
    outdir: directory,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    // What is imported on demand, such as the EKS client, is then not parsed in a cold start.
    splitting: true,
    platform: "node",
    format: "esm",
    target: "node20",
    // The AWS SDK's ES modules can be pruned to the commands in use.
    mainFields: ["module", "main"],
    banner: { js: BANNER },
    // Names are kept, for stack traces.
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 200,
    // The tsconfig.json of a project that has installed Skysail must not apply.
    tsconfigRaw: {},
    logLevel: "error",
  });
}

function writeBundle(name: FunctionName, directory: string): void {
  bundleModule(assetPath("dist/functions", `${name}.js`), directory);
  if (name === "api") cpSync(assetPath(CONSOLE_FILES), join(directory, CONSOLE_FILES), { recursive: true });
  if (!RENDERS.includes(name)) return;
  for (const path of RENDER_FILES) cpSync(assetPath(path), join(directory, path), { recursive: true });
}
