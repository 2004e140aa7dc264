import git, { type FsClient } from "isomorphic-git";
import type { EntryType } from "./file-tree.ts";

const OID_BYTES = 20;

export interface GitEntry {
  name: string;
  type: EntryType;
  oid: string;
}

/**
 * The entries of a tree, or of a commit's top folder, by name. The library's own reader refuses a whole folder for one
 * name that Windows could not store, and nothing here is written to a disk.
 */
export async function readGitFolder(
  repository: { fs: FsClient; gitdir: string; cache: object },
  oid: string,
): Promise<GitEntry[]> {
  const { type, object } = await git.readObject({ ...repository, oid, format: "content" });
  if (type === "commit" || type === "tag")
    return readGitFolder(repository, (await git.readCommit({ ...repository, oid })).commit.tree);
  if (type !== "tree") throw new Error(`object ${oid} is not a folder`);
  const bytes = Buffer.from(object as Uint8Array);
  const entries: GitEntry[] = [];
  for (let at = 0; at < bytes.length; ) {
    const end = bytes.indexOf(0, at);
    const [, mode = "", name = ""] = /^(\d+) ([^/]+)$/.exec(bytes.toString("utf8", at, end)) ?? [];
    at = end + 1 + OID_BYTES;
    if (end < 0 || at > bytes.length || ["", ".", ".."].includes(name))
      throw new Error(`folder ${oid} is damaged; \`git fsck\` says how`);
    const kind = /^0?40000$/.test(mode) ? "folder" : mode.startsWith("100") ? "file" : "link";
    entries.push({ name, type: kind, oid: bytes.toString("hex", end + 1, at) });
  }
  return entries.sort((left, right) => (left.name < right.name ? -1 : 1));
}
