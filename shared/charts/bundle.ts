import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { InvalidInputError } from "../model/problem.ts";
import type { Files } from "./engines.ts";

/** Each is several times what kube-prometheus-stack needs, and docs/limits.md states it. */
export const FILE_LIMITS = {
  /** Of one chart or overlay. */
  files: 5_000,
  bytes: 32 * 2 ** 20,
  /** Of one download, as it is sent. */
  archiveBytes: 16 * 2 ** 20,
  indexBytes: 64 * 2 ** 20,
  /** Of one Application. */
  sources: 200,
  applicationBytes: 128 * 2 ** 20,
  /** Of the files in one request, compressed. With base64 and the objects, it stays under Lambda's 6 MB. */
  uploadBytes: 3 * 2 ** 20,
} as const;

/** The files of one chart, values file or overlay. */
export interface Bundle {
  files: Files;
  /** The folder or file among them at which to start. `""` is the top. */
  entry: string;
  /** What a message puts before a file's path. It is no part of the content. */
  base: string;
}

/** A bundle's content as JSON. Text stays text, so that it compresses. */
export type PackedBundle = { entry: string; files: [path: string, encoding: "utf8" | "base64", content: string][] };

export function digestOf({ files, entry }: Pick<Bundle, "files" | "entry">): string {
  const hash = createHash("sha256").update(JSON.stringify(entry));
  for (const [path, bytes] of inOrder(files)) hash.update(JSON.stringify([path, bytes.length])).update(bytes);
  return hash.digest("hex");
}

export function sizeOf(files: Files): number {
  return [...files.values()].reduce((sum, { length }) => sum + length, 0);
}

export function packBundle({ files, entry }: Pick<Bundle, "files" | "entry">): PackedBundle {
  return {
    entry,
    files: inOrder(files).map(([path, bytes]) => {
      const encoding = isUtf8(bytes) ? "utf8" : "base64";
      return [path, encoding, Buffer.from(bytes).toString(encoding)];
    }),
  };
}

/** Throws InvalidInputError. */
export function unpackBundle({ entry, files }: PackedBundle): Pick<Bundle, "files" | "entry"> {
  const collected = new FileCollector();
  for (const [path, encoding, content] of files) collected.add(path, Buffer.from(content, encoding));
  return { entry, files: collected.files };
}

/** Gathers one bundle's files within the limits. */
export class FileCollector {
  readonly files = new Map<string, Uint8Array>();
  #bytes = 0;

  /** Throws InvalidInputError. */
  add(path: string, bytes: Uint8Array): void {
    if (path.split("/").some((part) => part === "" || part === "." || part === ".."))
      throw new InvalidInputError(`the file name ${JSON.stringify(path)} is not a plain relative path`);
    this.#bytes += bytes.length - (this.files.get(path)?.length ?? 0);
    this.files.set(path, bytes);
    if (this.files.size > FILE_LIMITS.files)
      throw new InvalidInputError(`it has more than ${FILE_LIMITS.files} files, which is the limit`);
    if (this.#bytes > FILE_LIMITS.bytes)
      throw new InvalidInputError(`its files pass ${FILE_LIMITS.bytes / 2 ** 20} MiB at ${path}, which is the limit`);
  }
}

function inOrder(files: Files): [string, Uint8Array][] {
  return [...files].sort(([left], [right]) => (left < right ? -1 : 1));
}
