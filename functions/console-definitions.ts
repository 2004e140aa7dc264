import type { Identity } from "../shared/auth/identity.ts";
import { listObjects, readObject } from "../shared/delivery/inspect/objects.ts";
import type { AdmissionServices } from "../shared/delivery/state/services.ts";
import { DEFINITION_KINDS, type DefinitionKind } from "../shared/model/definition.ts";
import { NotFoundError } from "../shared/model/errors.ts";
import { stringifyJson } from "../shared/model/json.ts";
import { parseDefinition } from "../shared/render/definition-object.ts";
import { documentedSchema, parameterRows } from "../shared/render/parameter-docs.ts";

export interface DefinitionEntry {
  kind: DefinitionKind;
  name: string;
  /** Left out for a built-in one. */
  namespace?: string;
  description?: string;
}

/** The built-in definitions, and the stored ones that the caller may read. */
export async function listDefinitions(services: AdmissionServices, by: Identity): Promise<DefinitionEntry[]> {
  const entries: DefinitionEntry[] = [];
  for (const kind of DEFINITION_KINDS) {
    for (const { metadata } of (await listObjects(services, by, { kind })).items) {
      const { name, namespace, annotations } = metadata;
      entries.push({ kind, name, namespace, description: annotations?.["definition.oam.dev/description"] });
    }
    for (const name of await services.builtins.names(kind))
      entries.push({ kind, name, description: (await services.builtins.find(kind, name))?.description });
  }
  return entries.sort((left, right) => left.name.localeCompare(right.name, "en"));
}

export async function describeDefinition(
  services: AdmissionServices,
  by: Identity,
  wanted: { kind: string; name: string; namespace?: string },
) {
  const { name, namespace } = wanted;
  const kind = DEFINITION_KINDS.find((candidate) => candidate === wanted.kind);
  const stored = kind && namespace ? await readObject(services, by, { kind, namespace, name }) : undefined;
  const definition = namespace ? stored && parseDefinition(stored) : kind && (await services.builtins.find(kind, name));
  if (!definition) throw new NotFoundError(`there is no ${wanted.kind} "${name}"`);
  const { description, appliesToWorkloads, conflictsWith, template } = definition;
  const properties = parameterRows(await documentedSchema(services.cue, definition)).map((row) => ({
    ...row,
    // As text, so that a browser does not round a large integer.
    default: row.default === undefined ? undefined : stringifyJson(row.default),
  }));
  return { kind: definition.kind, description, appliesToWorkloads, conflictsWith, template, properties };
}
export type DefinitionDetail = Awaited<ReturnType<typeof describeDefinition>>;
