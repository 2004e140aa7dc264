import { without } from "../../cluster/contradictions.ts";
import { POD_SPECS } from "../../cluster/manifest.ts";
import { type Json, type Path, valueAt } from "../../model/json.ts";
import type { KubeObject } from "../../model/object.ts";
import { contains } from "./fields.ts";

const nameOf = (item: Json | undefined) => valueAt(item, ["name"]);
const listAt = (value: Json | undefined, path: Path) => {
  const list = valueAt(value, path);
  return Array.isArray(list) ? list : [];
};

/**
 * Leaves out a variable that a later one of its name replaces before anything has read it. The pod gets the same
 * values, and one request applies the object. Repeats that are live already stay, since removing them restarts the pods.
 */
export function withoutShadowedEnv(manifest: KubeObject, live: KubeObject | undefined): Json {
  const lists = POD_SPECS.flatMap((podSpec) => ["containers", "initContainers"].map((field) => [...podSpec, field]));
  const shadowed = lists.flatMap((list) =>
    listAt(manifest, list).flatMap((container, index) => {
      const env = listAt(container, ["env"]);
      const running = listAt(live, list).find((other) => nameOf(other) === nameOf(container));
      const isLive = (name: Json | undefined) => {
        const named = (variables: Json[]) => variables.filter((variable) => nameOf(variable) === name);
        return contains(named(listAt(running, ["env"])), named(env));
      };
      return env.flatMap((variable, position) =>
        isShadowed(env, position) && !isLive(nameOf(variable)) ? [[...list, index, "env", position]] : [],
      );
    }),
  );
  return without(manifest, shadowed);
}

function isShadowed(env: readonly Json[], position: number): boolean {
  const name = nameOf(env[position]);
  for (const later of env.slice(position + 1)) {
    if (String(valueAt(later, ["value"])).includes(`$(${name})`)) return false;
    // An optional reference to a missing key sets nothing, and the earlier value stands.
    const sources = Object.values(valueAt(later, ["valueFrom"]) ?? {});
    if (nameOf(later) === name && !sources.some((source) => valueAt(source, ["optional"]))) return true;
  }
  return false;
}
