import { posix } from "node:path";
import { InvalidInputError } from "../model/problem.ts";
import type { Files } from "./engines.ts";

/** `link` is a symbolic link or a submodule. */
export type EntryType = "file" | "folder" | "link";

/** A repository's files, read as they are needed. Paths start at its top, which is `""`. */
export interface FileTree {
  /** Only for a folder that its parent lists. */
  list(folder: string): Promise<ReadonlyMap<string, EntryType>>;
  /** Only for a file that its folder lists. */
  read(file: string): Promise<Uint8Array>;
}

/** A file in its repository. */
export interface FileOrigin {
  tree: FileTree;
  file: string;
}

export function within(folder: string, name: string): string {
  return folder && name ? `${folder}/${name}` : folder || name;
}

export function folderOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf("/"), 0));
}

/** Where a path leads from a folder. Undefined if it is absolute, or leaves the repository. */
export function resolvePath(folder: string, path: string): string | undefined {
  const joined = posix.join(folder, path).replace(/\/$/, "");
  if (path.startsWith("/") || joined === ".." || joined.startsWith("../")) return undefined;
  return joined === "." ? "" : joined;
}

/** Undefined if nothing is there. Throws InvalidInputError for a path that meets a link. */
export async function typeAt(tree: FileTree, path: string): Promise<"file" | "folder" | undefined> {
  if (path === "") return "folder";
  const parent = folderOf(path);
  if ((await typeAt(tree, parent)) !== "folder") return undefined;
  const type = (await tree.list(parent)).get(posix.basename(path));
  if (type === "link") throw linkRefusal(path);
  return type;
}

export function linkRefusal(path: string): InvalidInputError {
  return new InvalidInputError(`${path} is a symbolic link or a submodule, and those are not followed`);
}

export function memoryTree(files: Files): FileTree {
  const folders = new Map<string, Map<string, EntryType>>();
  const enter = (path: string, type: EntryType): void => {
    const parent = folderOf(path);
    if (parent !== "" && !folders.has(parent)) enter(parent, "folder");
    folders.set(parent, (folders.get(parent) ?? new Map()).set(posix.basename(path), type));
  };
  for (const path of files.keys()) enter(path, "file");
  return {
    list: async (folder) => folders.get(folder) ?? new Map(),
    read: async (file) => files.get(file) ?? Promise.reject(new Error(`${file} is not among the files`)),
  };
}

/** The same tree, with each folder listed once. */
export function remembering(tree: FileTree): FileTree {
  const listings = new Map<string, ReturnType<FileTree["list"]>>();
  return {
    read: (file) => tree.read(file),
    list(folder) {
      const listing = listings.get(folder) ?? tree.list(folder);
      listings.set(folder, listing);
      return listing;
    },
  };
}
