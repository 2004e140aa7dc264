import { deepStrictEqual } from "node:assert";
import { spawnSync } from "node:child_process";
import { parseAllDocuments } from "yaml";
import { assetPath } from "../../shared/model/assets.ts";
import { duration, median, range, rounded, times } from "../figures.ts";
import { inNewProcess } from "../rig/new-process.ts";
import type { Row } from "../row.ts";

const TARGET = 2;
const MEMORY_TARGET_MB = 1024;
const SHOP = assetPath("bench/rig/shop");
const TOOLS = {
  helm: { what: "a chart", args: ["template", "shop", "chart", "--namespace", "default"] },
  kustomize: { what: "an overlay", args: ["build", "production"] },
};
type Tool = keyof typeof TOOLS;

/** Renders `count` times in a new process. The first time counts from the start of the process. */
const rendered = (tool: Tool, count: number) =>
  inNewProcess<{ ms: number[]; objects: unknown[]; peakMb: number }>(
    `import { readFileSync } from "node:fs";
    import { renderers } from ${JSON.stringify(new URL("render-with-engines.js", import.meta.url).href)};
    const { tool, shop, count } = JSON.parse(readFileSync(0, "utf8"));
    const ms = [];
    let objects;
    for (let start = 0; ms.length < count; start = performance.now()) {
      objects = await renderers[tool](shop);
      ms.push(performance.now() - start);
    }
    const peakMb = process.resourceUsage().maxRSS / 1024;
    process.stdout.write(JSON.stringify({ ms, objects, peakMb }), () => process.exit());`,
    JSON.stringify({ tool, shop: SHOP, count }),
  );

/** The times of the command's whole runs, which must give the same objects. None if it is not on the PATH. */
function commandTimes(tool: Tool, count: number, objects: unknown[]): number[] {
  return range(count).flatMap(() => {
    const start = performance.now();
    const { error, status, stdout, stderr } = spawnSync(tool, TOOLS[tool].args, { cwd: SHOP, encoding: "utf8" });
    const ms = performance.now() - start;
    if (error && "code" in error && error.code === "ENOENT") return [];
    if (status !== 0) throw error ?? new Error(stderr);
    deepStrictEqual(
      objects,
      parseAllDocuments(stdout).map((document) => document.toJS()),
    );
    return ms;
  });
}

const spread = (ms: number[]) =>
  `${duration(median(ms))} (${duration(Math.min(...ms))} to ${duration(Math.max(...ms))})`;
const commandOf = (tool: Tool) => `\`${tool} ${TOOLS[tool].args[0]}\``;

function compared(tool: Tool, ours: number[], theirs: number[]): string {
  if (theirs.length === 0) return `${spread(ours)}; \`${tool}\` is not on the PATH`;
  return `${times(median(ours) / median(theirs))}: ${spread(ours)} against ${spread(theirs)}`;
}

export const warmEngine =
  (tool: Tool): Row =>
  async ({ builds, starts }) => {
    // The first half warms up. No result is cached.
    const { ms, objects, peakMb } = rendered(tool, 2 * builds);
    const [ours, theirs] = [ms.slice(builds), commandTimes(tool, starts, objects)];
    return {
      work: `Warm render of ${TOOLS[tool].what} of ${objects.length} objects (median of ${builds})`,
      figure: `${compared(tool, ours, theirs)}; ${rounded(peakMb)} MB`,
      ...(theirs.length > 0 && {
        target: `At most ${TARGET}× a whole run of ${commandOf(tool)}; a process under 1 GB`,
        met: median(ours) <= TARGET * median(theirs) && peakMb < MEMORY_TARGET_MB,
      }),
    };
  };

export const coldEngine =
  (tool: Tool): Row =>
  async ({ starts }) => {
    const rounds = range(starts).map(() => {
      const { ms, objects } = rendered(tool, 1);
      return { ours: ms, theirs: commandTimes(tool, 1, objects) };
    });
    return {
      work: `New process to first render of ${TOOLS[tool].what}, beside ${commandOf(tool)} (median of ${starts})`,
      figure: compared(
        tool,
        rounds.flatMap(({ ours }) => ours),
        rounds.flatMap(({ theirs }) => theirs),
      ),
    };
  };
