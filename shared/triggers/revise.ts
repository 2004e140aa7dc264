import { authorize } from "../auth/identity.ts";
import { ANNOTATION } from "../delivery/state/annotations.ts";
import { type Head, requireHead } from "../delivery/state/head.ts";
import { submit } from "../delivery/submit/admit.ts";
import { repeatRevision } from "../delivery/submit/repeat.ts";
import { contentHash, valueAt, withValueAt } from "../model/json.ts";
import { apiVersionOf, idOf } from "../model/kinds.ts";
import type { KubeObject } from "../model/object.ts";
import { InvalidInputError } from "../model/problem.ts";
import type { ActionScope } from "./action-scope.ts";

/** The last event that gave an Application a new publishVersion. */
const EVENT_ANNOTATION = "skysail.dev/trigger-event";

/** Room for what other triggers change between two attempts at one event. */
const CHANGES_REMEMBERED = 20;

interface Target {
  namespace: string;
  name: string;
}

/**
 * Makes a new revision, whose run reads referred objects afresh. As in kube-trigger, a numeric publishVersion goes up
 * by one. But adding one would pin the Application, and one from Git is Git's to count, so there the revision in
 * force is repeated under a new number, and the object stays as it was submitted.
 */
export async function bumpRevision(scope: ActionScope, target: Target): Promise<void> {
  const { head, object } = await open(scope, target);
  const change = changeOf(scope, "bump");
  if (head.triggered?.includes(change)) return;
  const next = nextPublishVersion(head, object);
  if (next === undefined) return repeat(scope, head, change);
  if (object.metadata.annotations?.[EVENT_ANNOTATION] === scope.eventId) return;
  return resubmit(scope, head, published(scope, object, next), change);
}

export async function setImage(scope: ActionScope, request: Target & { component: string; image: string }) {
  const { head, object } = await open(scope, request);
  const change = changeOf(scope, "image", request.component, request.image);
  if (head.triggered?.includes(change)) return;
  const components = [valueAt(object, ["spec", "components"])].flat();
  const index = components.findIndex((component) => valueAt(component, ["name"]) === request.component);
  const path = ["spec", "components", index, "properties", "image"];
  if (typeof valueAt(object, path) !== "string")
    throw new InvalidInputError(
      `Application ${idOf(head)} has no component ${request.component} with an image property`,
    );
  if (valueAt(object, path) === request.image) return;
  const edited = withValueAt(object, path, request.image) as KubeObject;
  const pinned = object.metadata.annotations?.[ANNOTATION.publishVersion];
  if (!pinned) return resubmit(scope, head, edited, change);
  // A pinned Application takes no edit without a new version, and this one must not be one that Git will use.
  const own = `${pinned.replace(/\+[0-9a-f]{8}$/, "")}+${scope.eventId.slice(0, 8)}`;
  return resubmit(scope, head, published(scope, edited, nextPublishVersion(head, object) ?? own), change);
}

function changeOf({ eventId }: ActionScope, ...what: string[]): string {
  return contentHash([eventId, ...what]).slice(0, 12);
}

/** On the head, since a submission or rollback before the next attempt replaces the object, and revisions are dropped. */
function remember(head: Head, change: string): void {
  head.triggered = [...(head.triggered ?? []), change].slice(-CHANGES_REMEMBERED);
}

async function open({ services, by, clusters }: ActionScope, { namespace, name }: Target) {
  const ref = { kind: "Application", namespace, name } as const;
  authorize(by, "developer", namespace);
  // This read is refused where the TriggerService's namespace has a limit and the Application is in another.
  await clusters.open("").get({ ...ref, apiVersion: apiVersionOf(ref.kind) });
  const head = await requireHead(services, ref);
  return { head, object: (await services.store.blobs.get(head.uid, head.submitted)).object };
}

function nextPublishVersion({ source }: Head, { metadata }: KubeObject): string | undefined {
  const version = metadata.annotations?.[ANNOTATION.publishVersion] ?? "";
  return !source && /^\d+$/.test(version) ? String(BigInt(version) + 1n) : undefined;
}

function published({ eventId }: ActionScope, object: KubeObject, version: string): KubeObject {
  const annotations = {
    ...object.metadata.annotations,
    [ANNOTATION.publishVersion]: version,
    [EVENT_ANNOTATION]: eventId,
  };
  return { ...object, metadata: { ...object.metadata, annotations } };
}

async function resubmit(
  { services, by, checkpoint }: ActionScope,
  seen: Head,
  object: KubeObject,
  change: string,
): Promise<void> {
  await checkpoint();
  await submit(services, object, {
    by,
    via: "trigger",
    amends: true,
    expect: { resourceVersion: String(seen.edition) },
    begin(head) {
      remember(head, change);
      // The next push undoes an edit by hand. A trigger's edit is to stay until the file itself changes.
      if (head.source) head.source.content = seen.source?.content;
    },
  });
}

async function repeat({ services, by, record, trigger, checkpoint }: ActionScope, seen: Head, change: string) {
  const detail = `trigger ${idOf(record)}/${trigger.name}`;
  await checkpoint();
  await repeatRevision(services, seen, { by, via: "trigger", detail, begin: (head) => remember(head, change) });
}
