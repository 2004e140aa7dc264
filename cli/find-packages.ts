import { posix } from "node:path";
import { CHART_FILE } from "../shared/charts/dependencies.ts";
import { type FileTree, folderOf, resolvePath, typeAt, within } from "../shared/charts/file-tree.ts";
import { documentsIn, kustomizationsIn, namedByKustomization } from "../shared/charts/kustomization.ts";
import { type Json, valueAt } from "../shared/model/json.ts";
import { problemsOf } from "../shared/model/problem.ts";

/** The usual names of each stage, best first. */
const STAGING = ["staging", "stage", "stg", "dev", "development"];
const PRODUCTION = ["production", "prod", "prd"];
/** Folders whose names say nothing of what is in them. */
const GENERIC = /^(overlays?|envs?|environments|base|k8s|kubernetes|kustomize|deploy|manifests)$/;

/** A chart with its values file for each stage, or an overlay for each stage. Paths start at the repository's top. */
export type FoundPackage = { name: string } & (
  | { type: "chart"; path: string; staging?: string; production?: string }
  | { type: "overlay"; staging: string; production: string }
);

/** What a repository can deliver. Libraries, subcharts and bases are only parts of that. */
export async function findPackages(tree: FileTree): Promise<FoundPackage[]> {
  const charts: FoundPackage[] = [];
  const overlays: string[] = [];
  const bases = new Set<string | undefined>();
  const visit = async (folder: string): Promise<void> => {
    const entries = await tree.list(folder);
    if (entries.get(CHART_FILE) === "file") return void charts.push(...(await chartAt(tree, folder)));
    for (const file of await kustomizationsIn(tree, folder)) {
      const kustomization = await firstDocument(tree, file);
      const { paths, plugins } = namedByKustomization(kustomization);
      for (const path of [...paths, ...plugins]) bases.add(resolvePath(folder, path));
      if (valueAt(kustomization, ["kind"]) !== "Component") overlays.push(folder);
    }
    for (const name of [...entries.keys()].sort())
      if (entries.get(name) === "folder" && !/^\.|^(node_modules|vendor|testdata)$/.test(name))
        await visit(within(folder, name));
  };
  await visit("");
  const isStage = (folder: string) => [...STAGING, ...PRODUCTION].includes(posix.basename(folder));
  return [...charts, ...pairStages(overlays.filter((folder) => isStage(folder) || !bases.has(folder)))];
}

async function chartAt(tree: FileTree, path: string): Promise<FoundPackage[]> {
  const chart = await firstDocument(tree, within(path, CHART_FILE));
  if (valueAt(chart, ["type"]) === "library") return [];
  const valuesFor = async (stages: string[]) => {
    for (const file of stages.flatMap((stage) => ["-", ".", "/"].map((mark) => `values${mark}${stage}.yaml`)))
      if ((await typeAt(tree, within(path, file)).catch(problemsOf)) === "file") return within(path, file);
    return undefined;
  };
  const name = String(valueAt(chart, ["name"]) ?? posix.basename(path));
  return [{ type: "chart", name, path, staging: await valuesFor(STAGING), production: await valuesFor(PRODUCTION) }];
}

/** Overlays side by side that are named for stages make one Application. Any other serves both stages itself. */
function pairStages(overlays: readonly string[]): FoundPackage[] {
  const nameOf = (folder: string) => folder.split("/").findLast((name) => !GENERIC.test(name)) ?? "";
  return [...new Set(overlays.map(folderOf))].flatMap((parent): FoundPackage[] => {
    const [staging, production] = [STAGING, PRODUCTION].map((stages) =>
      stages.map((stage) => within(parent, stage)).find((folder) => overlays.includes(folder)),
    );
    if (staging && production) return [{ type: "overlay", name: nameOf(parent), staging, production }];
    return overlays
      .filter((folder) => folderOf(folder) === parent)
      .map((folder) => ({ type: "overlay", name: nameOf(folder), staging: folder, production: folder }));
  });
}

/** A broken file still marks its folder, and `dry-run` says what is wrong with it. */
async function firstDocument(tree: FileTree, file: string): Promise<Json> {
  try {
    return documentsIn(await tree.read(file), file)[0] ?? {};
  } catch (error) {
    problemsOf(error);
    return {};
  }
}
