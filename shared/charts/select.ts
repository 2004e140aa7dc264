import { posix } from "node:path";
import { InvalidInputError } from "../model/problem.ts";
import { type Bundle, FileCollector } from "./bundle.ts";
import { type FileOrigin, folderOf, resolvePath, typeAt } from "./file-tree.ts";
import { selectChart } from "./select-chart.ts";
import { selectOverlay } from "./select-overlay.ts";
import type { LocalSource } from "./source.ts";

/** The files beside an Application. Undefined for a source of which nothing is known. Throws InvalidInputError. */
export type LocalFiles = (source: LocalSource) => Promise<Bundle | undefined>;

/** Takes the files that a source uses from a repository. Throws InvalidInputError. */
export async function selectFiles(origin: FileOrigin, { type, path: written }: LocalSource): Promise<Bundle> {
  const { tree, file } = origin;
  const path = resolvePath(folderOf(file), written);
  if (path === undefined) throw new InvalidInputError(`${written} is outside the repository`);
  const found = await typeAt(tree, path);
  if (!found) {
    const hint = file === "" ? "" : `; a path starts at the folder of ${file}`;
    throw new InvalidInputError(`there is no ${type === "values" ? "file" : "folder"} ${path}${hint}`);
  }
  if (type === "overlay") return selectOverlay(origin, path);
  if (type === "chart" && found === "folder") return selectChart(origin, path);
  if (found === "folder") throw new InvalidInputError(`${written} is a folder, and values come from a file`);
  if (type === "chart" && !/\.(tgz|tar\.gz)$/.test(path))
    throw new InvalidInputError(`${written} is neither a chart's folder nor a .tgz archive`);
  return singleFile(posix.basename(path), await tree.read(path), folderOf(path));
}

/** Throws InvalidInputError. */
export function singleFile(name: string, bytes: Uint8Array, base: string): Bundle {
  const collected = new FileCollector();
  collected.add(name, bytes);
  return { files: collected.files, entry: name, base };
}

export function filesBeside(origin: FileOrigin): LocalFiles {
  return (source) => selectFiles(origin, source);
}
