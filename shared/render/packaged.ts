import { type Definition, definitionKey } from "../model/definition.ts";
import { LABEL } from "../model/labels.ts";
import type { KubeObject } from "../model/object.ts";
import { policiesOf } from "../model/policies.ts";
import type { Snapshot } from "../model/revision.ts";
import { AUXILIARY } from "./assemble.ts";

/** Whether a definition gets objects from a chart or an overlay, as a built-in type or through `vela/helm`. */
export function isPackaged({ unpacks, template }: Definition): boolean {
  return unpacks !== undefined || template.includes('"vela/helm"');
}

export function usesPackages({ definitions }: Pick<Snapshot, "definitions">): boolean {
  return Object.values(definitions).some(isPackaged);
}

/** Tells whether an object comes from a chart or an overlay, by the type of its component. A trait's objects do not. */
export function packagesOf({ application, policies, definitions }: Snapshot) {
  const patches = usesPackages({ definitions })
    ? [
        ...application.spec.components,
        ...policiesOf(policies, "override").flatMap(({ components = [] }) => components),
        ...policiesOf(policies, "env-binding").flatMap(({ envs }) =>
          envs.flatMap(({ patch }) => patch?.components ?? []),
        ),
      ]
    : [];
  const packaged = patches.flatMap(({ name, type = "" }) => {
    const definition = definitions[definitionKey("ComponentDefinition", type)];
    return definition && isPackaged(definition) ? [[name, definition] as const] : [];
  });
  const byComponent = new Map(packaged);
  return ({ metadata: { labels = {} } }: KubeObject) => {
    const isOwn = (labels[LABEL.traitType] ?? AUXILIARY) === AUXILIARY;
    const definition = isOwn ? byComponent.get(labels[LABEL.component]) : undefined;
    return { unpacks: definition?.unpacks, isChart: !!definition && definition.unpacks !== "kustomize" };
  };
}
