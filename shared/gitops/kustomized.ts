import { posix } from "node:path";
import { type FileTree, folderOf, resolvePath } from "../charts/file-tree.ts";
import { documentsIn } from "../charts/kustomization.ts";
import { walkOverlay } from "../charts/select-overlay.ts";
import { type Json, valueAt } from "../model/json.ts";
import { isOamKind } from "../model/kinds.ts";
import { type Problem, problemsOf } from "../model/problem.ts";
import type { TreeFile } from "./tree.ts";

const OUR_API_VERSION = /^(?:\{\s*| *)"?apiVersion"?:\s*["']?(core\.oam\.dev|standard\.oam\.dev|skysail\.dev)\//m;
const PATCH_FIELDS = ["patches", "patchesStrategicMerge", "patchesJson6902"];
const REWRITING_FIELDS = ["namePrefix", "nameSuffix", "replacements", "transformers", "components"];
const METADATA_FIELDS = ["namespace", "labels", "commonLabels", "commonAnnotations"];

export interface Kustomized {
  /** Bases and patches, none of which is what its author means to deliver. */
  withheld: Set<string>;
  errors: Problem[];
  warnings: Problem[];
}

/** Finds the kustomizations that would change Skysail's own objects, which a source submits as they are written. */
export async function findKustomized(tree: FileTree, files: readonly TreeFile[]): Promise<Kustomized> {
  const found: Kustomized = { withheld: new Set(), errors: [], warnings: [] };
  for (const { path: file, bytes } of files) {
    if (!/^kustomization\.ya?ml$/.test(posix.basename(file))) continue;
    try {
      const [kustomization = {}] = documentsIn(bytes, file);
      const isSet = (field: string) => listAt(kustomization, field).length > 0;
      if (![...PATCH_FIELDS, ...REWRITING_FIELDS, ...METADATA_FIELDS].some(isSet)) continue;
      const used = (await walkOverlay({ tree, file: "" }, folderOf(file))).files;
      const ours = [...used]
        .filter(([path, content]) => !/kustomization(\.ya?ml)?$/i.test(path) && isOurs(content))
        .map(([path]) => path);
      if (ours.length === 0) continue;
      const patchesOurs = (field: string) =>
        listAt(kustomization, field).some((patch) => mayPatchOurs(patch, folderOf(file), ours));
      const rewriting = PATCH_FIELDS.find(patchesOurs) ?? REWRITING_FIELDS.find(isSet);
      const labelling = METADATA_FIELDS.find(isSet);
      if (rewriting) {
        for (const path of ours) found.withheld.add(path);
        const cause = `a source does not apply \`${rewriting}\` to its own objects, so it leaves out ${ours.slice(0, 3).join(", ")}${ours.length > 3 ? " and more" : ""}`;
        const advice = "commit the output of `kustomize build`, use an override policy, or --exclude this folder";
        found.errors.push({ file, message: `${cause}; ${advice}` });
      } else if (labelling)
        found.warnings.push({ file, message: `\`${labelling}\` is not applied to ${ours[0]}; set it in that file` });
    } catch (error) {
      // One that Kustomize could not build either changes nothing.
      problemsOf(error);
    }
  }
  return found;
}

function isOurs(content: Uint8Array | string): boolean {
  return OUR_API_VERSION.test(Buffer.from(content).toString());
}

function listAt(value: Json, field: string): Json[] {
  const found = valueAt(value, [field]);
  return Array.isArray(found) ? found : found ? [found] : [];
}

/** A patch names its object in `target`, or else in its own text. */
function mayPatchOurs(patch: Json, folder: string, ours: readonly string[]): boolean {
  if (valueAt(patch, ["target"])) {
    const kind = valueAt(patch, ["target", "kind"]);
    return typeof kind !== "string" || isOamKind(kind) || /\W/.test(kind);
  }
  const text = typeof patch === "string" ? patch : (valueAt(patch, ["patch"]) ?? valueAt(patch, ["path"]));
  return typeof text === "string" && (isOurs(text) || ours.includes(resolvePath(folder, text) ?? ""));
}
