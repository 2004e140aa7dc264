import type { CatalogKind } from "../../model/kinds.ts";
import type { KubeObject } from "../../model/object.ts";
import type { CatalogLayer } from "../../render/catalog-layer.ts";
import type { Collection } from "../../store/collection.ts";
import type { Store } from "../../store/store.ts";
import type { Authorship, StoredObject } from "./stored-object.ts";
import { TRIGGER_SERVICES } from "./trigger-record.ts";

export function objectsOf(kind: CatalogKind): Collection<StoredObject> {
  return kind === "TriggerService" ? TRIGGER_SERVICES : { name: kind, shards: 1 };
}

/**
 * The object with its authorship beside its own fields, by `kind/namespace/name@revision`. The object is never rewritten
 * or pruned, so a pinned Application can always be resubmitted.
 */
export const DEFINITION_REVISIONS: Collection<{ authorship?: Authorship } & Record<string, unknown>> = {
  name: "DefinitionRevision",
  shards: 1,
};

/** One counter that moves with every change to the catalog, so that re-sync can tell in one read that none was made. */
export const CATALOG: Collection<{ edition: number }> = { name: "Catalog", shards: 1 };

export async function catalogEdition(store: Store): Promise<number> {
  return (await store.records.get(CATALOG, "edition"))?.edition ?? 0;
}

/** The table as a layer of the catalog. `authorships` is told who wrote each object that is read. */
export function tableLayer({ records }: Store, authorships?: Map<KubeObject, Authorship>): CatalogLayer {
  const noted = ({ object, author, edits }: Authorship & { object: KubeObject }) => {
    authorships?.set(object, { author, edits });
    return object;
  };
  return {
    all: async (kind) => (await records.all(objectsOf(kind))).map(({ value }) => noted(value)),
    async get(kind, id) {
      const stored = await records.lookUp(objectsOf(kind), id);
      return stored && noted(stored);
    },
    async getRevision(kind, id, revision) {
      const stored = await records.get(DEFINITION_REVISIONS, `${kind}/${id}@${revision}`);
      if (!stored) return undefined;
      const { authorship, ...object } = stored;
      return noted({ ...authorship, object: object as KubeObject });
    },
    async revisions(kind, id) {
      const prefix = `${kind}/${id}@`;
      return (await records.list(DEFINITION_REVISIONS, { prefix })).map((stored) => stored.id.slice(prefix.length));
    },
    async names(kind, namespace) {
      return (await records.list(objectsOf(kind), { prefix: `${namespace}/` })).map(
        ({ value }) => value.object.metadata.name,
      );
    },
  };
}
