import { posix } from "node:path";
import { isJsonObject, type Json, type JsonObject, valueAt } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import { decodeText } from "../model/text.ts";
import { readYaml } from "../model/yaml.ts";
import { cachedResult } from "./engine-cache.ts";
import type { Engines } from "./engines.ts";
import { within } from "./file-tree.ts";
import { blaming, type GatheredOverlay, OWN_FOLDER } from "./gather.ts";
import type { OverlayRequest, Unpacked } from "./request.ts";
import { shownUrl } from "./source.ts";

/** Holds the kustomization that moves an overlay to a namespace. */
const WRAPPER = "target";

/** The objects of an overlay or a plain folder. Throws InvalidInputError. */
export async function unpackOverlay(
  engines: Engines,
  request: OverlayRequest,
  overlay: GatheredOverlay,
): Promise<Unpacked> {
  const namespace = request.movesObjects ? request.namespace : undefined;
  const build = async () => {
    const objects: JsonObject[] = [];
    for (const { path, isKustomization } of overlay.parts) {
      if (isKustomization) objects.push(...(await kustomize(engines, overlay, path, namespace)));
      else objects.push(...manifestsIn(overlay, path).map((object) => movedTo(namespace, object)));
    }
    return objects;
  };
  const objects = await blaming(request.overlay.at, () => cachedResult([overlay.digest, namespace], build));
  return { objects: objects.map((object) => ({ object })), gaps: [] };
}

async function kustomize(engines: Engines, overlay: GatheredOverlay, path: string, namespace: string | undefined) {
  const { remotes, repositories, base } = overlay;
  const files = new Map(overlay.files);
  const own = within(OWN_FOLDER, path);
  // Kustomize also moves what refers to the namespace, such as a binding's subjects.
  const wrapper = { namespace, resources: [`../${own}`] };
  if (namespace) files.set(`${WRAPPER}/kustomization.yaml`, Buffer.from(JSON.stringify(wrapper)));
  const inRepository = (text: string) =>
    text.replace(new RegExp(`(?<![\\w./-])(?:\\.\\./|/)?${OWN_FOLDER}(?:/|(?![\\w .-]))`, "g"), (found) =>
      found.endsWith("/") ? base && `${base}/` : base || ".",
    );
  const { objects, unfetched } = await engines
    .kustomize({ files, folder: namespace ? WRAPPER : own, remotes, repositories })
    .catch((error) => {
      if (!(error instanceof InvalidInputError)) throw error;
      throw new InvalidInputError(
        error.problems.map(({ file, message, ...rest }) => ({
          ...rest,
          file: file?.startsWith(`${WRAPPER}/`) ? undefined : file && inRepository(file),
          message: inRepository(message),
        })),
      );
    });
  const [url] = unfetched;
  if (url) throw new InvalidInputError(`${shownUrl(url)} cannot be fetched; write it as an https:// address`);
  return objects;
}

/** A document with neither `apiVersion` nor `kind` is some other tool's, such as a `package.json`. */
function manifestsIn({ files, base }: GatheredOverlay, path: string): JsonObject[] {
  const file = posix.join(base, path);
  const bytes = files.get(within(OWN_FOLDER, path)) ?? new Uint8Array();
  return readYaml(decodeText(bytes, file), file).flatMap(({ value, lineOf }) => {
    if (!isJsonObject(value) || (value.apiVersion === undefined && value.kind === undefined)) return [];
    const isList = String(value.kind).endsWith("List") && Array.isArray(value.items);
    return (isList ? (value.items as Json[]) : [value]).map((object, index) => {
      const isNamed = valueAt(object, ["metadata", "generateName"]);
      const missing = [["apiVersion"], ["kind"], ...(isNamed ? [] : [["metadata", "name"]])].find(
        (field) => typeof valueAt(object, field) !== "string",
      );
      if (!missing) return object as JsonObject;
      const field = isList ? ["items", index, ...missing] : missing;
      throw new InvalidInputError([{ file, line: lineOf(field), path: field, message: "required (string)" }]);
    });
  });
}

function movedTo(namespace: string | undefined, object: JsonObject): JsonObject {
  return namespace ? { ...object, metadata: { ...(object.metadata as JsonObject), namespace } } : object;
}
