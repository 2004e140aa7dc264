import { guardrail, SIGN_OFF, storedPolicy, workflow } from "../../security/people.ts";
import { application, definition, deploy, objects, policy, step } from "../../support/applications.ts";
import { STAGING } from "../wishes.ts";

/** Such as `mark-policy-3`. Each piece of content carries one that no other has, by which its writer is known. */
export type Mark = string;
export type Piece = "spec" | "patch" | "image" | "policy" | "workflow" | "trait" | "action";

export function marksIn(value: unknown): Mark[] {
  return [...new Set(JSON.stringify(value ?? null).match(/mark-[a-z]+-\d+/g))];
}

export const pieceOf = (mark: Mark) => mark.split("-")[1] as Piece;

/** The one Application, its one component and the ConfigMap that this renders. */
export const APP = "team";

/** It binds nothing. What matters is who may write it. */
export const ruleOf = (name: string, mark = "") => guardrail(name, `object: _ // ${mark}`, { kinds: ["Nothing"] });

export const COMPONENT = definition(
  "Component",
  "marked",
  `parameter: {...}
  output: {apiVersion: "v1", kind: "ConfigMap", metadata: name: context.name, data: parameter}`,
);

export interface SpecDraft {
  /** Where it goes after the gate. */
  clusters: string[];
  addsRule?: boolean;
  autoRollback?: boolean;
}

/** It draws on a stored trait, Policy and Workflow, and follows edits of all three. */
export function specOf(mark: Mark, { clusters, addsRule, autoRollback }: SpecDraft) {
  const base = application(APP, {
    metadata: { annotations: { "app.oam.dev/autoUpdate": "true" } },
    components: [
      { name: APP, type: "marked", properties: { version: mark, image: "none" }, traits: [{ type: "extra" }] },
      ...(addsRule ? [objects("rules", ruleOf("of-spec", mark))] : []),
    ],
    policies: [
      policy("topology", { clusters: [STAGING] }, "first"),
      policy("topology", { clusters }, "then"),
      ...(autoRollback ? [policy("auto-rollback", {})] : []),
    ],
  });
  return { ...base, spec: { ...base.spec, workflow: { ref: "flow" } } };
}

const [V1ALPHA1, V1BETA1] = ["v1alpha1", "v1beta1"].map(
  (version) => `/apis/core.oam.dev/${version}/namespaces/default`,
);
export const APP_PATH = `${V1BETA1}/applications/${APP}`;

/** The objects that the Application draws on. With `touchesRule`, a trait adds a rule and a Workflow deletes one. */
export const STORED = {
  policy: {
    kind: "Policy",
    name: "tag",
    path: `${V1ALPHA1}/policies/tag`,
    write: (mark: Mark) =>
      storedPolicy("tag", "override", { components: [{ name: APP, properties: { policy: mark } }] }),
  },
  workflow: {
    kind: "Workflow",
    name: "flow",
    path: `${V1ALPHA1}/workflows/flow`,
    write: (mark: Mark, touchesRule?: boolean) =>
      workflow("flow", [
        deploy("first", "first", "tag"),
        { ...SIGN_OFF, properties: { ...SIGN_OFF.properties, message: mark } },
        ...(touchesRule ? [step("remove", "remove-rule")] : []),
        deploy("then", "then", "tag"),
      ]),
  },
  trait: {
    kind: "TraitDefinition",
    name: "extra",
    path: `${V1BETA1}/traitdefinitions/extra`,
    write: (mark: Mark, touchesRule?: boolean) =>
      definition(
        "Trait",
        "extra",
        `parameter: {}
        patch: data: trait: "${mark}"
        ${touchesRule ? `outputs: rule: ${JSON.stringify(ruleOf("of-trait", mark))}` : ""}`,
      ),
  },
};
export type StoredPiece = keyof typeof STORED;
export const STORED_PIECES = Object.keys(STORED) as StoredPiece[];

/** The rule that a trigger's action writes, outside any run. */
export const TRIGGER_RULE = "of-action";

export function actionOf(mark: Mark) {
  const template = `import "vela/kube"
  parameter: {}
  put: kube.#Apply & {$params: resource: ${JSON.stringify(ruleOf(TRIGGER_RULE, mark))}}`;
  const spec = { type: "trigger-action", templates: { "main.cue": template } };
  return {
    apiVersion: "core.oam.dev/v1alpha1",
    kind: "Definition",
    metadata: { name: "trigger-action-add-rule" },
    spec,
  };
}

const ACTIONS = {
  image: { type: "set-image", properties: { application: APP } },
  bump: { type: "bump-application-revision", properties: { name: APP } },
  rule: { type: "add-rule" },
};
export type Hook = keyof typeof ACTIONS;

export const TRIGGERS = {
  apiVersion: "standard.oam.dev/v1alpha1",
  kind: "TriggerService",
  metadata: { name: "hooks" },
  spec: {
    workerConfig: { maxRetry: 1 },
    triggers: Object.entries(ACTIONS).map(([name, action]) => ({
      name,
      source: { type: "webhook", properties: { auth: "bearer" } },
      action,
    })),
  },
};
export const TRIGGERS_PATH = "/apis/standard.oam.dev/v1alpha1/namespaces/default/triggerservices/hooks";
