import { type Json, valueAt } from "../model/json.ts";
import { problemsOf } from "../model/problem.ts";
import { CHART_FILE } from "./dependencies.ts";
import { type FileOrigin, type FileTree, within } from "./file-tree.ts";
import { namedFiles } from "./named-files.ts";
import { selectFiles } from "./select.ts";

/** Tells the files in a chart's `templates`, `crds` and `charts`, given the paths of all the files. */
export function chartContents(paths: readonly string[]): (path: string) => boolean {
  const folders = paths
    .map((path) => path.replaceAll("\\", "/"))
    .filter((path) => `/${path}`.endsWith(`/${CHART_FILE}`))
    .flatMap((path) => ["templates/", "crds/", "charts/"].map((name) => path.slice(0, -CHART_FILE.length) + name));
  return (path) => folders.some((folder) => path.replaceAll("\\", "/").startsWith(folder));
}

/** The policies among some objects, whose overrides may name files for any of the Applications. */
export function policiesAmong(objects: readonly Json[]): Json[] {
  return objects.filter((object) => valueAt(object, ["kind"]) === "Policy");
}

/**
 * Tells the files that some Applications use as an overlay or as values. A kustomization that no component names claims
 * nothing, since it may only list Applications for another tool.
 */
export async function overlayContents(
  documents: readonly { value: Json; origin?: FileOrigin }[],
): Promise<(origin: FileOrigin) => boolean> {
  const claimed = new Map<FileTree, Set<string>>();
  const policies = policiesAmong(documents.map(({ value }) => value));
  for (const { value, origin } of documents) {
    if (!origin || valueAt(value, ["kind"]) !== "Application") continue;
    for (const source of namedFiles([value, ...policies]).filter(({ type }) => type !== "chart")) {
      // The Application's own check reports what cannot be read.
      const bundle = await selectFiles(origin, source).catch((error) => void problemsOf(error));
      const paths = [...(bundle?.files.keys() ?? [])].map((path) => within(bundle?.base ?? "", path));
      const known = claimed.get(origin.tree) ?? new Set();
      for (const path of paths) if (path !== origin.file) known.add(path);
      claimed.set(origin.tree, known);
    }
  }
  return ({ tree, file }) => claimed.get(tree)?.has(file) ?? false;
}
