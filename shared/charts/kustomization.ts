import { isJsonObject, type Json, valueAt } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import { decodeText } from "../model/text.ts";
import { readYaml } from "../model/yaml.ts";
import { type FileTree, within } from "./file-tree.ts";
import type { RemoteSource } from "./source.ts";

const FILE_NAMES = ["kustomization.yaml", "kustomization.yml", "Kustomization"];
const PLUGIN_FIELDS = ["generators", "transformers", "validators"];
const PATH_FIELDS = ["resources", "bases", "components", "crds", "configurations", "patchesStrategicMerge"];
const PATCH_FIELDS = ["patches", "patchesJson6902", "replacements"];
const KNOWN_HOST = /^(github\.com|gitlab\.com|bitbucket\.org)\//;

const listOf = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : value ? [value] : []);
const textsOf = (values: Json[]) => values.filter((value) => typeof value === "string");

/** The paths of the kustomizations in a folder. Kustomize refuses more than one. */
export async function kustomizationsIn(tree: FileTree, folder: string): Promise<string[]> {
  const entries = await tree.list(folder);
  return FILE_NAMES.filter((name) => entries.has(name)).map((name) => within(folder, name));
}

/** Throws InvalidInputError. */
export function documentsIn(bytes: Uint8Array, file: string): Json[] {
  return readYaml(decodeText(bytes, file), file).map(({ value }) => value);
}

/** The files, folders and URLs that a kustomization names. `plugins` are settings, which may name more, or be inline. */
export function namedByKustomization(kustomization: Json): { paths: string[]; plugins: string[] } {
  const all = (fields: string[]) => fields.flatMap((field) => listOf(valueAt(kustomization, [field])));
  const paths = [
    ...textsOf(all(PATH_FIELDS)),
    ...all([...PATCH_FIELDS, "openapi", "configMapGenerator", "secretGenerator"]).flatMap(namedBySettings),
  ];
  return { paths, plugins: textsOf(all(PLUGIN_FIELDS)) };
}

/** The files that a patch, a generator or a transformer names. */
export function namedBySettings(settings: Json): string[] {
  if (!isJsonObject(settings)) return textsOf([settings]);
  return [
    ...textsOf(["path", "paths", "env", "envs", "targetFilePath"].flatMap((field) => listOf(settings[field]))),
    ...textsOf(listOf(settings.files)).map((entry) => entry.slice(entry.indexOf("=") + 1)),
    ...listOf(settings.replacements).flatMap(namedBySettings),
  ];
}

export function isUrl(text: string): boolean {
  return /^(git::)?[a-z]+:\/\/|^git@/.test(text) || KNOWN_HOST.test(text);
}

/** What a URL in a kustomization stands for: one file, or a folder of a Git repository. Throws InvalidInputError. */
export function remoteBase(written: string): RemoteSource {
  const text = written.replace(/^git::/, "").replace(KNOWN_HOST, "https://$1/");
  if (!/^https?:\/\//.test(text) || !URL.canParse(text))
    throw new InvalidInputError("a remote base is read over HTTP(S) only; give its https:// address");
  const { origin, pathname, searchParams } = new URL(text);
  const name = searchParams.get("ref") ?? searchParams.get("version") ?? undefined;
  if (!name && /\.(ya?ml|json)$/.test(pathname) && !pathname.includes("//")) return { type: "manifest", url: text };
  const [, repository = pathname, path = ""] =
    /^(.+?)\/\/(.*)$/.exec(pathname) ??
    /^(.+?\.git|.*\/_git\/[^/]+)(?:\/(.*))?$/.exec(pathname) ??
    /^(\/[^/]+\/[^/]+)\/(.*)$/.exec(pathname) ??
    [];
  const ref = name && /^[0-9a-f]{40}$/.test(name) ? { commit: name } : { name };
  return { type: "git", url: origin + repository, ref, take: { type: "overlay", path: path || "." } };
}
