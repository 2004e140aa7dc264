import { randomUUID } from "node:crypto";
import { NotFoundError } from "../../model/errors.ts";
import { jsonEqual } from "../../model/json.ts";
import { type CatalogKind, idOf } from "../../model/kinds.ts";
import type { KubeObject } from "../../model/object.ts";
import { declaredRevision } from "../../render/catalog.ts";
import { REMOVE } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import type { Provenance } from "../state/provenance.ts";
import type { CoreServices } from "../state/services.ts";
import { CATALOG, DEFINITION_REVISIONS, objectsOf, tableLayer } from "../state/stored-objects.ts";
import { type Action, checkExpectation, type Expectation } from "./expectation.ts";
import { wakeAllFrozen } from "./wake-frozen.ts";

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
  if (existing && kind === "FreezeWindow") await wakeAllFrozen(services);
  return existing ? "updated" : "created";
}

async function addRevision(store: Store, kind: CatalogKind, id: string, object: KubeObject): Promise<string> {
  const declared = declaredRevision(object);
  const numbers = (await tableLayer(store).revisions(kind, id)).map((name) => Number(/^v(\d+)$/.exec(name)?.[1] ?? 0));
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
  if (kind === "FreezeWindow") await wakeAllFrozen(services);
}
