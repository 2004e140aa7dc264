// Fails on an import that points up the layers, type imports included. The linter finds cycles between files.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";

/** From the bottom. A folder imports only from itself and from earlier rows, and one that is not listed fails. */
const LAYERS = [
  ["shared/model"],
  ["shared/wasm"],
  ["shared/cue", "shared/cluster", "shared/network", "shared/store"],
  ["shared/charts"],
  ["shared/downloads", "shared/render", "shared/workflow", "shared/health", "shared/queue", "shared/auth"],
  ["shared/rules", "shared/legacy", "shared/trigger-spec", "shared/telemetry"],
  ["shared/providers"],
  ["shared/delivery/state"],
  ["shared/delivery/access"],
  ["shared/delivery/apply"],
  ["shared/delivery/plan"],
  ["shared/delivery/submit"],
  ["shared/delivery/run"],
  ["shared/delivery/drift"],
  ["shared/delivery/inspect"],
  ["shared/delivery/worker", "shared/gitops", "shared/triggers", "shared/approvals"],
  ["shared/accounts", "shared/addons", "shared/operations"],
  ["shared/worker"],
  ["functions"],
  ["cli", "infra", "web"],
];

/** These are pure: they know no table, queue or network, although those are below them. */
const ONLY = {
  "shared/workflow": ["shared/model", "shared/cue"],
  "shared/render": ["shared/model", "shared/cue", "shared/cluster", "shared/charts"],
  "shared/health": ["shared/model", "shared/cue"],
};

const folderOf = (file) => LAYERS.flat().find((folder) => file.startsWith(`${folder}/`));
const rankOf = (folder) => LAYERS.findIndex((row) => row.includes(folder));

function faultsOf(file, text) {
  const from = folderOf(file);
  if (!from) return [`${file}: its folder is in no layer; add it to scripts/layers.mjs`];
  return [...text.matchAll(/\b(?:from|import)\s*\(?\s*"(\.[^"]+)"/g)].flatMap(([, path]) => {
    const to = folderOf(posix.join(posix.dirname(file), path));
    const allowed = to === from || (to && rankOf(to) < rankOf(from) && (ONLY[from]?.includes(to) ?? true));
    return allowed ? [] : [`${file}: ${from} may not import ${path}; move the code down, or pass it in`];
  });
}

const root = process.argv[2] ?? fileURLToPath(new URL("..", import.meta.url));
const faults = ["shared", "functions", "cli", "infra", "web"]
  .filter((top) => readdirSync(root).includes(top))
  .flatMap((top) => readdirSync(join(root, top), { recursive: true }).map((file) => `${top}/${file}`))
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => /\.tsx?$/.test(file))
  .flatMap((file) => faultsOf(file, readFileSync(join(root, file), "utf8")));
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
