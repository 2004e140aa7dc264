import { LRUCache } from "lru-cache";
import {
  type Bundle,
  digestOf,
  FILE_LIMITS,
  type PackedBundle,
  packBundle,
  sizeOf,
  unpackBundle,
} from "../../charts/bundle.ts";
import type { Downloaded } from "../../downloads/download.ts";
import type { BlobId } from "../../model/packed.ts";
import type { Snapshot } from "../../model/revision.ts";
import type { Store } from "../../store/store.ts";
import type { CoreServices } from "./services.ts";

export type Content = Pick<Bundle, "files" | "entry">;

/** Owns the files that are on their way between the API and the worker. */
const IN_TRANSIT = "downloads";
const TRANSIT_MS = 600_000;

const loaded = new LRUCache<string, Content>({
  maxSize: FILE_LIMITS.bytes,
  sizeCalculation: ({ files }) => sizeOf(files) + 1,
});

/** The digests of the files that a revision has frozen. */
export function digestsOf({ files = {} }: Pick<Snapshot, "files">): string[] {
  return [...new Set(Object.values(files).map(({ digest }) => digest))];
}

export function blobOfFiles({ blobs }: Store, digest: string) {
  return blobs.idOfNamed<PackedBundle>(`files ${digest}`);
}

export async function saveFiles({ blobs }: Store, owner: string, digest: string, content: Content): Promise<void> {
  await blobs.putNamed(owner, `files ${digest}`, packBundle(content));
}

export async function loadFiles(store: Store, owner: string, digest: string): Promise<Content> {
  const key = `${owner} ${digest}`;
  const content = loaded.get(key) ?? unpackBundle(await store.blobs.get(owner, await blobOfFiles(store, digest)));
  loaded.set(key, content);
  return content;
}

export type DownloadAnswer = Omit<Downloaded, "bundle"> & { digest: string; base: string };

/** An answer to the API is one item of the table, so the files go beside it. */
export async function handOverDownload(services: CoreServices, { bundle, ...rest }: Downloaded) {
  const digest = digestOf(bundle);
  await clearTransit(services);
  await saveFiles(services.store, IN_TRANSIT, digest, bundle);
  return { ...rest, digest, base: bundle.base } satisfies DownloadAnswer;
}

export async function takeOverDownload({ store }: CoreServices, answer: DownloadAnswer): Promise<Downloaded> {
  const { digest, base, ...rest } = answer;
  return { ...rest, bundle: { ...(await loadFiles(store, IN_TRANSIT, digest)), base } };
}

/** A question for the worker is one item too, so a draft's files go beside it. */
export function handOverUpload({ store }: CoreServices, upload: string): Promise<BlobId<string>> {
  return store.blobs.put(IN_TRANSIT, upload);
}

export async function takeOverUpload(services: CoreServices, id: BlobId<string>): Promise<string> {
  await clearTransit(services);
  return services.store.blobs.get(IN_TRANSIT, id);
}

/** The API cannot delete blobs, so the worker clears out the old ones whenever it handles another. */
function clearTransit({ store, now }: CoreServices) {
  return store.blobs.collect(IN_TRANSIT, new Set(), now() - TRANSIT_MS);
}
