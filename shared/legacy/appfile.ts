import * as z from "zod";
import { type Cue, CueError } from "../cue/cue.ts";
import type { Component } from "../model/application.ts";
import type { Definition } from "../model/definition.ts";
import { isJsonObject, type Json, type JsonObject, type Path, toJsonObject } from "../model/json.ts";
import { dnsLabelSchema } from "../model/object.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import { closedObject, optional, parseWith } from "../model/schema.ts";
import { openCatalog } from "../render/catalog.ts";
import { parameterSchema } from "../render/parameters.ts";
import { loadTemplate } from "../render/template.ts";
import type { Library, Origin, Translation } from "./translation.ts";

const serviceSchema = z.looseObject({
  type: optional(z.string()),
  dependsOn: optional(z.union([z.string(), z.array(z.string())], "expected a service's name, or a list of them")),
});

const appfileSchema = closedObject({
  name: dnsLabelSchema,
  services: z.record(z.string(), serviceSchema),
  secrets: optional(z.never("not supported; keep secrets in Kubernetes Secrets")),
  createTime: z.unknown().optional(),
  updateTime: z.unknown().optional(),
});

export type Appfile = z.output<typeof appfileSchema>;

export function isAppfile(value: Json): boolean {
  return isJsonObject(value) && value.kind === undefined && value.apiVersion === undefined && "services" in value;
}

/** Throws InvalidInputError. */
export function parseAppfile(value: unknown): Appfile {
  return parseWith(appfileSchema, value);
}

/** The Application with a component for each service. Throws InvalidInputError. */
export async function translateAppfile(
  { services }: Appfile,
  namespace: string,
  library: Library,
): Promise<Translation> {
  const catalog = openCatalog({ ...library, namespace, floating: false });
  const components: Component[] = [];
  const origins: Origin[] = [];
  const [errors, warnings]: [Problem[], Problem[]] = [[], []];
  for (const [name, { type = "webservice", dependsOn, ...settings }] of Object.entries(services)) {
    const [generated, at]: [Path, Path] = [
      ["spec", "components", components.length],
      ["services", name],
    ];
    const definition = await catalog.find("ComponentDefinition", type);
    const declared = definition ? await parameterNames(library.cue, definition) : [];
    const properties: JsonObject = {};
    const traits: NonNullable<Component["traits"]> = [];
    for (const [key, value] of Object.entries(settings) as [string, Json][]) {
      const path = [...at, key];
      // `env` and `labels` are both properties and traits, and the component's own reading wins.
      if (declared.includes(key)) properties[key] = value;
      else if (key === "build" && settings.image)
        warnings.push({
          path,
          message: "Skysail builds no images, so this is ignored; push the image before you submit",
        });
      else if (key === "build")
        errors.push({ path, message: "Skysail builds no images; build and push one in CI, and name it in image" });
      else if (key === "config" && typeof value === "string")
        errors.push({ path, message: "this names settings that the vela command kept on your machine; use env" });
      else if ((value === null || isJsonObject(value)) && (await catalog.find("TraitDefinition", key))) {
        const trait = [...generated, "traits", traits.length];
        origins.push(
          { generated: trait, written: path, whole: true },
          { generated: [...trait, "properties"], written: path },
        );
        traits.push({ type: key, properties: value ?? undefined });
      } else properties[key] = value;
    }
    origins.push({ generated, written: at }, { generated: [...generated, "properties"], written: at });
    const after = dependsOn === undefined ? undefined : [dependsOn].flat();
    components.push({ name, type, properties, traits: traits.length > 0 ? traits : undefined, dependsOn: after });
  }
  if (errors.length > 0) throw new InvalidInputError(errors);
  return { spec: toJsonObject({ components }), origins, warnings };
}

/** A broken template has none here. The preview reports it, at the service that uses it. */
async function parameterNames(cue: Cue, definition: Definition): Promise<string[]> {
  try {
    const { fields = [] } = await parameterSchema(cue, await loadTemplate(cue, definition));
    return fields.map(({ name }) => name);
  } catch (error) {
    if (error instanceof CueError) return [];
    throw error;
  }
}
