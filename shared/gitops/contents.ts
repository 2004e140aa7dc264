import type { FileTree } from "../charts/file-tree.ts";
import { chartContents, overlayContents } from "../charts/package-files.ts";
import type { Cue } from "../cue/cue.ts";
import { valueAt } from "../model/json.ts";
import { isRunnableKind } from "../model/kinds.ts";
import { type Problem, problemsOf } from "../model/problem.ts";
import { type Document, isForeignFile, isMeantForSkysail, readDocuments } from "../render/documents.ts";
import type { TreeFile } from "./tree.ts";

const LFS_POINTER = Buffer.from("version https://git-lfs.github.com/spec/");

export interface Contents {
  /** Skysail's objects, file by file. */
  readable: Document[][];
  errors: Problem[];
  /** Files that hold something which is neither ours nor plainly of another kind. Ours look so when they are damaged. */
  doubtful: string[];
  /** Files that belong to a chart, or to an overlay that a component names. */
  packaged: Set<string>;
  /** Files whose contents are in Git LFS. */
  pointers: string[];
}

/** Finds Skysail's objects among some files of a repository, and passes over the rest. `tree` is all of it. */
export async function readContents(
  cue: Cue,
  files: readonly TreeFile[],
  tree?: FileTree,
  unread: readonly string[] = [],
): Promise<Contents> {
  const isInChart = chartContents([...files.map(({ path }) => path), ...unread]);
  const pointers = new Set(
    files.filter(({ bytes }) => LFS_POINTER.equals(bytes.subarray(0, LFS_POINTER.length))).map(({ path }) => path),
  );
  const read: { path: string; documents?: Document[]; problems?: readonly Problem[] }[] = [];
  for (const { path, bytes } of files) {
    try {
      const documents = isInChart(path) || pointers.has(path) ? undefined : await readDocuments(cue, bytes, path);
      read.push({
        path,
        documents: documents?.map((document) => ({ ...document, origin: tree && { tree, file: path } })),
      });
    } catch (error) {
      const problems = problemsOf(error);
      read.push({ path, problems: isForeignFile(path, bytes) ? undefined : problems });
    }
  }

  const isInOverlay = await overlayContents(read.flatMap(({ documents = [] }) => documents.filter(isMeantForSkysail)));
  const contents: Contents = { readable: [], errors: [], doubtful: [], packaged: new Set(), pointers: [] };
  for (const { path, documents, problems } of read) {
    const isPackaged = isInChart(path) || (tree && isInOverlay({ tree, file: path }));
    if (isPackaged) contents.packaged.add(path);
    else if (pointers.has(path)) contents.pointers.push(path);
    if (isPackaged || !(documents || problems)) contents.doubtful.push(path);
    else if (!documents) contents.errors.push(...(problems ?? []));
    else {
      contents.readable.push(documents.filter(isMeantForSkysail));
      // CUE that has lost its `kind` or `apiVersion` yields no document at all.
      const isBarren = documents.length === 0 && /\.cue$/i.test(path);
      if (isBarren || documents.some(isUnrecognised)) contents.doubtful.push(path);
    }
  }
  return contents;
}

function isUnrecognised(document: Document): boolean {
  const [apiVersion, kind] = ["apiVersion", "kind"].map((field) => valueAt(document.value, [field]));
  const isPlainlyOther = typeof apiVersion === "string" && typeof kind === "string" && !isRunnableKind(kind);
  return !isMeantForSkysail(document) && !isPlainlyOther;
}
