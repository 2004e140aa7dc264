import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { diskTree } from "../shared/charts/disk-tree.ts";
import type { FileOrigin, FileTree } from "../shared/charts/file-tree.ts";

/** Finds where files are in their repositories. Standard input counts as a file in the current folder. */
export function fileOrigins(): (file: string) => FileOrigin {
  const trees = new Map<string, FileTree>();
  return (file) => {
    const folder = realpathSync(dirname(resolve(file)));
    const root = rootOf(folder);
    const tree = trees.get(root) ?? diskTree(root);
    trees.set(root, tree);
    const path = relative(root, join(folder, basename(file)));
    return { tree, file: path.split(sep).join("/") };
  };
}

/** Outside any repository, a path may reach the current folder's files, and one folder up from its own file. */
function rootOf(folder: string): string {
  for (let root = folder; ; root = dirname(root)) {
    if (existsSync(join(root, ".git"))) return root;
    if (root === dirname(root)) break;
  }
  const current = realpathSync(".");
  return folder.startsWith(current + sep) ? current : dirname(folder);
}
