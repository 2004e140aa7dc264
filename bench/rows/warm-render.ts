import { duration, median, range, times } from "../figures.ts";
import { webserviceProperties } from "../rig/applications.ts";
import { inNewProcess } from "../rig/new-process.ts";
import { builtinWebservice } from "../rig/webservice.ts";
import type { Row } from "../row.ts";

const TARGET = 2;

const urlOf = (module: string) => JSON.stringify(new URL(module, import.meta.url).href);

/** cue-wasm starts first, so that the V8 flag which our evaluator sets does not touch it. */
const TAKE_TURNS = `import { deepStrictEqual } from "node:assert";
  import { readFileSync } from "node:fs";
  import * as cueWasm from ${urlOf("render-with-cue-wasm.js")};
  import * as skysail from ${urlOf("render-with-skysail.js")};
  const { definition, inputs } = JSON.parse(readFileSync(0, "utf8"));
  const [theirs, ours] = [await cueWasm.renderer(definition), await skysail.renderer(definition)];
  const rounds = [];
  for (const properties of inputs) {
    const start = performance.now();
    const ourSpecs = await ours(properties);
    const between = performance.now();
    const theirSpecs = await theirs(properties);
    rounds.push({ ourMs: between - start, theirMs: performance.now() - between });
    deepStrictEqual(ourSpecs, theirSpecs);
  }
  process.stdout.write(JSON.stringify(rounds), () => process.exit());`;

export const warmRender: Row = async ({ renders }) => {
  // The first half warms up. A new image each time defeats every cache of results.
  const inputs = range(2 * renders).map((index) => webserviceProperties(`shop:1.${index}`));
  const input = JSON.stringify({ definition: await builtinWebservice(), inputs });
  const rounds = inNewProcess<{ ourMs: number; theirMs: number }[]>(TAKE_TURNS, input).slice(renders);
  const [ourMs, theirMs] = [median(rounds.map(({ ourMs }) => ourMs)), median(rounds.map(({ theirMs }) => theirMs))];
  return {
    work: `Warm, uncached render of a webservice (median of ${renders})`,
    figure: `${times(theirMs / ourMs)} as fast: ${duration(ourMs)} against ${duration(theirMs)}`,
    target: `At least ${TARGET}× as fast as \`cue-wasm\``,
    met: theirMs >= TARGET * ourMs,
  };
};
