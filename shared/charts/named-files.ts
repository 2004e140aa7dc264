import { isJsonObject, type Json, type JsonObject, valueAt } from "../model/json.ts";
import { isRelativePath, type LocalSource } from "./source.ts";

/**
 * The files that an Application and its policies name in plain, found with nothing evaluated. It is what the command
 * sends to a server, so a stored definition or policy can never ask for another file from the user's disk.
 */
export function namedFiles(objects: readonly Json[]): LocalSource[] {
  const uses: { type?: string; properties: JsonObject }[] = [];
  const visit = (value: Json | undefined, key: string): void => {
    if (Array.isArray(value)) for (const item of value) visit(item, key);
    if (!isJsonObject(value)) return;
    const { type, properties } = value;
    if (key === "components" && isJsonObject(properties))
      uses.push({ type: type?.toString().replace(/@.*/s, ""), properties });
    else for (const [name, inner] of Object.entries(value)) visit(inner, name);
  };
  for (const object of objects) visit(object, "");

  const hasOverlay = uses.some(({ type, properties }) => type === "kustomize" && !properties.url);
  const hasChart = uses.some(({ properties }) => valueAt(properties, ["chart", "source"]));
  const sources = uses.flatMap(({ type, properties: { chart, path, url, valuesFiles } }): LocalSource[] => {
    const source = valueAt(chart, ["source"]);
    const isOverlay = hasOverlay && !url && (type ?? "kustomize") === "kustomize" && typeof path === "string";
    const values = hasChart && type !== "helm" && Array.isArray(valuesFiles) ? valuesFiles : [];
    return [
      ...(isOverlay ? [{ type: "overlay", path } as const] : []),
      ...(typeof source === "string" && isRelativePath(source) ? [{ type: "chart", path: source } as const] : []),
      ...values.flatMap((file) => (typeof file === "string" ? [{ type: "values", path: file } as const] : [])),
    ];
  });
  return [...new Map(sources.map((source) => [`${source.type} ${source.path}`, source])).values()];
}
