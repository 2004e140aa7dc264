import pLimit from "p-limit";
import { currentRevision, HEADS, type Head } from "../delivery/state/head.ts";
import { tableLayer } from "../delivery/state/stored-objects.ts";
import { DEFINITION_KINDS } from "../model/definition.ts";
import { type CatalogKind, idOf, RUNNABLE_KINDS } from "../model/kinds.ts";
import { type KubeObject, SYSTEM_NAMESPACE } from "../model/object.ts";
import type { Store } from "../store/store.ts";
import { ADDON_LABEL } from "./addon.ts";

export const ADDON_DEFINITION_KINDS = [...DEFINITION_KINDS, "WorkloadDefinition"] as const;

/** A definition in vela-system, and the addon that it belongs to, if any. */
export interface SystemDefinition {
  kind: CatalogKind;
  name: string;
  addon?: string;
}

export function isSameDefinition({ kind, name }: SystemDefinition, object: KubeObject): boolean {
  return kind === object.kind && name === object.metadata.name;
}

export async function systemDefinitions(store: Store): Promise<SystemDefinition[]> {
  const lists = ADDON_DEFINITION_KINDS.map(async (kind) =>
    (await tableLayer(store).all(kind))
      .filter(({ metadata }) => metadata.namespace === SYSTEM_NAMESPACE)
      .map(({ metadata: { name, labels } }) => ({ kind, name, addon: labels?.[ADDON_LABEL] })),
  );
  return (await Promise.all(lists)).flat();
}

/** Those of an addon's definitions that are in use, each with its Applications and WorkflowRuns. */
export async function usersOf(store: Store, definitions: readonly SystemDefinition[]) {
  if (definitions.length === 0) return [];
  const heads = (await Promise.all(RUNNABLE_KINDS.map((kind) => store.records.list(HEADS[kind]))))
    .flat()
    .map(({ value }) => value)
    .filter(({ deletion }) => !deletion);
  const used = await pLimit(16).map(heads, (head) => usedBy(store, head, definitions));
  return definitions.flatMap((definition) => {
    const users = heads.filter((_head, index) => used[index]?.includes(definition));
    return users.length > 0 ? [{ definition, users: users.map((head) => `${head.kind} ${idOf(head)}`) }] : [];
  });
}

async function usedBy(store: Store, head: Head, definitions: readonly SystemDefinition[]) {
  const { application, definitions: frozen } = await store.blobs.get(head.uid, currentRevision(head).blob);
  const types = Object.keys(frozen).map((key) => key.split("@")[0]);
  const used: SystemDefinition[] = [];
  for (const definition of definitions) {
    const { kind, name, addon } = definition;
    if (!types.includes(`${kind === "WorkloadDefinition" ? "ComponentDefinition" : kind}/${name}`)) continue;
    // The addon's own Application, and those that it renders, go with it.
    if (application.metadata.labels?.[ADDON_LABEL] === addon) continue;
    const { namespace } = head;
    const isShadowed = namespace !== SYSTEM_NAMESPACE && (await tableLayer(store).get(kind, idOf({ namespace, name })));
    if (!isShadowed) used.push(definition);
  }
  return used;
}
