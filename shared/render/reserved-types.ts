import { valueAt } from "../model/json.ts";
import { isRunnableKind } from "../model/kinds.ts";
import { type CatalogLayer, rulesOn } from "./catalog-layer.ts";

/**
 * Why a namespace may not give a type a meaning of its own, or undefined if it may. A guardrail that judges specs can
 * only ask for a type by its name, so every name in its CUE's strings is one that it may rely on.
 */
export async function reservationOf(
  layers: readonly CatalogLayer[],
  { kind, namespace, name }: { kind: string; namespace: string; name: string },
): Promise<string | undefined> {
  if (kind === "WorkflowStepDefinition" && name === "approval") return `the name "${name}" is reserved`;
  const relying = (await rulesOn(layers, "Guardrail", namespace)).find((guardrail) => {
    const kinds = [valueAt(guardrail, ["spec", "match", "kinds"])].flat();
    const strings = String(valueAt(guardrail, ["spec", "cue"])).match(/"(?:[^"\\\n]|\\.)*"/g) ?? [];
    return kinds.some(isRunnableKind) && strings.some((text) => text.split(/[^a-z0-9.-]+/).includes(name));
  });
  return relying && `the name "${name}" is reserved, since guardrail ${relying.metadata.name} relies on it`;
}
