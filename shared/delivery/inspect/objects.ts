import pLimit from "p-limit";
import { authorize, canReach, type Identity } from "../../auth/identity.ts";
import { declaredSecrets } from "../../model/declared-secrets.ts";
import type { CatalogKind, OamRef } from "../../model/kinds.ts";
import { idOf, isRunnableKind, isSystemKind, type OamKind } from "../../model/kinds.ts";
import { type KubeObject, SYSTEM_NAMESPACE } from "../../model/object.ts";
import type { SecretEntry } from "../../model/secrets.ts";
import { matchesLabels } from "../../model/selector.ts";
import { HEADS } from "../state/head.ts";
import { secretsOfObject } from "../state/secrets.ts";
import type { CoreServices } from "../state/services.ts";
import { objectsOf, tableLayer } from "../state/stored-objects.ts";
import { shown } from "./shown.ts";
import { viewOf, viewOfStored } from "./view.ts";

export interface ListRequest {
  kind: OamKind;
  /** Every namespace in the caller's reach when left out. */
  namespace?: string;
  labelSelector?: string;
  after?: string;
  limit?: number;
  reveal?: boolean;
}

/** Definitions and rules in vela-system serve every namespace, so everyone may read them. */
function authorizeRead(by: Identity, kind: OamKind, namespace: string): void {
  if (!isShared(kind, namespace)) authorize(by, "viewer", namespace);
}

export function isShared(kind: OamKind, namespace: string): boolean {
  return isSystemKind(kind) && namespace === SYSTEM_NAMESPACE;
}

export async function readObject(
  { store }: CoreServices,
  by: Identity,
  ref: OamRef,
  reveal = false,
): Promise<KubeObject | undefined> {
  authorizeRead(by, ref.kind, ref.namespace);
  if (isRunnableKind(ref.kind)) {
    const head = await store.records.get(HEADS[ref.kind], idOf(ref));
    return head && viewOf(store, head, { reveal });
  }
  const stored = await store.records.get(objectsOf(ref.kind), idOf(ref));
  return stored && viewOfStored(stored, { reveal });
}

/** What a dry run would have stored. A patch carries the stored secrets along, so those are masked as well. */
export async function viewOfDraft(
  services: CoreServices,
  by: Identity,
  draft: OamRef & { object: KubeObject },
  found: readonly SecretEntry[] = [],
): Promise<KubeObject> {
  const current = await readObject(services, by, draft);
  const { uid, resourceVersion, creationTimestamp, generation } = current?.metadata ?? { name: draft.name };
  const metadata = { ...draft.object.metadata, uid, resourceVersion, creationTimestamp, generation };
  const secrets = [...found, ...declaredSecrets(draft.object), ...(await secretsOfObject(services.store, draft))];
  return shown({ ...draft.object, metadata, status: current?.status }, secrets);
}

/** A definition or Component as it was at one revision. The caller has been allowed to read the object. */
export async function viewOfRevision({ store }: CoreServices, kind: CatalogKind, id: string, revision: string) {
  const object = await tableLayer(store).getRevision(kind, id, revision);
  return object && shown(object, declaredSecrets(object));
}

/** One page. `next` is the `after` of the next, and a page can be short without being the last. */
export async function listObjects({ store }: CoreServices, by: Identity, request: ListRequest) {
  const { kind, namespace, labelSelector = "", after, limit, reveal } = request;
  if (namespace !== undefined) authorizeRead(by, kind, namespace);
  const matches = matchesLabels(labelSelector);
  const options = { prefix: namespace && `${namespace}/`, after, limit };
  const page = isRunnableKind(kind)
    ? (await store.records.list(HEADS[kind], options)).map(({ id, value }) => ({
        id,
        view: () => viewOf(store, value, { reveal }),
      }))
    : (await store.records.list(objectsOf(kind), options)).map(({ id, value }) => ({
        id,
        view: async () => viewOfStored(value, { reveal }),
      }));
  const visible = page.filter(({ id }) => {
    const [home = ""] = id.split("/");
    return canReach(by, home) || isShared(kind, home);
  });
  const items = await pLimit(32).map(visible, ({ view }) => view());
  return {
    items: items.filter(({ metadata }) => matches(metadata.labels)),
    next: page.length === limit ? page.at(-1)?.id : undefined,
  };
}
