import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { errorMessage, InvalidInputError } from "../model/problem.ts";
import { FILE_LIMITS } from "./bundle.ts";
import { type EntryType, type FileTree, remembering, within } from "./file-tree.ts";

/** The files below a folder on this machine, less those that `isLeftOut`. */
export function diskTree(root: string, isLeftOut?: (path: string, type: EntryType) => Promise<boolean>): FileTree {
  const explain = (path: string) => (error: unknown) => {
    throw new InvalidInputError(`${path || root} cannot be read: ${errorMessage(error)}`);
  };
  return remembering({
    async list(folder) {
      const listed = new Map<string, EntryType>();
      for (const entry of await readdir(join(root, folder), { withFileTypes: true }).catch(explain(folder))) {
        const type = entry.isDirectory() ? "folder" : entry.isFile() ? "file" : "link";
        if (entry.name !== ".git" && !(await isLeftOut?.(within(folder, entry.name), type)))
          listed.set(entry.name, type);
      }
      return listed;
    },
    async read(file) {
      if ((await stat(join(root, file)).catch(explain(file))).size > FILE_LIMITS.bytes)
        throw new InvalidInputError(`${file} is over ${FILE_LIMITS.bytes / 2 ** 20} MiB, which is the limit`);
      return readFile(join(root, file)).catch(explain(file));
    },
  });
}
