import { gunzipSync } from "node:zlib";
import { errorMessage, InvalidInputError } from "../model/problem.ts";
import { FILE_LIMITS, FileCollector } from "./bundle.ts";
import type { Files } from "./engines.ts";

/** Room for each file's header and padding. */
const MAX_TAR_BYTES = FILE_LIMITS.bytes + FILE_LIMITS.files * 2048;

/** The files of a packaged chart, from the chart's own folder. Throws InvalidInputError. */
export async function readChartArchive(archive: Uint8Array): Promise<Files> {
  const { default: tar } = await import("tar-stream");
  const collected = new FileCollector();
  try {
    const entries = tar.extract();
    entries.end(gunzipSync(archive, { maxOutputLength: MAX_TAR_BYTES }));
    for await (const entry of entries) {
      const chunks: Uint8Array[] = [];
      for await (const chunk of entry) chunks.push(chunk as Uint8Array);
      const [, ...parts] = entry.header.name.split(/[/\\]/).filter((part) => part !== "." && part !== "");
      if (entry.header.type === "file" && parts.length > 0) collected.add(parts.join("/"), Buffer.concat(chunks));
    }
  } catch (error) {
    if (error instanceof InvalidInputError) throw error;
    if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE")
      throw new InvalidInputError(`the archive unpacks to over ${FILE_LIMITS.bytes / 2 ** 20} MiB, which is the limit`);
    throw new InvalidInputError(`the chart is not a .tgz archive: ${errorMessage(error)}`);
  }
  return collected.files;
}
