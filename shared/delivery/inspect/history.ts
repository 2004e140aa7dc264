import { authorize, canReach, type Identity } from "../../auth/identity.ts";
import { timestamp } from "../../model/clock.ts";
import { ConflictError } from "../../model/errors.ts";
import { idOf, isRunnableKind, RUNNABLE_KINDS } from "../../model/kinds.ts";
import { Redactor } from "../../model/secrets.ts";
import { maskTemplate } from "../../model/template-secrets.ts";
import { requireStep } from "../../workflow/commands.ts";
import { allSteps } from "../../workflow/run.ts";
import { AUDIT, auditKey } from "../state/audit.ts";
import { HEADS, type Head, type HeadRef, type RevisionEntry, requireHead, revisionName } from "../state/head.ts";
import { requireRevision } from "../state/revisions.ts";
import { secretsOfHead, secretsOfSpec } from "../state/secrets.ts";
import type { CoreServices } from "../state/services.ts";
import { shown } from "./shown.ts";

async function readableHead(services: CoreServices, by: Identity, ref: HeadRef): Promise<Head> {
  authorize(by, "viewer", ref.namespace);
  return requireHead(services, ref);
}

function describeRevision(
  head: Head,
  { number, hash, createdAt, by, causedBy, from, publishVersion, result }: RevisionEntry,
) {
  const name = revisionName(head, number);
  return {
    name,
    revision: number,
    hash,
    publishVersion,
    createdAt: timestamp(createdAt),
    by,
    causedBy: causedBy ?? [by],
    commit: from?.commit,
    result,
    current: number === head.run.revision,
  };
}
export type RevisionView = ReturnType<typeof describeRevision>;

export async function listRevisions(services: CoreServices, by: Identity, ref: HeadRef): Promise<RevisionView[]> {
  const head = await readableHead(services, by, ref);
  return head.revisions.map((entry) => describeRevision(head, entry));
}

/** A revision with the Application as it was submitted, masked, and the definitions that it froze. */
export async function readRevision(services: CoreServices, by: Identity, ref: HeadRef, number: number) {
  const head = await readableHead(services, by, ref);
  const entry = requireRevision(head, number);
  const { blobs } = services.store;
  const [submitted, { definitions, files }] = await Promise.all([
    blobs.get(head.uid, entry.submitted),
    blobs.get(head.uid, entry.blob),
  ]);
  const secrets = await secretsOfSpec(services.store, head, submitted);
  const redactor = new Redactor(secrets);
  const templates = Object.entries(definitions).map(
    ([key, { template }]) => [key, maskTemplate(template, redactor)] as const,
  );
  return {
    ...describeRevision(head, entry),
    application: shown(submitted.object, secrets),
    definitions: Object.fromEntries(templates),
    files: files && Object.values(files).map(({ title, version, digest }) => ({ source: title, version, digest })),
  };
}

/** What the steps of the present run have logged: all of them, or one step or group. */
export async function stepLogs(services: CoreServices, by: Identity, ref: HeadRef, name?: string) {
  const head = await readableHead(services, by, ref);
  const { uid, run } = head;
  // A line was masked when it was written, but a later step may have found more secrets.
  const redactor = new Redactor(await secretsOfHead(services.store, head));
  const steps = allSteps(name === undefined ? run : { steps: [requireStep(run, name)] });
  return Promise.all(
    steps.map(async (step) => ({
      step: step.name,
      lines: step.log ? redactor.data(await services.store.blobs.unpack(uid, step.log)) : [],
    })),
  );
}

/** A step's evaluated value. It can hold whatever the step read, so viewers do not get it. */
export async function stepDebug(services: CoreServices, by: Identity, ref: HeadRef, name: string) {
  authorize(by, "developer", ref.namespace);
  const { store } = services;
  const head = await requireHead(services, ref);
  const { debug } = requireStep(head.run, name);
  if (debug) return new Redactor(await secretsOfHead(store, head)).data(await store.blobs.unpack(head.uid, debug));
  const how =
    ref.kind === "Application" ? "a policy of type debug" : 'the annotation workflowrun.oam.dev/debug: "true"';
  throw new ConflictError(`no value is kept for step ${name}; values are kept for steps that have run under ${how}`);
}

/** The events of runs, oldest first. For one Application, this includes what the worker has yet to copy to the log. */
export async function auditTrail(
  { store }: CoreServices,
  by: Identity,
  { namespace, name }: { namespace?: string; name?: string },
) {
  if (namespace) authorize(by, "viewer", namespace);
  const id = namespace && name ? idOf({ namespace, name }) : undefined;
  const heads = id ? await Promise.all(RUNNABLE_KINDS.map((kind) => store.records.get(HEADS[kind], id))) : [];
  const stored = await store.records.list(AUDIT, { prefix: namespace && `${id ?? namespace}/` });
  const events = [...stored.map(({ value }) => value), ...heads.flatMap((head) => head?.outbox ?? [])];
  const unique = [...new Map(events.map((event) => [auditKey(event), event])).values()];
  return oldestFirst(unique.filter((event) => isRunnableKind(event.kind) && canReach(by, event.namespace)));
}
export type AuditView = Awaited<ReturnType<typeof auditTrail>>[number];

type Timed<Event> = Event extends unknown ? Omit<Event, "id" | "at"> & { time: string } : never;

export function oldestFirst<Event extends { id: string; at: number }>(events: Event[]): Timed<Event>[] {
  return events
    .sort((left, right) => left.at - right.at || left.id.localeCompare(right.id))
    .map(({ id: _id, at, ...event }) => ({ time: timestamp(at), ...event }) as Timed<Event>);
}
