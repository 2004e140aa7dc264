import "./determinism.ts";
import { appendFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { REACH } from "./reach.ts";
import { simulate } from "./simulate.ts";

const { SEEDS = "1-200", THEME, TRACE, RESULTS } = process.env;
const theme = THEME ? JSON.parse(THEME) : undefined;
const [first = 1, last = first] = SEEDS.split("-").map(Number);
const BATCH = 50;
/** With fewer, a rare event may fairly be missing. */
const SEEDS_FOR_REACH = 200;
const starts = Array.from({ length: Math.ceil((last - first + 1) / BATCH) }, (_item, index) => first + index * BATCH);
const everMet = new Set<string>();

// It comes first, so that it compares a run with cold caches to one with warm ones.
test("a seed replays exactly", async () => {
  for (const one of theme ? [theme] : [undefined, { team: {} }]) {
    const { trace } = await simulate(first, one);
    expect((await simulate(first, one)).trace).toEqual(trace);
  }
});

test.each(starts)(
  "deliveries stay safe, and finish, through faults: seeds from %i",
  { timeout: 600_000 },
  async (start) => {
    const failures: string[] = [];
    for (let seed = start; seed < start + BATCH && seed <= last; seed++) {
      const { violations, trace, met } = await simulate(seed, theme);
      const [violation] = violations;
      if (violation) failures.push(`seed ${seed}: ${violation}`);
      for (const event of met.keys()) everMet.add(event);
      if (TRACE) writeFileSync(TRACE, trace.join("\n"));
      const { user, system } = process.cpuUsage();
      const result = { seed, violation, met: Object.fromEntries(met), cpu: (user + system) / 1e6 };
      if (RESULTS) appendFileSync(RESULTS, `${JSON.stringify(result)}\n`);
    }
    expect(failures).toEqual([]);
  },
);

test.skipIf(theme || last - first + 1 < SEEDS_FOR_REACH)("the seeds bring about every kind of fault and event", () => {
  expect(REACH.filter((event) => !everMet.has(event))).toEqual([]);
});
