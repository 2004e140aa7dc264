import { posix } from "node:path";
import { LRUCache } from "lru-cache";
import { contentHash, isJsonObject, type JsonObject, type Path } from "../model/json.ts";
import { InvalidInputError, under } from "../model/problem.ts";
import { readChartArchive } from "./archive.ts";
import { type Bundle, FILE_LIMITS, sizeOf } from "./bundle.ts";
import { CHART_FILE, type Dependency, missingDependencies, subchartEntries } from "./dependencies.ts";
import type { Files } from "./engines.ts";
import { memoryTree, within } from "./file-tree.ts";
import { documentsIn, remoteBase } from "./kustomization.ts";
import { chartIn } from "./parameters.ts";
import type { ChartRequest, OverlayRequest } from "./request.ts";
import { type Overlay, walkOverlay } from "./select-overlay.ts";
import { describeSource, isRemote, type Source } from "./source.ts";

const MAX_REMOTE_DEPTH = 10;

export interface OpenedBundle extends Bundle {
  digest: string;
  /** When the Application first had these very files. */
  since: number;
}

/** Throws InvalidInputError. */
export type OpenSource = (source: Source) => Promise<OpenedBundle>;

export interface GatheredChart {
  /** With every dependency. */
  files: Files;
  /** Changes whenever the files do. */
  digest: string;
  since: number;
  base: string;
  /** It came as an archive. */
  packaged: boolean;
  values: JsonObject[];
}

export interface GatheredOverlay extends Pick<Overlay, "parts"> {
  files: Files;
  digest: string;
  base: string;
  remotes: Record<string, string>;
  /** The folders of the remote bases, which may use nothing outside them. */
  repositories: string[];
}

const archives = new LRUCache<string, Files>({
  maxSize: FILE_LIMITS.bytes,
  sizeCalculation: (files) => sizeOf(files) + 1,
});

/** Puts problems that name no file at a property. Other errors pass. */
export async function blaming<T>(at: Path, work: () => Promise<T> | T): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof InvalidInputError ? new InvalidInputError(under(at, error.problems)) : error;
  }
}

/** Opens every source that a chart needs. Throws InvalidInputError. */
export async function gatherChart(request: ChartRequest, open: OpenSource): Promise<GatheredChart> {
  const { source, at } = request.chart;
  const chart = await blaming(at, () => open(source));
  const files = new Map(await blaming(at, () => unarchived(chart)));
  const base = within(chart.base, chart.entry);
  const digests = [chart.digest];

  const missing = dependenciesBelow(files, "", base);
  const hosts = new Set(missing.map(({ repository }) => hostOf(repository)));
  for (const { folder, name, repository, version } of missing) {
    const file = within(base, within(folder, CHART_FILE));
    if (!/^(https?|oci):\/\//.test(repository)) {
      const message = `the dependency ${name} is not in charts/, and its repository is not an http(s):// or oci:// address`;
      throw new InvalidInputError([{ file, message }]);
    }
    // Credentials go only to the host that they can be meant for.
    const isMeant = isRemote(source) ? hostOf(source.url) === hostOf(repository) : hosts.size === 1;
    const login = isMeant ? (isRemote(source) ? source.login : request.login) : undefined;
    const { files: fetched, digest } = await blaming(at, () => open({ ...chartIn(repository, name, version), login }));
    for (const bytes of fetched.values()) files.set(within(folder, `charts/${digest.slice(0, 16)}.tgz`), bytes);
    digests.push(digest);
  }

  const values: JsonObject[] = [];
  for (const named of request.valuesFiles) {
    const read = async () => {
      if ("source" in named) {
        const { files: own, entry, base: folder } = await open(named.source);
        return valuesIn(own.get(entry), within(folder, entry));
      }
      return valuesIn(files.get(posix.normalize(named.inside)), within(base, named.inside));
    };
    values.push(...(await blaming(named.at, read)));
  }
  if (request.replacesDefaults) files.delete("values.yaml");
  return {
    files,
    values,
    base,
    packaged: chart.files.has(chart.entry),
    since: chart.since,
    digest: contentHash([digests, request.replacesDefaults]),
  };
}

/** The maps in a values file. Throws InvalidInputError. */
export function valuesIn(bytes: Uint8Array | undefined, file: string): JsonObject[] {
  if (!bytes) throw new InvalidInputError(`there is no file ${file}`);
  const documents = documentsIn(bytes, file);
  if (documents.every(isJsonObject)) return documents;
  throw new InvalidInputError([{ file, message: "values must be a map" }]);
}

async function unarchived({ files, entry, digest }: OpenedBundle): Promise<Files> {
  const archive = files.get(entry);
  if (!archive) return files;
  const unpacked = archives.get(digest) ?? (await readChartArchive(archive));
  archives.set(digest, unpacked);
  return unpacked;
}

function dependenciesBelow(files: Files, folder: string, base: string): (Dependency & { folder: string })[] {
  return [
    ...missingDependencies(files, folder, base).map((dependency) => ({ ...dependency, folder })),
    ...subchartEntries(files, folder)
      .filter((entry) => !entry.endsWith(".tgz"))
      .flatMap((entry) => dependenciesBelow(files, within(folder, `charts/${entry}`), base)),
  ];
}

function hostOf(url: string): string {
  return url.split("/")[2] ?? "";
}

/** Where an overlay's own files are among those of its remote bases. */
export const OWN_FOLDER = "own";

/** Opens an overlay and its remote bases. Throws InvalidInputError. */
export function gatherOverlay({ overlay }: OverlayRequest, open: OpenSource): Promise<GatheredOverlay> {
  const files = new Map<string, Uint8Array>();
  const remotes: Record<string, string> = {};
  const repositories: string[] = [];
  const digests: string[] = [];

  async function add(source: Source, folder: string, depth: number) {
    if (depth > MAX_REMOTE_DEPTH)
      throw new InvalidInputError(
        `remote bases are nested over ${MAX_REMOTE_DEPTH} deep, at ${describeSource(source)}`,
      );
    const bundle = await open(source);
    digests.push(bundle.digest);
    for (const [path, bytes] of bundle.files) files.set(within(folder, path), bytes);
    const { parts, urls } = await walkOverlay({ tree: memoryTree(bundle.files), file: "" }, bundle.entry);
    for (const url of urls.filter((written) => !Object.hasOwn(remotes, written))) {
      const base = remoteBase(url);
      const isSameHost = isRemote(overlay.source) && hostOf(overlay.source.url) === hostOf(base.url);
      const login = isSameHost && isRemote(overlay.source) ? overlay.source.login : undefined;
      const place = `remote/${contentHash(url).slice(0, 12)}`;
      remotes[url] = place;
      repositories.push(place);
      remotes[url] = within(place, (await add({ ...base, login }, place, depth + 1)).bundle.entry);
    }
    return { bundle, parts };
  }

  return blaming(overlay.at, async () => {
    const { bundle, parts } = await add(overlay.source, OWN_FOLDER, 0);
    return { files, remotes, repositories, parts, base: bundle.base, digest: contentHash(digests) };
  });
}
