import { posix } from "node:path";
import git, { type FsClient } from "isomorphic-git";
import { type FileTree, folderOf, remembering } from "./file-tree.ts";
import { type GitEntry, readGitFolder } from "./git-folder.ts";

/** The files of a commit. */
export function commitTree(repository: { fs: FsClient; gitdir: string; cache: object }, commit: string): FileTree {
  const folders = new Map<string, Promise<GitEntry[]>>();
  const entriesOf = (folder: string): Promise<GitEntry[]> => {
    const read = async () => readGitFolder(repository, await oidOf(folder));
    const entries = folders.get(folder) ?? read();
    folders.set(folder, entries);
    return entries;
  };
  const oidOf = async (path: string): Promise<string> => {
    if (path === "") return commit;
    const entry = (await entriesOf(folderOf(path))).find((other) => other.name === posix.basename(path));
    if (!entry) throw new Error(`commit ${commit} has no ${path}`);
    return entry.oid;
  };
  return remembering({
    list: async (folder) => new Map((await entriesOf(folder)).map((entry) => [entry.name, entry.type])),
    read: async (file) => (await git.readBlob({ ...repository, oid: await oidOf(file) })).blob,
  });
}
