// Plays a range of seeds in several processes, past any that fail, and prints those and the totals.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import pLimit from "p-limit";

const [range = "", processes = "2"] = process.argv.slice(2);
const [first, last] = /^\d+-\d+$/.test(range) ? range.split("-").map(Number) : [];
if (!(first <= last) || !/^[1-9]\d*$/.test(processes)) {
  console.error("usage: node test/simulation/many.mjs FIRST-LAST [PROCESSES]");
  process.exit(2);
}

const root = fileURLToPath(new URL("../..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "skysail-seeds-"));
const total = last - first + 1;
// A process grows with each seed, so none plays more than a thousand.
const share = Math.min(Math.ceil(total / Number(processes)), 1_000);
const startedAt = Date.now();

const parts = Array.from({ length: Math.ceil(total / share) }, (_item, index) => {
  const from = first + index * share;
  return { seeds: `${from}-${Math.min(from + share - 1, last)}`, file: join(folder, `${index}`), errors: "" };
});
for (const { file } of parts) writeFileSync(file, "");

async function play(part) {
  const env = { ...process.env, SEEDS: part.seeds, RESULTS: part.file };
  const command = ["node_modules/vitest/vitest.mjs", "run", "--project", "default", "test/simulation/seeds"];
  const child = spawn(process.execPath, command, { cwd: root, env, stdio: ["ignore", "ignore", "pipe"] });
  child.stderr.on("data", (chunk) => (part.errors += chunk));
  return (await once(child, "close"))[0];
}

const resultsOf = ({ file }) =>
  readFileSync(file, "utf8")
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const failuresIn = (results) => results.filter(({ violation }) => violation);
const progress = setInterval(() => {
  const results = parts.flatMap(resultsOf);
  console.error(
    `${results.length} of ${total} played; failed: ${
      failuresIn(results)
        .map(({ seed }) => seed)
        .join(" ") || "none"
    }`,
  );
}, 60_000);
const codes = await pLimit(Number(processes)).map(parts, play);
clearInterval(progress);

const byPart = parts.map(resultsOf);
rmSync(folder, { recursive: true });
const results = byPart.flat();
const totals = {};
for (const { met } of results)
  for (const [event, times] of Object.entries(met)) totals[event] = (totals[event] ?? 0) + times;
for (const event of Object.keys(totals).sort()) console.log(`${String(totals[event]).padStart(8)}  ${event}`);
const failures = failuresIn(results);
for (const { seed, violation } of failures) console.log(`seed ${seed}: ${violation}`);
const cpu = byPart.reduce((sum, part) => sum + (part.at(-1)?.cpu ?? 0), 0);
const seconds = Math.round((Date.now() - startedAt) / 1000);
console.log(
  `${results.length} of ${total} seeds played, ${failures.length} failed, in ${seconds} s; ${(cpu / results.length).toFixed(3)} CPU s a seed`,
);

// A process can also fail by a crash, by a seed that does not replay, or by an event that never came about.
for (const [index, part] of parts.entries())
  if (codes[index] !== 0 && (failuresIn(byPart[index]).length === 0 || results.length < total))
    console.error(part.errors);
process.exitCode = codes.every((code) => code === 0) ? 0 : 1;
