import { type Json, valueAt } from "../model/json.ts";
import type { KubeObject } from "../model/object.ts";

const listAt = (value: unknown, ...path: string[]): Json[] => {
  const list = valueAt(value, path);
  return Array.isArray(list) ? list : [];
};

/** Why live objects fall short of a `helmchart` component's `healthStatus`. Undefined if they do not. */
export function unmetCondition(properties: Json | undefined, lives: readonly KubeObject[]): string | undefined {
  for (const criterion of listAt(properties, "healthStatus")) {
    const [kind, name] = ["kind", "name"].map((field) => valueAt(criterion, ["resource", field]));
    const [type, status = "True"] = ["type", "status"].map((field) => valueAt(criterion, ["condition", field]));
    const live = lives.find((object) => object.kind === kind && (!name || object.metadata.name === name));
    if (!live) return `healthStatus names ${[kind, name].filter(Boolean).join(" ")}, which the chart does not render`;
    if (statusOf(live, String(type)) !== status) return `${kind} ${live.metadata.name} is not ${type}=${status}`;
  }
  return undefined;
}

/** Three of KubeVela's names are for states that Kubernetes reports in another way. */
function statusOf(live: KubeObject, type: string): Json | undefined {
  const reported = (wanted: string) =>
    valueAt(
      listAt(live, "status", "conditions").find((condition) => valueAt(condition, ["type"]) === wanted),
      ["status"],
    );
  const [phase, ready = 0, succeeded] = ["phase", "readyReplicas", "succeeded"].map((key) =>
    valueAt(live.status, [key]),
  );
  const derived: Record<string, boolean> = {
    ReplicasReady: Number(ready) >= Number(valueAt(live.spec, ["replicas"]) ?? 1),
    PodReady: phase === "Running" || phase === "Succeeded" || !!succeeded,
    JobComplete: reported("Complete") === "True",
  };
  return reported(type) ?? (Object.hasOwn(derived, type) ? (derived[type] ? "True" : "False") : undefined);
}
