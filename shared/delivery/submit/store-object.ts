import { randomUUID } from "node:crypto";
import { sameRights, together } from "../../auth/coauthors.ts";
import type { Identity } from "../../auth/identity.ts";
import { NotFoundError } from "../../model/errors.ts";
import { jsonEqual } from "../../model/json.ts";
import { type CatalogKind, idOf, type OamRef } from "../../model/kinds.ts";
import type { KubeObject } from "../../model/object.ts";
import { declaredRevision } from "../../render/catalog-layer.ts";
import { REMOVE } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import { updateConfiguration } from "../state/audit-configuration.ts";
import { authorsOfObject, withEdit } from "../state/authors.ts";
import { noteSecretFields, withSecretFields } from "../state/secrets.ts";
import type { CoreServices } from "../state/services.ts";
import type { Authorship, StoredObject } from "../state/stored-object.ts";
import { CATALOG, DEFINITION_REVISIONS, objectsOf } from "../state/stored-objects.ts";
import type { Change } from "./change.ts";
import { type Action, checkExpectation } from "./expectation.ts";
import { causesOfChange, digestOf, editOf } from "./inputs.ts";
import { wakeAllFrozen } from "./wake-frozen.ts";

export async function storeObject(
  services: CoreServices,
  kind: CatalogKind,
  object: KubeObject,
  change: Change & { secretFields?: string[] },
): Promise<Action> {
  const { store, now } = services;
  const { by, from, expect, secretFields } = change;
  const ref = { kind, namespace: object.metadata.namespace ?? "", name: object.metadata.name };
  const id = idOf(ref);
  const existing = await store.records.get(objectsOf(kind), id);
  checkExpectation(`${kind} ${id}`, expect, existing);
  const unchanged = jsonEqual(existing?.object, object);
  if (unchanged) await noteSecretFields(store, kind, id, secretFields);
  const authorship = authorshipAfter(change, object, existing);
  const hasSameAuthor = sameRights(existing?.author, authorship.author);
  const hasSameFile = !from || (existing?.source?.source === from.source && existing.source.file === from.file);
  if (unchanged && hasSameAuthor && hasSameFile) return "unchanged";
  const isVersioned = kind.endsWith("Definition") || kind === "Component";
  const isSameRevision = existing && jsonEqual(existing.object.spec, object.spec) && !declaredRevision(object);
  const revision = isVersioned
    ? await storeRevision(store, `${kind}/${id}`, object, authorship, isSameRevision ? existing.revision : undefined)
    : undefined;
  const uid = randomUUID();
  const record = { ...ref, collection: objectsOf(kind), id, state: configurationOf, detail: originOf(change) };
  await updateConfiguration(services, by, record, (current) => {
    checkExpectation(`${kind} ${id}`, expect, current);
    return {
      object,
      uid: current?.uid ?? uid,
      createdAt: current?.createdAt ?? now(),
      edition: (current?.edition ?? 0) + (jsonEqual(current?.object, object) ? 0 : 1),
      revision,
      source: from ?? current?.source,
      secretFields: withSecretFields(current, secretFields),
      ...authorshipAfter(change, object, current),
    };
  });
  // Applications that follow the catalog take up a new author as they do new content.
  if (!unchanged || !hasSameAuthor)
    await store.records.update(CATALOG, "edition", (catalog) => ({ edition: (catalog?.edition ?? 0) + 1 }));
  if (unchanged) return "unchanged";
  if (existing && kind === "FreezeWindow") await wakeAllFrozen(services);
  return existing ? "updated" : "created";
}

/** What the audit log compares of a stored object. */
export function configurationOf({ object, author }: StoredObject): object {
  return { ...object, author: author?.subject };
}

/** What the audit log says of where a change came from. */
export function originOf(change: Change): string {
  const { by, via, from } = change;
  const others = causesOfChange(change).filter((name) => name !== by.subject);
  return [`via ${via}`, from && `commit ${from.commit}`, others.length > 0 && `caused by ${others.join(", ")}`]
    .filter(Boolean)
    .join(", ");
}

function authorshipAfter(change: Change, object: KubeObject, current: StoredObject | undefined): Authorship {
  const earlier = change.amends && current ? authorsOfObject(current.object, current) : [];
  const isEdited = !current || digestOf(current.object) !== digestOf(object);
  return {
    author: { ...together(change.by, earlier), causedBy: undefined },
    edits: isEdited ? withEdit(current?.edits, editOf(object, change)) : current.edits,
  };
}

/** Returns the revision's name. One that is stored already keeps its content, and gets a new author only with the same spec. */
async function storeRevision(
  store: Store,
  prefix: string,
  object: KubeObject,
  authorship: Authorship,
  known = declaredRevision(object),
): Promise<string> {
  const taken = known ? [] : await store.records.list(DEFINITION_REVISIONS, { prefix: `${prefix}@` });
  const numbers = taken.map(({ id }) => Number(/@v(\d+)$/.exec(id)?.[1] ?? 0));
  for (let number = Math.max(0, ...numbers) + 1; ; number++) {
    const name = known ?? `v${number}`;
    const kept = await store.records.update(DEFINITION_REVISIONS, `${prefix}@${name}`, (current) =>
      !current || jsonEqual(current.spec, object.spec) ? { ...(current ?? object), authorship } : undefined,
    );
    if (known || jsonEqual(kept?.value.spec, object.spec)) return name;
  }
}

/** Revisions that use a definition have their own copy, so nothing that is running changes. */
export async function removeObject(
  services: CoreServices,
  by: Identity,
  ref: OamRef & { kind: CatalogKind },
): Promise<void> {
  const { store } = services;
  const { kind, namespace, name } = ref;
  const id = idOf(ref);
  if (!(await store.records.get(objectsOf(kind), id))) throw new NotFoundError(`${kind} ${id} does not exist`);
  for (const revision of await store.records.list(DEFINITION_REVISIONS, { prefix: `${kind}/${id}@` })) {
    await store.records.update(DEFINITION_REVISIONS, revision.id, () => REMOVE);
  }
  const record = { kind, namespace, name, collection: objectsOf(kind), id, state: configurationOf };
  await updateConfiguration(services, by, record, () => REMOVE);
  if (kind === "FreezeWindow") await wakeAllFrozen(services);
}
