import * as z from "zod";
import type { Cue } from "../cue/cue.ts";
import type { JsonObject } from "../model/json.ts";
import { apiVersionOf, idOf } from "../model/kinds.ts";
import { type KubeObject, metadataSchema, SYSTEM_NAMESPACE } from "../model/object.ts";
import type { Problem } from "../model/problem.ts";
import { parseWith } from "../model/schema.ts";
import type { CatalogLayer } from "../render/catalog-layer.ts";
import { loadPackages, shippedNames, shippedSource } from "../render/packages.ts";
import { loadTemplate, type Template } from "../render/template.ts";

/** kube-trigger names its definitions with this in front, and finds them with or without it. */
const PREFIX = "trigger-action-";

const definitionSchema = z.object({
  apiVersion: z.literal(apiVersionOf("Definition")),
  metadata: metadataSchema,
  spec: z.object({
    type: z.literal("trigger-action", 'expected "trigger-action", the only type of Definition that Skysail runs'),
    templates: z
      .record(z.string(), z.string())
      .refine((files) => Object.keys(files).length === 1, "give the template as one file, main.cue"),
  }),
});

export interface ActionDefinition {
  name: string;
  file: string;
  source: string;
  builtin: boolean;
  /** The Definition, unless it is built in. */
  object?: KubeObject;
}

/** Reads a `Definition` object. Throws InvalidInputError. */
export function parseActionDefinition(object: JsonObject): ActionDefinition {
  const { metadata, spec } = parseWith(definitionSchema, object);
  const [file = "", source = ""] = Object.entries(spec.templates)[0] ?? [];
  return { name: withoutPrefix(metadata.name), file, source, builtin: false };
}

function withoutPrefix(name: string): string {
  return name.startsWith(PREFIX) ? name.slice(PREFIX.length) : name;
}

/** Looks in the namespace, then in vela-system, then among the built-ins. Earlier layers win. */
export async function findAction(
  layers: readonly CatalogLayer[],
  namespace: string,
  type: string,
): Promise<ActionDefinition | undefined> {
  const ids = [...new Set([namespace, SYSTEM_NAMESPACE])].flatMap((where) =>
    [PREFIX + type, type].map((name) => idOf({ namespace: where, name })),
  );
  const found = await Promise.all(ids.flatMap((id) => layers.map((layer) => layer.get("Definition", id))));
  const object = found.find((candidate) => candidate !== undefined);
  if (object) return { ...parseActionDefinition(object), object };
  if (!shippedNames("actions").includes(type)) return undefined;
  return { name: type, file: `${type}.cue`, source: shippedSource("actions", type), builtin: true };
}

export async function actionNames(layers: readonly CatalogLayer[], namespace: string): Promise<string[]> {
  const stored = layers.flatMap((layer) => [namespace, SYSTEM_NAMESPACE].map((at) => layer.names("Definition", at)));
  return [...new Set([...shippedNames("actions"), ...(await Promise.all(stored)).flat().map(withoutPrefix)])];
}

/** An action is evaluated as a step's template is, with the packages of a rendering template and `vela/trigger`. */
export function loadAction(cue: Cue, { name, source }: ActionDefinition): Promise<Template> {
  const packages = { ...loadPackages("vela/render", "vela"), ...loadPackages("vela/action", "vela") };
  return loadTemplate(cue, { kind: "WorkflowStepDefinition", name, template: source }, packages);
}

/** The renderer's messages call the template a step. */
export function aboutAction(problem: Problem): Problem {
  return { ...problem, message: problem.message.replace(/the step type "([^"]*)"/g, "the action $1") };
}
