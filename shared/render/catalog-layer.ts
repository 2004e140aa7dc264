import { valueAt } from "../model/json.ts";
import { type CatalogKind, idOf } from "../model/kinds.ts";
import { type KubeObject, SYSTEM_NAMESPACE } from "../model/object.ts";

/** Catalog objects from one place: files, or the table. Ids are `namespace/name`. */
export interface CatalogLayer {
  get(kind: CatalogKind, id: string): Promise<KubeObject | undefined>;
  /** The names of a definition's revisions, such as `v3` or `v1.2.0`. */
  revisions(kind: CatalogKind, id: string): Promise<string[]>;
  getRevision(kind: CatalogKind, id: string, revision: string): Promise<KubeObject | undefined>;
  names(kind: CatalogKind, namespace: string): Promise<string[]>;
  all(kind: CatalogKind): Promise<KubeObject[]>;
}

/** The revision name that a definition gives itself, if any. Otherwise it is numbered when it is stored. */
export function declaredRevision(object: KubeObject): string | undefined {
  const version = valueAt(object, ["spec", "version"]);
  if (typeof version === "string" && version !== "") {
    const parts = version.replace(/^v/, "").split(".");
    return `v${[...parts, "0", "0"].slice(0, Math.max(3, parts.length)).join(".")}`;
  }
  const name = object.metadata.annotations?.["definitionrevision.oam.dev/name"];
  return name ? `v${name}` : undefined;
}

/** Objects that are not stored yet. With `unnumbered`, one that declares no revision stands for that one. */
export function layerOf(objects: readonly KubeObject[], unnumbered?: string): CatalogLayer {
  const matching = (kind: CatalogKind, id: string) =>
    objects.filter(
      (object) =>
        object.kind === kind && idOf({ namespace: object.metadata.namespace ?? "", name: object.metadata.name }) === id,
    );
  const revisionOf = (object: KubeObject) => declaredRevision(object) ?? unnumbered;
  return {
    all: async (kind) => objects.filter((object) => object.kind === kind),
    get: async (kind, id) => matching(kind, id).at(-1),
    revisions: async (kind, id) => matching(kind, id).flatMap((object) => revisionOf(object) ?? []),
    getRevision: async (kind, id, revision) => matching(kind, id).find((object) => revisionOf(object) === revision),
    names: async (kind, namespace) =>
      objects
        .filter((object) => object.kind === kind && object.metadata.namespace === namespace)
        .map(({ metadata }) => metadata.name),
  };
}

/** The objects of a kind that bind a namespace: its own, and those in vela-system. Earlier layers win. */
export async function rulesOn(
  layers: readonly CatalogLayer[],
  kind: CatalogKind,
  namespace: string,
): Promise<KubeObject[]> {
  const all = (await Promise.all(layers.map((layer) => layer.all(kind)))).toReversed().flat();
  const binding = all.filter(
    ({ metadata }) => metadata.namespace === namespace || metadata.namespace === SYSTEM_NAMESPACE,
  );
  return [...new Map(binding.map((rule) => [`${rule.metadata.namespace}/${rule.metadata.name}`, rule])).values()];
}
