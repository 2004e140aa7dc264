import fs from "node:fs";
import { readdir, readFile, realpath, stat } from "node:fs/promises";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import git from "isomorphic-git";
import { diskTree } from "../charts/disk-tree.ts";
import { type EntryType, type FileTree, typeAt } from "../charts/file-tree.ts";
import { commitTree } from "../charts/git-tree.ts";
import { InvalidInputError } from "../model/problem.ts";
import { DOCUMENT_FILE } from "../render/documents.ts";
import { isWithin, readTree, type TreeFile } from "./tree.ts";

/** A clone on this machine. */
export interface LocalRepository {
  /** The top of the working tree. */
  root: string;
  /** Holds objects and branches. A linked worktree shares the main one's. */
  gitdir: string;
  headFile: string;
  cache: object;
}

/** The repository that a path lies in, if any. The path need not exist. */
export async function findRepository(path: string): Promise<LocalRepository | undefined> {
  for (let root = await realPathOf(path); ; root = dirname(root)) {
    const marker = join(root, ".git");
    const found = await stat(marker).catch(() => undefined);
    if (found) {
      const own = found.isFile()
        ? resolve(root, (await readFile(marker, "utf8")).replace(/^gitdir:/, "").trim())
        : marker;
      const common = await readFile(join(own, "commondir"), "utf8").catch(() => ".");
      return { root, gitdir: resolve(own, common.trim()), headFile: join(own, "HEAD"), cache: {} };
    }
    if (root === dirname(root)) return undefined;
  }
}

/** A path as Git writes it, or undefined if it is outside the repository. */
export async function pathWithin({ root }: LocalRepository, path: string): Promise<string | undefined> {
  const real = await realPathOf(path);
  const parts = relative(root, real).split(sep);
  return parts[0] === ".." || join(root, ...parts) !== real ? undefined : parts.join("/");
}

async function realPathOf(path: string): Promise<string> {
  const absolute = resolve(path);
  if (absolute === dirname(absolute)) return absolute;
  return realpath(absolute).catch(async () => join(await realPathOf(dirname(absolute)), basename(absolute)));
}

/** Takes a branch, a tag, HEAD or a commit's id, whole or short, followed by any of `~N` and `^N`. */
export async function resolveCommit({ gitdir, headFile, cache }: LocalRepository, revision: string): Promise<string> {
  const repository = { fs, gitdir, cache };
  const refusal = (cause: string) => new InvalidInputError(`the base "${revision}" ${cause}`);
  const [, name, steps = ""] = /^([^\s~^:]+)((?:[~^]\d*)*)$/.exec(revision) ?? [];
  if (!name || name.includes("..")) throw refusal("is not a branch, tag or commit, with or without ~N or ^N");
  try {
    const ref = ["HEAD", "@"].includes(name) ? (await readFile(headFile, "utf8")).replace(/^ref:/, "").trim() : name;
    const oid = await git.resolveRef({ ...repository, ref }).catch((error) => {
      if (!/^[0-9a-f]{4,40}$/i.test(name)) throw error;
      return git.expandOid({ ...repository, oid: name.toLowerCase() });
    });
    let current = await git.readCommit({ ...repository, oid });
    for (const [, operator, digits] of steps.matchAll(/([~^])(\d*)/g)) {
      const number = digits ? Number(digits) : 1;
      const [times, position] = operator === "~" ? [number, 0] : [Math.min(number, 1), number - 1];
      for (let step = 0; step < times; step++) {
        const parent = current.commit.parent[position];
        if (!parent) throw refusal(`does not exist: ${current.oid.slice(0, 7)} has no such parent`);
        current = await git.readCommit({ ...repository, oid: parent });
      }
    }
    return current.oid;
  } catch (error) {
    if (error instanceof git.Errors.AmbiguousError) throw refusal("fits several objects; give more of it");
    if (error instanceof git.Errors.ObjectTypeError) throw refusal("is not a commit");
    if (error instanceof git.Errors.NotFoundError)
      throw refusal("is not in this clone; fetch it first, and deepen the clone if it is shallow");
    throw error;
  }
}

/** The files at or below some paths, in a commit and in the working tree. A path may be absent from one of them. */
export async function readBothSides(repository: LocalRepository, commit: string, paths: readonly string[]) {
  const [base, working] = [new Map<string, TreeFile>(), new Map<string, TreeFile>()];
  for (const path of paths) {
    const committed = await readTree({ fs, ...repository }, commit, path);
    const present = await readWorkingTree(repository, path, committed?.files ?? []);
    if (!committed && !present)
      throw new InvalidInputError([{ file: path, message: "there is no such file or folder, here or in the base" }]);
    for (const file of committed?.files ?? []) base.set(file.path, file);
    for (const file of present ?? []) working.set(file.path, file);
  }
  return { base: [...base.values()], working: [...working.values()] };
}

/** What a source would read if everything were committed: no links, submodules, hidden or ignored files. */
async function readWorkingTree({ root, gitdir }: LocalRepository, start: string, committed: readonly TreeFile[]) {
  const found = await stat(join(root, start)).catch(() => undefined);
  if (!found) return undefined;
  const read = async (path: string): Promise<TreeFile> => ({ path, bytes: await readFile(join(root, path)) });
  const isIgnored = async (path: string, suffix: string) =>
    !committed.some((file) => isWithin(path, file.path)) &&
    (await git.isIgnored({ fs, dir: root, gitdir, filepath: path + suffix }));
  const files: TreeFile[] = [];
  const visit = async (folder: string) => {
    const entries = await readdir(join(root, folder), { withFileTypes: true });
    if (folder !== "" && entries.some(({ name }) => name === ".git")) return;
    for (const entry of entries.filter(({ name }) => !name.startsWith("."))) {
      const path = folder ? `${folder}/${entry.name}` : entry.name;
      if (entry.isDirectory() && !(await isIgnored(path, "/"))) await visit(path);
      if (entry.isFile() && DOCUMENT_FILE.test(path) && !(await isIgnored(path, ""))) files.push(await read(path));
    }
  };
  if (found.isDirectory()) await visit(start);
  else if (DOCUMENT_FILE.test(start)) files.push(await read(start));
  return files.sort((left, right) => (left.path < right.path ? -1 : 1));
}

/** The whole repository, in a commit and as it would be if everything were committed. */
export function bothTrees(repository: LocalRepository, commit: string): Record<"base" | "working", FileTree> {
  const { root, gitdir } = repository;
  const base = commitTree({ fs, ...repository }, commit);
  const isIgnored = async (path: string, type: EntryType) =>
    !(await typeAt(base, path).catch(() => "link")) &&
    (await git.isIgnored({ fs, dir: root, gitdir, filepath: type === "folder" ? `${path}/` : path }));
  return { base, working: diskTree(root, isIgnored) };
}
