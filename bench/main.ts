import { availableParallelism, loadavg } from "node:os";
import { Command, InvalidArgumentError } from "commander";
import { duration } from "./figures.ts";
import { writeResult } from "./page.ts";
import { DEFAULT_SIZES, FULL_SIZES, type Row, type Sizes } from "./row.ts";
import { bill } from "./rows/bill.ts";
import { bundle } from "./rows/bundle.ts";
import { coldEngine, warmEngine } from "./rows/charts.ts";
import { coldRender } from "./rows/cold-render.ts";
import { deliver } from "./rows/deliver.ts";
import { kubevela } from "./rows/kubevela.ts";
import { masking } from "./rows/masking.ts";
import { resync } from "./rows/resync.ts";
import { scale } from "./rows/scale.ts";
import { steps } from "./rows/steps.ts";
import { warmRender } from "./rows/warm-render.ts";

const ROWS: Record<string, Row> = {
  deliver,
  steps,
  "warm-render": warmRender,
  "cold-render": coldRender,
  "warm-chart": warmEngine("helm"),
  "cold-chart": coldEngine("helm"),
  "warm-overlay": warmEngine("kustomize"),
  "cold-overlay": coldEngine("kustomize"),
  bundle,
  masking,
  resync,
  scale,
  bill,
  kubevela,
};
const NAMES = Object.keys(ROWS);

const MEANINGS: Record<keyof Sizes, string> = {
  applications: "applications that `deliver` and `kubevela` deliver",
  steps: "steps in the workflow of `steps`",
  renders: "renders by each side of `warm-render`",
  builds: "renders in `warm-chart` and `warm-overlay`",
  starts: "processes for each side of `bundle` and the cold rows, and runs of `helm` and `kustomize`",
  fleet: "applications that `resync` re-syncs",
  billed: "applications that `bill` counts with, and scales to 1,000",
  "scale-to": "applications at the end of `scale`, which starts at a tenth",
  clusters: "clusters at the end of `scale`, which starts at a tenth",
};

function parseSize(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number above 0.");
  return Number(text);
}

const command = new Command("npm run bench --")
  .argument("[rows...]", `any of ${NAMES.join(", ")}; by default all`)
  .option("--write", "put the results into docs/performance.md")
  .option("--full", "use the sizes that the targets name");
const given: Partial<Sizes> = {};
for (const [name, meaning] of Object.entries(MEANINGS) as [keyof Sizes, string][]) {
  command.option(`--${name} <n>`, `${meaning} (default: ${DEFAULT_SIZES[name]})`, (text) => {
    given[name] = parseSize(text);
  });
}
const { write, full } = command.parse().opts<{ write?: boolean; full?: boolean }>();
const unknown = command.args.find((name) => !NAMES.includes(name));
if (unknown) command.error(`error: no row is named "${unknown}"; the rows are ${NAMES.join(", ")}`);

const [load = 0] = loadavg();
if (load > availableParallelism())
  console.error(`The load average is ${load.toFixed(1)}, so times will mean little.\n`);

for (const [name, row] of Object.entries(ROWS)) {
  if (command.args.length > 0 && !command.args.includes(name)) continue;
  const start = performance.now();
  try {
    const result = await row({ ...DEFAULT_SIZES, ...(full && FULL_SIZES), ...given });
    if ("skipped" in result) {
      console.log(`${name}: skipped; ${result.skipped}\n`);
      continue;
    }
    const verdict = result.met ? "met" : "NOT MET";
    console.log(`${name}: ${result.target ? verdict : "measured"} (ran for ${duration(performance.now() - start)})`);
    console.log(`  work      ${result.work}\n  measured  ${result.figure}\n  target    ${result.target ?? "none"}\n`);
    if (result.details) console.log(`${result.details}\n`);
    if (write) writeResult(NAMES, name, result);
  } catch (error) {
    console.error(`${name}: could not be measured`, error);
    process.exitCode = 1;
  }
}
