import { randomUUID } from "node:crypto";
import { AlreadyExistsError, ConflictError, NotFoundError } from "../../model/errors.ts";
import { jsonEqual } from "../../model/json.ts";
import { type CatalogKind, idOf } from "../../model/kinds.ts";
import type { KubeObject } from "../../model/object.ts";
import type { Collection } from "../../store/collection.ts";
import { REMOVE } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import { TRIGGER_SERVICES } from "../../triggers/record.ts";
import type { Provenance } from "../head.ts";
import type { CoreServices } from "../services.ts";
import { thawAll } from "../thaw.ts";
import { declaredRevision, type Shelf } from "./catalog.ts";

/** A definition, Policy or Workflow in the table. */
export interface StoredObject {
  object: KubeObject;
  uid: string;
  createdAt: number;
  edition: number;
  /** The name of a definition's latest revision. */
  revision?: string;
  source?: Provenance;
}

/** What a write expects to find: nothing, or an object, perhaps at a given `resourceVersion`. */
export type Expectation = "absent" | { resourceVersion?: string };

export type Action = "created" | "updated" | "unchanged";

export function objectsOf(kind: CatalogKind): Collection<StoredObject> {
  return kind === "TriggerService" ? TRIGGER_SERVICES : { name: kind, shards: 1 };
}

/** By `kind/namespace/name@revision`. Never rewritten or pruned, so a pinned Application can always be resubmitted. */
const DEFINITION_REVISIONS: Collection<KubeObject> = { name: "DefinitionRevision", shards: 1 };

/** One counter that moves with every change to the catalog, so that re-sync can tell in one read that none was made. */
const CATALOG: Collection<{ edition: number }> = { name: "Catalog", shards: 1 };

export async function catalogEdition(store: Store): Promise<number> {
  return (await store.records.get(CATALOG, "edition"))?.edition ?? 0;
}

export function checkExpectation(
  subject: string,
  expected: Expectation | undefined,
  current: { edition: number } | undefined,
) {
  if (expected === undefined) return;
  if (expected === "absent") {
    if (current) throw new AlreadyExistsError(`${subject} already exists`);
    return;
  }
  if (!current) throw new NotFoundError(`${subject} does not exist`);
  if (expected.resourceVersion !== undefined && expected.resourceVersion !== String(current.edition)) {
    throw new ConflictError(`${subject} has changed since it was read; read it again and repeat the edit`);
  }
}

export function storedShelf({ records }: Store): Shelf {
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

export async function storeObject(
  services: CoreServices,
  kind: CatalogKind,
  object: KubeObject,
  { source, expect }: { source?: Provenance; expect?: Expectation },
): Promise<Action> {
  const { store, now } = services;
  const id = idOf({ namespace: object.metadata.namespace ?? "", name: object.metadata.name });
  const existing = await store.records.get(objectsOf(kind), id);
  checkExpectation(`${kind} ${id}`, expect, existing);
  const unchanged = jsonEqual(existing?.object, object);
  if (unchanged && (!source || (existing?.source?.source === source.source && existing.source.file === source.file)))
    return "unchanged";
  const isNewRevision =
    (kind.endsWith("Definition") || kind === "Component") &&
    !(existing && jsonEqual(existing.object.spec, object.spec) && !declaredRevision(object));
  const revision = isNewRevision ? await addRevision(store, kind, id, object) : existing?.revision;
  await store.records.update(objectsOf(kind), id, (current) => {
    checkExpectation(`${kind} ${id}`, expect, current);
    const { uid = randomUUID(), createdAt = now(), edition = 0 } = current ?? {};
    return { object, uid, createdAt, edition: edition + 1, revision, source: source ?? current?.source };
  });
  if (unchanged) return "unchanged";
  await store.records.update(CATALOG, "edition", (catalog) => ({ edition: (catalog?.edition ?? 0) + 1 }));
  if (existing && kind === "FreezeWindow") await thawAll(services);
  return existing ? "updated" : "created";
}

async function addRevision(store: Store, kind: CatalogKind, id: string, object: KubeObject): Promise<string> {
  const declared = declaredRevision(object);
  const numbers = (await storedShelf(store).revisions(kind, id)).map((name) => Number(/^v(\d+)$/.exec(name)?.[1] ?? 0));
  for (let number = Math.max(0, ...numbers) + 1; ; number++) {
    const name = declared ?? `v${number}`;
    const kept = await store.records.update(DEFINITION_REVISIONS, `${kind}/${id}@${name}`, (taken) =>
      taken ? undefined : object,
    );
    if (declared || jsonEqual(kept?.value, object)) return name;
  }
}

/** Revisions that use a definition have their own copy, so nothing that is running changes. */
export async function removeObject(services: CoreServices, kind: CatalogKind, id: string): Promise<void> {
  const { store } = services;
  if (!(await store.records.get(objectsOf(kind), id))) throw new NotFoundError(`${kind} ${id} does not exist`);
  for (const revision of await store.records.list(DEFINITION_REVISIONS, { prefix: `${kind}/${id}@` })) {
    await store.records.update(DEFINITION_REVISIONS, revision.id, () => REMOVE);
  }
  await store.records.update(objectsOf(kind), id, () => REMOVE);
  if (kind === "FreezeWindow") await thawAll(services);
}
