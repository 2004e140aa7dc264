import type { Cue } from "../../cue/cue.ts";
import { translate } from "../../legacy/translate.ts";
import { V1ALPHA2, V1ALPHA2_PARSERS } from "../../legacy/v1alpha2.ts";
import { isRegistration } from "../../legacy/vet.ts";
import { type Json, type JsonObject, toJsonObject, valueAt } from "../../model/json.ts";
import type { KubeObject } from "../../model/object.ts";
import type { Problem } from "../../model/problem.ts";
import { builtinDefinitions } from "../../render/builtins.ts";
import { layerOf } from "../../render/catalog-layer.ts";
import { DEFINITION_API_VERSION } from "../../render/definition-object.ts";
import type { Document } from "../../render/documents.ts";
import { type DryRunOptions, dryRun } from "./dry-run.ts";
import { parseOamObject } from "./parse.ts";

/** The documents in their v1beta1 form. What an Application has absorbed is left out. Throws InvalidInputError. */
export async function convert(
  cue: Cue,
  documents: readonly Document[],
  options: DryRunOptions,
): Promise<{ objects: Json[]; warnings: Problem[] }> {
  // Whatever is printed is known to render, and every problem is already at its line.
  const { warnings } = await dryRun(cue, documents, options);
  const parseAll = (list: readonly Document[]) =>
    list.map(({ value }) => ({ value, parsed: parseOamObject(value, options.namespace) }));
  const [given, library] = [parseAll(documents), parseAll(options.library ?? [])];
  const objects: Json[] = [];
  for (const { value, parsed } of given) {
    if (parsed.application && parsed.older) {
      const { namespace } = parsed;
      const moved = library.map(({ parsed: { object } }) => ({
        ...object,
        metadata: { ...object.metadata, namespace },
      }));
      const layers = [given.map((other) => other.parsed.object), moved].map((list) => layerOf(list, "v1"));
      const { plain } = await translate(parsed, { cue, layers, builtins: builtinDefinitions(cue), offline: true });
      const written = options.namespace ? namespace : valueAt(value, ["metadata", "namespace"]);
      objects.push(toJsonObject({ ...plain, metadata: { ...plain.metadata, namespace: written } }));
    } else if (parsed.kind in V1ALPHA2_PARSERS || isRegistration(parsed.object)) continue;
    else objects.push(parsed.object.apiVersion === V1ALPHA2 ? modernDefinition(value as KubeObject) : value);
  }
  return { objects, warnings };
}

function modernDefinition({ kind, metadata, spec }: KubeObject): JsonObject {
  const { extension, definitionRef, schematic, ...rest } = spec as JsonObject;
  const isWorkload = kind === "WorkloadDefinition";
  const type = valueAt(definitionRef, ["name"]);
  return toJsonObject({
    apiVersion: DEFINITION_API_VERSION,
    kind: isWorkload ? "ComponentDefinition" : kind,
    metadata,
    spec: {
      ...rest,
      ...(isWorkload ? { workload: type && { type } } : { definitionRef }),
      schematic: schematic ?? { cue: { template: valueAt(extension, ["template"]) } },
    },
  });
}
