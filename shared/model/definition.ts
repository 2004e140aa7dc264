export const DEFINITION_KINDS = [
  "ComponentDefinition",
  "TraitDefinition",
  "PolicyDefinition",
  "WorkflowStepDefinition",
] as const;
export type DefinitionKind = (typeof DEFINITION_KINDS)[number];

export const PACKAGED_TYPES = ["helmchart", "helm", "kustomize"] as const;

export type TraitStage = "PreDispatch" | "DefaultDispatch" | "PostDispatch";

/** A definition as the engine uses it, whichever form it was written in. Plain data: revisions store it. */
export interface Definition {
  kind: DefinitionKind;
  name: string;
  description?: string;
  /** CUE source, with its imports. */
  template: string;
  /** Sources of the `skysail/*` packages that the template imports, so that a revision freezes them too. */
  packages?: Record<string, string>;
  /** CUE snippets that judge the live objects. */
  status?: { healthPolicy?: string; customStatus?: string; details?: string };
  /** The engine makes its objects from a chart or an overlay, and reads its properties as this built-in type's. */
  unpacks?: (typeof PACKAGED_TYPES)[number];
  stage?: TraitStage;
  manageWorkload?: boolean;
  controlPlaneOnly?: boolean;
  workloadRefPath?: string;
  appliesToWorkloads?: string[];
  conflictsWith?: string[];
  /** The resource behind the definition, such as `deployments.apps`, which the two rules above may name. */
  resource?: string;
  /** For `conflictsWith` rules that select by label. */
  labels?: Record<string, string>;
  /** The policy judges the Application's health, so that components do not. */
  manageHealthCheck?: boolean;
  /** `Application` for a policy that rewrites the Application and renders no objects. */
  scope?: "Application";
}

/** Definitions by `definitionKey`, under the type as the Application spells it (`webservice`, `worker@v1`). */
export type DefinitionSet = Readonly<Record<string, Definition>>;

export function definitionKey(kind: DefinitionKind, type: string): string {
  return `${kind}/${type}`;
}

/** Where definitions come from: the built-ins, files, or the table. */
export interface DefinitionSource {
  /** `type` may carry a revision, as in `worker@v1`. */
  find(kind: DefinitionKind, type: string): Promise<Definition | undefined>;
  names(kind: DefinitionKind): Promise<string[]>;
}
