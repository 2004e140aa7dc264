import { posix } from "node:path";
import git, { type FsClient, type TreeEntry } from "isomorphic-git";
import { type EntryType, type FileTree, folderOf, remembering } from "./file-tree.ts";

const REGULAR_FILE_MODES = new Set(["100644", "100755"]);

/** The files of a commit. */
export function commitTree(repository: { fs: FsClient; gitdir: string; cache: object }, commit: string): FileTree {
  const folders = new Map<string, Promise<TreeEntry[]>>();
  const entriesOf = (folder: string): Promise<TreeEntry[]> => {
    const read = async () => (await git.readTree({ ...repository, oid: await oidOf(folder) })).tree;
    const entries = folders.get(folder) ?? read();
    folders.set(folder, entries);
    return entries;
  };
  const oidOf = async (path: string): Promise<string> => {
    if (path === "") return commit;
    const entry = (await entriesOf(folderOf(path))).find((other) => other.path === posix.basename(path));
    if (!entry) throw new Error(`commit ${commit} has no ${path}`);
    return entry.oid;
  };
  const typeOf = ({ type, mode }: TreeEntry): EntryType =>
    type === "tree" ? "folder" : REGULAR_FILE_MODES.has(mode) ? "file" : "link";
  return remembering({
    list: async (folder) => new Map((await entriesOf(folder)).map((entry) => [entry.path, typeOf(entry)])),
    read: async (file) => (await git.readBlob({ ...repository, oid: await oidOf(file) })).blob,
  });
}
