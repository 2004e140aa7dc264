import { digestOf, FILE_LIMITS, sizeOf } from "../../charts/bundle.ts";
import type { OpenedBundle, OpenSource } from "../../charts/gather.ts";
import type { LocalFiles } from "../../charts/select.ts";
import { describeSource, isRemote, type Source, sourceKey } from "../../charts/source.ts";
import { openCollector } from "../../charts/unpacker.ts";
import type { Cue } from "../../cue/cue.ts";
import { DownloadError, type Downloaded, type Downloads } from "../../downloads/download.ts";
import { toJsonObject } from "../../model/json.ts";
import { tooMany } from "../../model/limits.ts";
import { InvalidInputError } from "../../model/problem.ts";
import type { FrozenSource, Snapshot } from "../../model/revision.ts";
import { usesPackages } from "../../render/packaged.ts";
import type { Content } from "../state/frozen-files.ts";
import { numbered } from "../state/revisions.ts";
import { rehearse } from "./preview.ts";

/** Where a snapshot's files can come from. */
export interface FileSupply {
  /** Left out when the Application comes with no files, as in an edit. */
  local?: LocalFiles;
  /** Called at most once, and only if something is to be downloaded. */
  downloads(): Downloads;
  /** The revision in force. Its files serve wherever nothing newer is given or asked for. */
  earlier?: { files: Snapshot["files"]; load(digest: string): Promise<Content> };
  /** Ranges and branches are resolved again. */
  refresh?: boolean;
  now: number;
}

export interface FrozenFiles {
  snapshot: Snapshot;
  /** For the preview. It throws again what kept a source from being read, there to be put at its property. */
  open?: OpenSource;
  /** By digest. */
  contents: ReadonlyMap<string, Content>;
  /** A download has failed that may succeed later. */
  mayPass?: boolean;
  /** Some files did not come with the Application, and are those of whoever submitted it before. */
  inherits?: boolean;
}

/**
 * Adds to a snapshot the charts, values files and overlays that it uses. Its steps are rehearsed to find them, so
 * whatever an override or a custom definition asks for is frozen too.
 */
export async function freezeFiles(
  cue: Cue,
  snapshot: Snapshot,
  findSupply: () => Promise<FileSupply> | FileSupply,
): Promise<FrozenFiles> {
  const contents = new Map<string, Content>();
  if (!usesPackages(snapshot)) return { snapshot, contents };
  const { local, earlier, refresh, now, ...supply } = await findSupply();
  const files: Record<string, FrozenSource> = {};
  const opened = new Map<string, Promise<OpenedBundle>>();
  let downloads: Downloads | undefined;
  let mayPass = false;
  let inherits = false;

  async function obtain(source: Source, known: FrozenSource | undefined): Promise<Downloaded> {
    const given = isRemote(source) ? undefined : await local?.(source);
    if (given) return { bundle: given };
    if (earlier && known && !(refresh && known.follows)) {
      inherits ||= !isRemote(source);
      return { ...known, bundle: { ...(await earlier.load(known.digest)), base: known.base } };
    }
    if (!isRemote(source)) {
      const advice = "submit the Application's file with `skysail up`, or from a Git source";
      throw new InvalidInputError(`the files of ${source.path} did not come with the Application; ${advice}`);
    }
    downloads ??= supply.downloads();
    return downloads.fetch(source).catch((error) => {
      mayPass ||= error instanceof DownloadError;
      throw error;
    });
  }

  async function freezeOne(source: Source, key: string): Promise<OpenedBundle> {
    if (opened.size >= FILE_LIMITS.sources)
      throw new InvalidInputError(`it uses ${tooMany("charts, values files and overlays", FILE_LIMITS.sources)}`);
    const { bundle, version, follows } = await obtain(source, earlier?.files?.[key]);
    const digest = digestOf(bundle);
    contents.set(digest, bundle);
    if (
      [...contents.values()].reduce((sum, content) => sum + sizeOf(content.files), 0) > FILE_LIMITS.applicationBytes
    ) {
      contents.delete(digest);
      throw new InvalidInputError(`it uses ${tooMany("MiB of files", FILE_LIMITS.applicationBytes / 2 ** 20)}`);
    }
    const since = Object.values(earlier?.files ?? {}).find((other) => other.digest === digest)?.since ?? now;
    const remote = isRemote(source) ? toJsonObject(source) : undefined;
    files[key] = { title: describeSource(source), digest, since, base: bundle.base, remote, version, follows };
    return { ...bundle, digest, since };
  }

  const collect: OpenSource = (source) => {
    const key = sourceKey(source);
    const bundle = opened.get(key) ?? freezeOne(source, key);
    opened.set(key, bundle);
    return bundle;
  };
  try {
    await rehearse(cue, numbered(snapshot, 1), { unpacker: openCollector(collect) });
  } finally {
    await downloads?.close();
  }
  const open: OpenSource = (source) => opened.get(sourceKey(source)) ?? Promise.reject(notFrozen(source));
  return { snapshot: { ...snapshot, files }, open, contents, mayPass, inherits };
}

export function notFrozen(source: Source): InvalidInputError {
  return new InvalidInputError(
    `${describeSource(source)} is not among the revision's files; a chart, its version and a path must be known at submission, and cannot come from an input`,
  );
}
