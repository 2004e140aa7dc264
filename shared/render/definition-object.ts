import * as z from "zod";
import { DEFINITION_KINDS, type Definition, PACKAGED_TYPES } from "../model/definition.ts";
import type { JsonObject } from "../model/json.ts";
import { metadataSchema, OAM_GROUP } from "../model/object.ts";
import { InvalidInputError } from "../model/problem.ts";
import { optional, parseWith } from "../model/schema.ts";
import { TERRAFORM_STATUS, terraformSchematic, terraformTemplate } from "./terraform-schematic.ts";

export const DEFINITION_API_VERSION = `${OAM_GROUP}/v1beta1`;
const UNPACKS_LABEL = "custom.definition.oam.dev/unpacks";
export const DESCRIPTION_ANNOTATION = "definition.oam.dev/description";

const text = optional(z.string());
const flag = optional(z.boolean());
const words = optional(z.array(z.string()));

// Fields that change nothing here are let through, as a Kubernetes API server would drop them.
const definitionSchema = z.object({
  apiVersion: z.string().startsWith(`${OAM_GROUP}/`, `expected "${DEFINITION_API_VERSION}"`),
  kind: z.enum([...DEFINITION_KINDS, "WorkloadDefinition"]),
  metadata: metadataSchema,
  spec: z.object({
    schematic: optional(
      z.looseObject({ cue: optional(z.object({ template: z.string() })), terraform: optional(terraformSchematic) }),
    ),
    extension: optional(z.object({ template: text })),
    status: optional(z.object({ healthPolicy: text, customStatus: text, details: text })),
    workload: optional(z.object({ type: text })),
    // Old versions of `vela def init` wrote an empty string here.
    definitionRef: z.preprocess((value) => value || undefined, z.object({ name: text }).optional()).optional(),
    stage: optional(z.enum(["", "PreDispatch", "DefaultDispatch", "PostDispatch"])),
    scope: optional(z.enum(["", "Application"])),
    manageWorkload: flag,
    controlPlaneOnly: flag,
    manageHealthCheck: flag,
    workloadRefPath: text,
    appliesToWorkloads: words,
    conflictsWith: words,
  }),
});

/** Reads a definition in its YAML-kind form. A WorkloadDefinition serves as a ComponentDefinition. */
export function parseDefinition(object: JsonObject): Definition {
  const { kind, metadata, spec } = parseWith(definitionSchema, object);
  const { cue, terraform, ...others } = spec.schematic ?? {};
  const [unsupported] = Object.keys(others);
  if (unsupported && !cue && !terraform) {
    const message = "not a kind of schematic that can be rendered; write the template under spec.schematic.cue";
    throw new InvalidInputError([{ path: ["spec", "schematic", unsupported], message }]);
  }
  const definition: Definition = {
    kind: kind === "WorkloadDefinition" ? "ComponentDefinition" : kind,
    name: metadata.name,
    description: metadata.annotations?.[DESCRIPTION_ANNOTATION],
    template: terraform
      ? terraformTemplate(terraform, metadata.annotations)
      : (cue?.template ?? spec.extension?.template ?? ""),
    status: terraform ? TERRAFORM_STATUS : spec.status && withoutBlanks(spec.status),
    unpacks: PACKAGED_TYPES.find((type) => kind === "ComponentDefinition" && type === metadata.labels?.[UNPACKS_LABEL]),
    stage: spec.stage || undefined,
    scope: spec.scope || undefined,
    manageWorkload: spec.manageWorkload,
    controlPlaneOnly: spec.controlPlaneOnly,
    manageHealthCheck: spec.manageHealthCheck,
    workloadRefPath: spec.workloadRefPath,
    appliesToWorkloads: spec.appliesToWorkloads,
    conflictsWith: spec.conflictsWith,
    resource: spec.definitionRef?.name || spec.workload?.type,
    labels: kind === "TraitDefinition" ? metadata.labels : undefined,
  };
  return { ...withoutBlanks(definition), template: definition.template };
}

/** Two ways of saying nothing must not give two revisions. */
function withoutBlanks<T extends object>(fields: T): T {
  const isBlank = (value: unknown) => !value || (typeof value === "object" && Object.keys(value).length === 0);
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isBlank(value))) as T;
}
