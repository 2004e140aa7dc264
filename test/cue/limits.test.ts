import { execFile } from "node:child_process";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { expect, it, onTestFinished } from "vitest";
import { type Cue, CueError } from "../../shared/cue/cue.ts";
import { type CueOptions, createCue } from "../../shared/cue/evaluator.ts";
import { ReplyCache } from "../../shared/cue/reply-cache.ts";
import { assetPath } from "../../shared/model/assets.ts";

const run = promisify(execFile);
const evaluate = (cue: Cue, source: string) => cue.evaluate({ filename: "f", source }, ["a"]);

function limitedCue(options: CueOptions): Cue {
  const cue = createCue(options);
  onTestFinished(() => cue.close());
  return cue;
}

function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "skysail-cue-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

const ENDLESS = `import "list"
_n: list.Range(0, 2000, 1)
a: [for x in _n for y in _n for z in _n if x < 0 {1}]`;

it.each([
  ["time", { timeLimitMs: 4000 }, ENDLESS, "longer than 4 s"],
  ["memory", { memoryLimitMb: 128 }, 'import "strings"\na: len(strings.Repeat("x", 500_000_000))', "more than 128 MB"],
  ["nesting", { memoryLimitMb: 2048 }, `a: ${"1+".repeat(300_000)}1`, "nested too deeply"],
])("a request past the %s limit fails alone", async (_limit, options, source, message) => {
  const cue = limitedCue(options);
  const [before, offender, after] = await Promise.allSettled(["a: 1", source, "a: 2"].map((s) => evaluate(cue, s)));
  expect(before).toEqual({ status: "fulfilled", value: [{ value: 1 }] });
  expect(offender).toMatchObject({ reason: { name: CueError.name, message: expect.stringContaining(message) } });
  expect(after).toEqual({ status: "fulfilled", value: [{ value: 2 }] });
});

it("collects garbage during an evaluation, so that only what is live counts against the memory limit", async () => {
  const source = `import ("list", "strings")
a: list.Sum([for n in list.Range(0, 40, 1) {len(strings.Repeat("x", 5_000_000))}])`;
  expect(await evaluate(limitedCue({ memoryLimitMb: 128 }), source)).toEqual([{ value: 2e8 }]);
});

it("still answers for a template after its instance was recycled or closed", async () => {
  const cue = limitedCue({ memoryLimitMb: 256, cacheMb: 0 });
  expect(await evaluate(cue, "a: 1")).toEqual([{ value: 1 }]);
  expect(await evaluate(cue, 'import "strings"\na: len(strings.Repeat("x", 130_000_000))')).toEqual([{ value: 13e7 }]);
  expect(await evaluate(cue, "a: 1")).toEqual([{ value: 1 }]);
  await cue.close();
  expect(await evaluate(cue, "a: 1")).toEqual([{ value: 1 }]);
});

it("evaluates a repeated request once, until newer replies push it out", async () => {
  const cache = new ReplyCache(2500);
  const evaluated: string[] = [];
  const ask = (request: string) => cache.answer(request, async () => `${evaluated.push(request)}`.padEnd(1000));
  await Promise.all([ask("a"), ask("a")]);
  for (const request of ["b", "a", "c", "a", "b"]) await ask(request);
  expect(evaluated).toEqual(["a", "b", "c", "b"]);
});

it("runs from a bundle, and lets the process end without being closed", async () => {
  const folder = scratchFolder();
  for (const asset of ["definitions", "shared/wasm", "shared/cue/wasm"]) {
    cpSync(assetPath(asset), join(folder, asset), { recursive: true });
  }
  const contents = `import { createCue } from "./shared/cue/evaluator.ts";
    console.log(JSON.stringify(await createCue().evaluate({ filename: "f", source: "a: 6 * 7" }, ["a"])));`;
  const outfile = join(folder, "index.mjs");
  await build({ stdin: { contents, resolveDir: assetPath() }, bundle: true, format: "esm", platform: "node", outfile });
  expect((await run(process.execPath, [outfile])).stdout).toBe('[{"value":42}]\n');
});

it("has a committed build that matches its sources, and notices when it does not", async () => {
  await run(process.execPath, [assetPath("shared/cue/wasm/build.mjs"), "--check"]);
  const root = scratchFolder();
  for (const asset of ["shared/wasm", "shared/cue/wasm"])
    cpSync(assetPath(asset), join(root, asset), { recursive: true });
  const folder = join(root, "shared/cue/wasm");
  writeFileSync(join(folder, "main.go"), "package main\n");
  await expect(run(process.execPath, [join(folder, "build.mjs"), "--check"])).rejects.toThrow("stale (main.go)");
});
