import type { Json } from "../model/json.ts";
import { InvalidInputError, problemsOf } from "../model/problem.ts";
import { type Bundle, FileCollector } from "./bundle.ts";
import { CHART_FILE } from "./dependencies.ts";
import { type FileOrigin, folderOf, linkRefusal, resolvePath, typeAt, within } from "./file-tree.ts";
import { documentsIn, isUrl, kustomizationsIn, namedByKustomization, namedBySettings } from "./kustomization.ts";

const MANIFEST_FILE = /\.(ya?ml|json)$/i;
/** Only in the folder of the Application itself, where these are its siblings and not its objects. */
const OWN_KINDS = /(?:^|^\{\s*|^ {1,4}(?="))"?apiVersion"?:\s*["']?(core\.oam\.dev|standard\.oam\.dev|skysail\.dev)\//m;

/** What an overlay, or a folder of plain manifests, is made of. */
export interface Overlay {
  files: Map<string, Uint8Array>;
  /** What yields its objects, in order: folders with a kustomization, and plain files. */
  parts: { path: string; isKustomization: boolean }[];
  /** Remote bases, as they are written. */
  urls: string[];
}

/** Follows kustomizations to the files that they use, without building them. Throws InvalidInputError. */
export async function walkOverlay({ tree, file: application }: FileOrigin, top: string): Promise<Overlay> {
  const collected = new FileCollector();
  const parts: Overlay["parts"] = [];
  const urls = new Set<string>();
  const visited = new Set<string>();

  async function add(path: string): Promise<Uint8Array> {
    await typeAt(tree, path);
    const bytes = collected.files.get(path) ?? (await tree.read(path));
    collected.add(path, bytes);
    return bytes;
  }

  /** `settingsFor` is the folder of the kustomization that takes these objects as its plugins' settings. */
  async function addKustomization(folder: string, settingsFor?: string): Promise<void> {
    const visit = JSON.stringify([folder, settingsFor]);
    if (visited.has(visit)) return;
    visited.add(visit);
    for (const file of await kustomizationsIn(tree, folder)) {
      const { paths, plugins } = namedByKustomization(documentsIn(await add(file), file)[0] ?? {});
      for (const path of paths) await follow(file, folder, path, settingsFor);
      for (const path of plugins) await follow(file, folder, path, folder);
    }
  }

  async function follow(from: string, folder: string, named: string, settingsFor?: string): Promise<void> {
    if (named.includes("\n")) return addSettings(from, Buffer.from(named), settingsFor);
    if (isUrl(named)) return void urls.add(named);
    const path = resolvePath(folder, named);
    if (path === undefined)
      throw new InvalidInputError([{ file: from, message: `${named} is outside the repository` }]);
    // Kustomize says what is missing, and knows best what is not a path at all.
    const type = await typeAt(tree, path);
    if (type === "folder") await addKustomization(path, settingsFor);
    if (type === "file") await addSettings(path, await add(path), settingsFor);
  }

  async function addSettings(file: string, bytes: Uint8Array, folder: string | undefined): Promise<void> {
    if (folder === undefined) return;
    for (const path of leniently(bytes, file).flatMap(namedBySettings)) await follow(file, folder, path);
  }

  async function addFolder(folder: string): Promise<void> {
    if ((await kustomizationsIn(tree, folder)).length > 0) {
      parts.push({ path: folder, isKustomization: true });
      return addKustomization(folder);
    }
    const entries = await tree.list(folder);
    if (entries.has(CHART_FILE))
      throw new InvalidInputError(`${folder || "the top folder"} is a Helm chart; use the type helmchart for it`);
    for (const [name, type] of [...entries].sort(([left], [right]) => (left < right ? -1 : 1))) {
      const path = within(folder, name);
      if (name.startsWith(".") || name === "node_modules") continue;
      if (type === "folder") await addFolder(path);
      else if (type === "link" && MANIFEST_FILE.test(name)) throw linkRefusal(path);
      else if (MANIFEST_FILE.test(name)) await addManifest(path);
    }
  }

  async function addManifest(path: string): Promise<void> {
    const bytes = await tree.read(path);
    const holdsApplication = application !== "" && (top === "" || application.startsWith(`${top}/`));
    if (path === application || (holdsApplication && OWN_KINDS.test(Buffer.from(bytes).toString()))) return;
    collected.add(path, bytes);
    parts.push({ path, isKustomization: false });
  }

  await ((await typeAt(tree, top)) === "folder" ? addFolder(top) : addManifest(top));
  if (parts.length === 0) throw new InvalidInputError(`${top || "the top folder"} has no kustomization or manifests`);
  return { files: collected.files, parts, urls: [...urls] };
}

/** The files start at the folder that holds them all, so that where that is makes no revision. */
export async function selectOverlay(origin: FileOrigin, top: string): Promise<Bundle> {
  const { files } = await walkOverlay(origin, top);
  const paths = [...files.keys()];
  // A kustomization may leave that folder and come back by name, as in `../../shop/base`.
  const climbs = (base: string) =>
    [...files].some(([path, bytes]) => {
      const depth = path.slice(base.length + 1).split("/").length;
      return /kustomization(\.ya?ml)?$/i.test(path) && Buffer.from(bytes).includes(`${"../".repeat(depth - 1)}..`);
    });
  let base = files.has(top) ? folderOf(top) : top;
  while (base !== "" && (!paths.every((path) => path.startsWith(`${base}/`)) || climbs(base))) base = folderOf(base);
  const inner = (path: string) => (base === "" ? path : path.slice(base.length + 1));
  return { files: new Map([...files].map(([path, bytes]) => [inner(path), bytes])), entry: inner(top), base };
}

function leniently(bytes: Uint8Array, file: string): Json[] {
  try {
    return documentsIn(bytes, file);
  } catch (error) {
    problemsOf(error);
    return [];
  }
}
