// @ts-check
// Builds a bridge, which needs Go. With --check, needs no Go and fails if the committed build is stale.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix, relative } from "node:path";
import { brotliCompressSync, constants } from "node:zlib";

/**
 * @typedef {object} Bridge
 * @property {string} name
 * @property {string} folder Holds the main package, and gets the build, its record and its notices.
 * @property {string[]} [alsoFrom] Folders and files outside it that go into the build, relative to it.
 * @property {string} [linkerFlags]
 */

const BUILD = "bridge.wasm.br";
const RECORD = "build.json";
const NOTICES = "THIRD-PARTY-NOTICES.txt";

/** @param {Bridge} bridge */
function flagsOf({ linkerFlags }) {
  const linker = ["-s -w -buildid=", linkerFlags].filter(Boolean).join(" ");
  return ["-buildmode=c-shared", "-trimpath", "-buildvcs=false", `-ldflags=${linker}`];
}

/** @param {string} file */
const hashOf = (file) => createHash("sha256").update(readFileSync(file)).digest("hex");

/** @param {Bridge} bridge */
function sourceHashes({ folder, alsoFrom = [] }) {
  const isSource = (/** @type {string} */ name) => /\.go$|(^|\/)go\.(mod|sum)$/.test(name);
  const under = (/** @type {string} */ path) =>
    readdirSync(join(folder, path), { recursive: true, encoding: "utf8" })
      .map((name) => posix.join(path, name.replaceAll("\\", "/")))
      .filter(isSource);
  const names = [".", ...alsoFrom].flatMap((path) => (isSource(path) ? path : under(path)));
  return Object.fromEntries(names.sort().map((name) => [name, hashOf(join(folder, name))]));
}

/** @param {string} cwd @param {string[]} args */
function go(cwd, ...args) {
  const env = { ...process.env, GOOS: "wasip1", GOARCH: "wasm", CGO_ENABLED: "0" };
  return execFileSync("go", args, { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }).trim();
}

/** @param {string} folder */
function notices(folder) {
  // A replaced module is a stand-in of our own.
  const format = "{{with .Module}}{{if not (or .Main .Replace)}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}";
  const modules = [...new Set(go(folder, "list", "-deps", "-f", format, ".").split("\n"))].filter(Boolean).sort();
  const sections = [`Go ${go(folder, "env", "GOVERSION")}\t${go(folder, "env", "GOROOT")}`, ...modules].map((line) => {
    const [title, directory = ""] = line.split("\t");
    const files = readdirSync(directory).filter((name) => /^(LICEN[CS]E|NOTICE|COPYING|PATENTS)/i.test(name));
    if (files.length === 0) throw new Error(`${title} has no licence file in ${directory}`);
    const texts = files.sort().map((name) => readFileSync(join(directory, name), "utf8").replaceAll("\r", "").trim());
    return [`${"=".repeat(80)}\n${title}\n${"=".repeat(80)}`, ...texts].join("\n\n");
  });
  return `${BUILD} contains the following software.\n\n${sections.join("\n\n")}\n`;
}

/** @param {Bridge} bridge @param {number} quality */
function build(bridge, quality) {
  const { folder } = bridge;
  const scratch = mkdtempSync(join(tmpdir(), "skysail-bridge-"));
  try {
    const [output, compressed] = [join(scratch, "bridge.wasm"), join(folder, BUILD)];
    const sources = sourceHashes(bridge);
    go(folder, "build", ...flagsOf(bridge), "-o", output, ".");
    writeFileSync(join(folder, NOTICES), notices(folder));
    const params = { [constants.BROTLI_PARAM_QUALITY]: quality, [constants.BROTLI_PARAM_LGWIN]: 24 };
    writeFileSync(`${compressed}.new`, brotliCompressSync(readFileSync(output), { params }));
    renameSync(`${compressed}.new`, compressed);
    const record = {
      go: go(folder, "env", "GOVERSION"),
      flags: flagsOf(bridge).join(" "),
      sources,
      wasm: hashOf(output),
      compressed: hashOf(compressed),
    };
    writeFileSync(join(folder, RECORD), `${JSON.stringify(record, null, 2)}\n`);
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

/** @param {Bridge} bridge */
function staleFiles(bridge) {
  const [recordFile, compressed] = [join(bridge.folder, RECORD), join(bridge.folder, BUILD)];
  if (!existsSync(recordFile) || !existsSync(compressed)) return ["the build itself"];
  const record = JSON.parse(readFileSync(recordFile, "utf8"));
  const recorded = { ...record.sources, [BUILD]: record.compressed, flags: record.flags };
  /** @type {Record<string, string>} */
  const found = { ...sourceHashes(bridge), [BUILD]: hashOf(compressed), flags: flagsOf(bridge).join(" ") };
  return Object.keys({ ...recorded, ...found }).filter((name) => recorded[name] !== found[name]);
}

/** Does as the command line says. @param {Bridge} bridge */
export function buildOrCheck(bridge) {
  // The best compression takes minutes; --quick is for trying a change out.
  if (!process.argv.includes("--check")) return build(bridge, process.argv.includes("--quick") ? 4 : 11);
  const stale = staleFiles(bridge);
  if (stale.length === 0) return;
  const script = relative(process.cwd(), process.argv[1] ?? "");
  console.error(`The ${bridge.name} bridge is stale (${stale.join(", ")}). Run: node ${script}`);
  process.exitCode = 1;
}
