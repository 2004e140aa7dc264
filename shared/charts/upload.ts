import { gunzipSync, gzipSync } from "node:zlib";
import * as z from "zod";
import type { Json } from "../model/json.ts";
import { errorMessage, InvalidInputError, problemsOf } from "../model/problem.ts";
import { parseWith } from "../model/schema.ts";
import { digestOf, FILE_LIMITS, type PackedBundle, packBundle, unpackBundle } from "./bundle.ts";
import type { FileOrigin } from "./file-tree.ts";
import { namedFiles } from "./named-files.ts";
import { type LocalFiles, selectFiles } from "./select.ts";
import { sourceKey } from "./source.ts";

const MAX_UNPACKED_BYTES = 2 * FILE_LIMITS.bytes;

const problemSchema = z.object({ message: z.string(), file: z.string().optional(), line: z.number().optional() });
const uploadSchema = z.object({
  bundles: z.record(
    z.string(),
    z.object({ entry: z.string(), files: z.array(z.tuple([z.string(), z.enum(["utf8", "base64"]), z.string()])) }),
  ),
  /** For each object, by `sourceKey`. A path that cannot be read is a fault only if it turns out to be used. */
  sources: z.array(
    z.record(
      z.string(),
      z.union([z.object({ bundle: z.string(), base: z.string() }), z.object({ problems: z.array(problemSchema) })]),
    ),
  ),
});
type Upload = z.output<typeof uploadSchema>;

/** An object to send, with where it was read, and the policies that come with it. */
export interface Sender {
  origin: FileOrigin | undefined;
  objects: readonly Json[];
}

/** The files that some objects name, as text for a request. Undefined if there are none. Throws InvalidInputError. */
export async function packUpload(senders: readonly Sender[]): Promise<string | undefined> {
  const bundles: Record<string, PackedBundle> = {};
  const sources: Upload["sources"] = [];
  for (const { origin, objects } of senders) {
    const own: Upload["sources"][number] = {};
    sources.push(own);
    if (!origin) continue;
    for (const source of namedFiles(objects)) {
      try {
        const bundle = await selectFiles(origin, source);
        const digest = digestOf(bundle);
        bundles[digest] ??= packBundle(bundle);
        own[sourceKey(source)] = { bundle: digest, base: bundle.base };
      } catch (error) {
        own[sourceKey(source)] = { problems: [...problemsOf(error)] };
      }
    }
  }
  if (sources.every((own) => Object.keys(own).length === 0)) return undefined;
  const packed = gzipSync(JSON.stringify({ bundles, sources }));
  if (packed.length <= FILE_LIMITS.uploadBytes) return packed.toString("base64");
  const [size, limit] = [packed.length, FILE_LIMITS.uploadBytes].map((bytes) => +(bytes / 2 ** 20).toFixed(1));
  throw new InvalidInputError(
    `the charts and overlays take ${size} MiB compressed, and one request holds ${limit} MiB; submit fewer at once, or deliver them from Git`,
  );
}

/** The files that came with each object of a request. Throws InvalidInputError. */
export function readUpload(text: string | undefined): LocalFiles[] {
  if (text === undefined) return [];
  let json: unknown;
  try {
    json = JSON.parse(gunzipSync(Buffer.from(text, "base64"), { maxOutputLength: MAX_UNPACKED_BYTES }).toString());
  } catch (error) {
    const message = `expected JSON of at most ${MAX_UNPACKED_BYTES / 2 ** 20} MiB, in gzip and base64 (${errorMessage(error)})`;
    throw new InvalidInputError([{ path: ["files"], message }]);
  }
  const { bundles, sources } = parseWith(uploadSchema, json, ["files"]);
  return sources.map((own) => async (source) => {
    const sent = own[sourceKey(source)];
    if (sent && "problems" in sent) throw new InvalidInputError(sent.problems);
    const packed = sent && Object.hasOwn(bundles, sent.bundle) ? bundles[sent.bundle] : undefined;
    return sent && packed && { ...unpackBundle(packed), base: sent.base };
  });
}
