import type { CatalogKind } from "../../model/kinds.ts";
import type { KubeObject } from "../../model/object.ts";
import type { CatalogLayer } from "../../render/catalog.ts";
import type { Collection } from "../../store/collection.ts";
import type { Store } from "../../store/store.ts";
import type { StoredObject } from "./stored-object.ts";
import { TRIGGER_SERVICES } from "./trigger-record.ts";

export function objectsOf(kind: CatalogKind): Collection<StoredObject> {
  return kind === "TriggerService" ? TRIGGER_SERVICES : { name: kind, shards: 1 };
}

/** By `kind/namespace/name@revision`. Never rewritten or pruned, so a pinned Application can always be resubmitted. */
export const DEFINITION_REVISIONS: Collection<KubeObject> = { name: "DefinitionRevision", shards: 1 };

/** One counter that moves with every change to the catalog, so that re-sync can tell in one read that none was made. */
export const CATALOG: Collection<{ edition: number }> = { name: "Catalog", shards: 1 };

export async function catalogEdition(store: Store): Promise<number> {
  return (await store.records.get(CATALOG, "edition"))?.edition ?? 0;
}

export function tableLayer({ records }: Store): CatalogLayer {
  return {
    all: async (kind) => (await records.all(objectsOf(kind))).map(({ value }) => value.object),
    get: async (kind, id) => (await records.lookUp(objectsOf(kind), id))?.object,
    getRevision: (kind, id, revision) => records.get(DEFINITION_REVISIONS, `${kind}/${id}@${revision}`),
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
