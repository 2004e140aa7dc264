import git, { type FsClient } from "isomorphic-git";
import { readGitFolder } from "../charts/git-folder.ts";
import { DOCUMENT_FILE } from "../render/documents.ts";
import { isSelected, type Patterns } from "./patterns.ts";

const MAX_FILES = 20_000;
/** They are all held in memory, and a small pack can unpack to any size. */
const MAX_TOTAL_MIB = 256;

export interface TreeFile {
  /** From the root of the repository. */
  path: string;
  bytes: Uint8Array;
}

export interface Tree {
  files: TreeFile[];
  /** Symbolic links and submodules, which are not followed. */
  links: string[];
  /** The files that patterns leave out, which are not read. */
  excluded?: string[];
}

/** Whether a path is `root` or below it. `""` is the whole repository. */
export function isWithin(root: string, path: string): boolean {
  return root === "" || `${path}/`.startsWith(`${root}/`);
}

/** A commit's YAML, JSON and CUE files at or below `root`, hidden ones aside. Undefined if it has no such path. */
export async function readTree(
  repository: { fs: FsClient; gitdir: string; cache: object },
  commit: string,
  root: string,
  patterns: Patterns = {},
  fetchMissing?: (oids: readonly string[]) => Promise<void>,
): Promise<Tree | undefined> {
  const { files, links, excluded }: Required<Tree> = { files: [], links: [], excluded: [] };
  let found = root === "";
  let total = 0;
  const blobs = new Map<string, Uint8Array>();
  const chosen: { path: string; oid: string }[] = [];
  const visit = async (oid: string, folder: string) => {
    for (const entry of await readGitFolder(repository, oid)) {
      const path = folder + entry.name;
      found ||= path === root;
      const wanted = isWithin(root, path) && (path === root || !entry.name.startsWith("."));
      if (entry.type === "folder" && (wanted || isWithin(path, root))) await visit(entry.oid, `${path}/`);
      if (!wanted || entry.type === "folder") continue;
      if (entry.type === "link") links.push(path);
      else if (DOCUMENT_FILE.test(path)) {
        if (!isSelected(patterns, path.slice(root ? root.length + 1 : 0) || entry.name)) {
          excluded.push(path);
          continue;
        }
        if (chosen.length === MAX_FILES)
          throw new Error(`it has over ${MAX_FILES} files under the path; split the source`);
        chosen.push({ path, oid: entry.oid });
      }
    }
  };
  await visit(commit, "");
  await fetchMissing?.(chosen.map(({ oid }) => oid));
  for (const { path, oid } of chosen) {
    const blob = blobs.get(oid) ?? (await git.readBlob({ ...repository, oid })).blob;
    blobs.set(oid, blob);
    total += blob.length;
    if (total > MAX_TOTAL_MIB * 2 ** 20)
      throw new Error(`its files under the path pass ${MAX_TOTAL_MIB} MiB in all, at ${path}; split the source`);
    files.push({ path, bytes: blob });
  }
  return found ? { files, links, excluded } : undefined;
}
