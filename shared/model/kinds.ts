import { DEFINITION_KINDS } from "./definition.ts";
import { groupOf, OAM_GROUP } from "./object.ts";

/** The kinds that run a workflow. */
export const RUNNABLE_KINDS = ["Application", "WorkflowRun"] as const;
export type RunnableKind = (typeof RUNNABLE_KINDS)[number];

/** A platform team's rules. In vela-system they bind every namespace, and elsewhere their own. */
export const RULE_KINDS = ["Guardrail", "FreezeWindow", "HealthRule"] as const;

/** kube-trigger's kinds. A `Definition` holds the template of an action. */
const TRIGGER_KINDS = ["TriggerService", "Definition"] as const;

/** What ApplicationConfigurations draw on. An ApplicationConfiguration itself is stored as an Application. */
const V1ALPHA2_KINDS = ["Component", "ScopeDefinition", "HealthScope", "NetworkScope", "DataOutput"] as const;

/** The kinds that are only stored, for Applications to draw on or be bound by. */
export const CATALOG_KINDS = [
  ...DEFINITION_KINDS,
  "WorkloadDefinition",
  "Policy",
  "Workflow",
  ...RULE_KINDS,
  ...TRIGGER_KINDS,
  ...V1ALPHA2_KINDS,
] as const;
export type CatalogKind = (typeof CATALOG_KINDS)[number];

/** The kinds that live in the table, and never in a cluster. */
export const OAM_KINDS = [...RUNNABLE_KINDS, ...CATALOG_KINDS] as const;
export type OamKind = (typeof OAM_KINDS)[number];

/** For the kinds that are not in `core.oam.dev/v1beta1`. */
const API_VERSIONS: Partial<Record<OamKind, string>> = {
  Policy: `${OAM_GROUP}/v1alpha1`,
  Workflow: `${OAM_GROUP}/v1alpha1`,
  WorkflowRun: `${OAM_GROUP}/v1alpha1`,
  Definition: `${OAM_GROUP}/v1alpha1`,
  TriggerService: "standard.oam.dev/v1alpha1",
  Guardrail: "skysail.dev/v1alpha1",
  FreezeWindow: "skysail.dev/v1alpha1",
  HealthRule: "skysail.dev/v1alpha1",
  ...Object.fromEntries(V1ALPHA2_KINDS.map((kind) => [kind, `${OAM_GROUP}/v1alpha2`])),
};

export function isOamKind(kind: unknown): kind is OamKind {
  return OAM_KINDS.includes(kind as OamKind);
}

/** Whether a kind is ours, and not another group's of the same name. */
export function livesInTable({ apiVersion, kind }: { apiVersion: string; kind: string }): boolean {
  return isOamKind(kind) && groupOf(apiVersion) === groupOf(apiVersionOf(kind));
}

export function isRuleKind(kind: OamKind): boolean {
  return RULE_KINDS.some((rule) => rule === kind);
}

/** Those that serve every namespace from vela-system, which is where they go unless they name another. */
export function isSystemKind(kind: OamKind): boolean {
  return kind.endsWith("Definition") || isRuleKind(kind);
}

export function isRunnableKind(kind: unknown): kind is RunnableKind {
  return RUNNABLE_KINDS.includes(kind as RunnableKind);
}

export function apiVersionOf(kind: OamKind): string {
  return API_VERSIONS[kind] ?? `${OAM_GROUP}/v1beta1`;
}

export function pluralOf(kind: OamKind): string {
  return kind === "Policy" ? "policies" : `${kind.toLowerCase()}s`;
}

/** An object's id within its kind's collection. */
export function idOf({ namespace, name }: { namespace: string; name: string }): string {
  return `${namespace}/${name}`;
}

export interface OamRef {
  kind: OamKind;
  namespace: string;
  name: string;
}
