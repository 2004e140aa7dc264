import { posix } from "node:path";
import git, { type FsClient } from "isomorphic-git";
import pLimit from "p-limit";
import { type FileTree, folderOf, remembering } from "./file-tree.ts";
import { type GitEntry, readGitFolder } from "./git-folder.ts";

/** The files of a commit. `fetchMissing` brings those that have not been fetched yet. */
export function commitTree(
  repository: { fs: FsClient; gitdir: string; cache: object },
  commit: string,
  fetchMissing?: (oids: readonly string[]) => Promise<void>,
): FileTree {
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
  const read = async (file: string) => (await git.readBlob({ ...repository, oid: await oidOf(file) })).blob;
  const fetchAndRead = async (file: string, error: unknown) => {
    if (!fetchMissing || !(error instanceof git.Errors.NotFoundError)) throw error;
    // The rest of a chart's or an overlay's folder is wanted next. The top folder would be everything.
    await fetchMissing([await oidOf(folderOf(file) || file)]);
    return read(file);
  };
  // A read beside a fetch could find a pack whose index is half written.
  const inTurn = pLimit(1);
  return remembering({
    list: async (folder) => new Map((await entriesOf(folder)).map((entry) => [entry.name, entry.type])),
    read: (file) => inTurn(() => read(file).catch((error) => fetchAndRead(file, error))),
  });
}
