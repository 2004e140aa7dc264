import pLimit from "p-limit";
import { authorize, canReach, type Identity } from "../../auth/identity.ts";
import { toJsonObject } from "../../model/json.ts";
import type { OamRef } from "../../model/kinds.ts";
import { idOf, isRunnableKind, isSystemKind, type OamKind } from "../../model/kinds.ts";
import { type KubeObject, SYSTEM_NAMESPACE } from "../../model/object.ts";
import { matchesLabels } from "../../model/selector.ts";
import { HEADS } from "../state/head.ts";
import type { CoreServices } from "../state/services.ts";
import type { StoredObject } from "../state/stored-object.ts";
import { objectsOf } from "../state/stored-objects.ts";
import { isTriggerRecord } from "../state/trigger-record.ts";
import { triggerServiceStatus } from "./trigger-status.ts";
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

function viewWithStatus(stored: StoredObject, reveal?: boolean): KubeObject {
  const view = viewOfStored(stored, { reveal });
  return isTriggerRecord(stored) ? { ...view, status: toJsonObject(triggerServiceStatus(stored)) } : view;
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
  return stored && viewWithStatus(stored, reveal);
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
        view: async () => viewWithStatus(value, reveal),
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
