import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import type { FileOrigin } from "../shared/charts/file-tree.ts";
import { chartContents, overlayContents } from "../shared/charts/package-files.ts";
import type { Cue } from "../shared/cue/cue.ts";
import { createCue } from "../shared/cue/evaluator.ts";
import { InvalidInputError, type Problem, problemsOf } from "../shared/model/problem.ts";
import {
  DOCUMENT_FILE,
  type Document,
  isForeignFile,
  isMeantForSkysail,
  readDocuments,
} from "../shared/render/documents.ts";
import { fileOrigins } from "./file-origins.ts";
import type { Terminal } from "./terminal.ts";

const FILE_ERRORS: Record<string, string> = { ENOENT: "there is no such file or folder", EACCES: "permission denied" };

let evaluator: Cue | undefined;

/** The process's one evaluator. It loads only if something is evaluated, and does not keep the process alive. */
export function processCue(): Cue {
  evaluator ??= createCue();
  return evaluator;
}

export function withCue<T>(work: (cue: Cue) => Promise<T>): Promise<T> {
  return work(processCue());
}

/** The files that paths stand for. A folder gives the YAML, JSON and CUE files below it, hidden ones aside. */
export async function listFiles(paths: readonly string[]): Promise<{ file: string; inFolder: boolean }[]> {
  const below = async (folder: string): Promise<string[]> => {
    const entries = (await readdir(folder, { withFileTypes: true })).filter(
      ({ name }) => !name.startsWith(".") && name !== "node_modules",
    );
    const found = await Promise.all(
      entries.map((entry) => (entry.isDirectory() ? below(join(folder, entry.name)) : [join(folder, entry.name)])),
    );
    return found
      .flat()
      .filter((file) => DOCUMENT_FILE.test(file))
      .sort();
  };
  const lists = paths.map(async (path) => {
    const isFolder = path !== "-" && (await stat(path).catch(explainFor(path))).isDirectory();
    return isFolder ? (await below(path)).map((file) => ({ file, inFolder: true })) : [{ file: path, inFolder: false }];
  });
  return (await Promise.all(lists)).flat();
}

/** Reads the objects in files, folders and `-`. In a folder, other objects are passed over. Throws InvalidInputError. */
export async function loadDocuments(terminal: Terminal, cue: Cue, paths: readonly string[]): Promise<Document[]> {
  const files = await listFiles(paths);
  const [originOf, isInChart] = [fileOrigins(), chartContents(files.map(({ file }) => file))];
  const read: { origin: FileOrigin; inFolder: boolean; documents: Document[]; errors: readonly Problem[] }[] = [];
  for (const { file, inFolder } of files) {
    if (inFolder && isInChart(file)) continue;
    const bytes = await readBytes(terminal, file);
    const origin = originOf(file);
    try {
      const found = await readDocuments(cue, bytes, file === "-" ? "stdin" : file);
      const ours = inFolder ? found.filter(isMeantForSkysail) : found;
      read.push({ origin, inFolder, documents: ours.map((document) => ({ ...document, origin })), errors: [] });
    } catch (error) {
      if (!inFolder || !isForeignFile(file, bytes))
        read.push({ origin, inFolder, documents: [], errors: problemsOf(error) });
    }
  }
  const inFolders = read.some(({ inFolder }) => inFolder);
  const isInOverlay = await overlayContents(inFolders ? read.flatMap(({ documents }) => documents) : []);
  const kept = read.filter(({ origin, inFolder }) => !inFolder || !isInOverlay(origin));
  const [documents, errors] = [kept.flatMap((file) => file.documents), kept.flatMap((file) => file.errors)];
  if (errors.length > 0) throw new InvalidInputError(errors);
  return documents;
}

/** Throws InvalidInputError. */
export function readBytes(terminal: Terminal, file: string): Promise<Buffer> {
  return file === "-" ? terminal.stdin() : readFile(file).catch(explainFor(file));
}

function explainFor(file: string) {
  return (error: NodeJS.ErrnoException): never => {
    throw new InvalidInputError([{ file, message: FILE_ERRORS[error.code ?? ""] ?? error.message }]);
  };
}
