import * as z from "zod";
import type { Policy } from "./application.ts";
import { dnsLabelSchema, stringMapSchema } from "./object.ts";
import { closedObject, durationSchema, jsonObjectSchema, optional, parseWith } from "./schema.ts";

const names = optional(z.array(z.string()));
const flag = optional(z.boolean());

const componentPatchSchema = closedObject({
  name: optional(z.string()),
  type: optional(z.string()),
  properties: optional(jsonObjectSchema),
  traits: optional(z.array(closedObject({ type: z.string(), properties: optional(jsonObjectSchema), disable: flag }))),
  externalRevision: optional(z.string()),
});
const selectorSchema = closedObject({
  componentNames: names,
  componentTypes: names,
  oamTypes: names,
  traitTypes: names,
  resourceTypes: names,
  resourceNames: names,
});
const rules = <Fields extends z.ZodRawShape>(fields: Fields) =>
  optional(z.array(closedObject({ selector: optional(selectorSchema), ...fields })));

const labelExpressionSchema = closedObject({
  key: z.string(),
  operator: z.enum(["In", "NotIn", "Exists", "DoesNotExist"]),
  values: names,
});
const envSelectorSchema = optional(closedObject({ name: optional(z.string()) }));

/**
 * The policies that the engine itself carries out. They are closed, because a misspelt `clusters` or `rules`
 * would deliver to the wrong place or delete what was meant to stay.
 */
const POLICY_SCHEMAS = {
  topology: closedObject({
    clusters: names,
    clusterLabelSelector: optional(stringMapSchema),
    clusterLabelExpressions: optional(z.array(labelExpressionSchema)),
    clusterSelector: optional(stringMapSchema),
    allowEmpty: flag,
    namespace: optional(z.union([z.literal(""), dnsLabelSchema])),
  }),
  override: closedObject({ components: optional(z.array(componentPatchSchema)), selector: names }),
  replication: closedObject({ keys: z.array(z.string()), selector: z.array(z.string()) }),
  "env-binding": closedObject({
    /** Older Applications carry this, and it has no effect. */
    created: flag,
    envs: z.array(
      closedObject({
        name: z.string(),
        placement: optional(closedObject({ clusterSelector: envSelectorSchema, namespaceSelector: envSelectorSchema })),
        patch: optional(closedObject({ components: optional(z.array(componentPatchSchema)) })),
        selector: optional(closedObject({ components: names })),
      }),
    ),
  }),
  "apply-once": closedObject({
    enable: flag,
    rules: rules({
      strategy: closedObject({
        path: z.array(z.string()),
        affect: optional(z.enum(["onUpdate", "onStateKeep", "always", ""])),
      }),
    }),
  }),
  "garbage-collect": closedObject({
    applicationRevisionLimit: optional(z.int().min(0)),
    keepLegacyResource: flag,
    continueOnFailure: flag,
    order: optional(z.literal("dependency")),
    rules: rules({
      strategy: optional(z.enum(["onAppUpdate", "onAppDelete", "never"])),
      propagation: optional(z.enum(["orphan", "cascading"])),
    }),
  }),
  "shared-resource": closedObject({ rules: rules({}) }),
  "read-only": closedObject({ rules: rules({}) }),
  "take-over": closedObject({ rules: rules({}) }),
  "resource-update": closedObject({
    rules: rules({
      strategy: closedObject({
        op: optional(z.enum(["patch", "replace"])),
        recreateFields: names,
        recreateVolumes: flag,
      }),
    }),
  }),
  drift: closedObject({ mode: z.enum(["repair", "report"]) }),
  retry: closedObject({
    rules: z.array(
      closedObject({
        steps: names,
        limit: optional(z.int().min(0)),
        initialDelay: optional(durationSchema),
        maxDelay: optional(durationSchema),
        suspendOnFailure: flag,
        progressDeadline: optional(durationSchema),
      }),
    ),
  }),
  "wait-for-health": closedObject({
    objects: optional(z.enum(["workloads", "all", "none"])),
    rules: optional(z.array(closedObject({ selector: selectorSchema, wait: z.enum(["never", "run", "dependents"]) }))),
  }),
  "auto-rollback": closedObject({}),
  debug: z.object({}),
};

export type EnginePolicyType = keyof typeof POLICY_SCHEMAS;
export type PropertiesOf<Type extends EnginePolicyType> = z.output<(typeof POLICY_SCHEMAS)[Type]>;
export type Topology = PropertiesOf<"topology">;
export type Override = PropertiesOf<"override">;
export type ComponentPatch = z.output<typeof componentPatchSchema>;
export type Selector = z.output<typeof selectorSchema>;

/** Any other type is a custom policy, whose definition renders objects. */
export function isEnginePolicy(type: string): type is EnginePolicyType {
  return Object.hasOwn(POLICY_SCHEMAS, type);
}

/** Throws InvalidInputError with paths that start at `properties`. */
export function parseProperties<Type extends EnginePolicyType>(type: Type, properties: unknown): PropertiesOf<Type> {
  return parseWith(POLICY_SCHEMAS[type], properties ?? {}, ["properties"]) as PropertiesOf<Type>;
}

/** The properties of each policy of one type, in order. */
export function policiesOf<Type extends EnginePolicyType>(
  policies: readonly Policy[],
  type: Type,
): PropertiesOf<Type>[] {
  return policies.filter((policy) => policy.type === type).map(({ properties }) => parseProperties(type, properties));
}
