import pLimit from "p-limit";
import { declaredSecrets } from "../../model/declared-secrets.ts";
import { namesSetting, propertiesIn, secretProperties } from "../../model/folded-secrets.ts";
import { type CatalogKind, idOf, isRunnableKind, livesInTable, type OamKind, type OamRef } from "../../model/kinds.ts";
import type { KubeObject } from "../../model/object.ts";
import type { Snapshot } from "../../model/revision.ts";
import type { SecretEntry } from "../../model/secrets.ts";
import type { Store } from "../../store/store.ts";
import { HEADS, type Head, type Submitted } from "./head.ts";
import type { StoredObject } from "./stored-object.ts";
import { objectsOf } from "./stored-objects.ts";

// What is known to be secret about each thing in the table. Nothing here evaluates a template.

const PARALLEL_READS = 16;

/** An earlier version recorded fewer secrets than the object declares. */
export function secretsOfSubmitted({ object, secrets }: Submitted): SecretEntry[] {
  return [...secrets, ...declaredSecrets(object)];
}

/** Those that the head's present run has rendered, read or sent. */
export async function secretsMet({ blobs }: Store, { uid, secrets }: Head): Promise<SecretEntry[]> {
  return secrets ? blobs.unpack(uid, secrets) : [];
}

/** What was submitted for each revision that is kept, and since. */
async function submissionsOf({ blobs }: Store, head: Head): Promise<Submitted[]> {
  const ids = new Set([head.submitted, ...head.revisions.map(({ submitted }) => submitted)]);
  return Promise.all([...ids].map((id) => blobs.get(head.uid, id)));
}

/** All that a log or a diff could quote: what is live may be from any revision. */
export async function secretsOfHead(store: Store, head: Head): Promise<SecretEntry[]> {
  const [submissions, met] = await Promise.all([submissionsOf(store, head), secretsMet(store, head)]);
  return [...submissions.flatMap(secretsOfSubmitted), ...met];
}

/** Those that an earlier version did not record, and so left in the text that it stored. */
export async function unrecordedSecrets(store: Store, head: Head): Promise<SecretEntry[]> {
  return (await submissionsOf(store, head)).flatMap(({ object, secrets }) => {
    const recorded = new Set(secrets.map(([, value]) => value));
    return declaredSecrets(object).filter(([, value]) => !recorded.has(value));
  });
}

/**
 * Those to hide in a submitted object. A preview stops where a step first reads or sends, so a run can find more
 * among the steps' properties. The rest of what it has met is other people's, and may be any ordinary word.
 */
export async function secretsOfSpec(store: Store, head: Head, submitted: Submitted): Promise<SecretEntry[]> {
  const ofSteps = propertiesIn(submitted.object).filter(
    ({ field, key }) => field.includes(".steps.") && !namesSetting(key),
  );
  const late = ofSteps.length > 0 ? secretProperties(ofSteps, await secretsMet(store, head)) : [];
  return [...secretsOfSubmitted(submitted), ...late.map(({ key, value }): SecretEntry => [key, value])];
}

export function secretsOfStored({ object, secretFields = [] }: StoredObject): SecretEntry[] {
  const fields = new Set(secretFields);
  const noted = fields.size > 0 ? propertiesIn(object).filter(({ field }) => fields.has(field)) : [];
  return [...declaredSecrets(object), ...noted.map(({ key, value }): SecretEntry => [key, value])];
}

/** Those to hide in the object of that name, if there is one. */
export async function secretsOfObject(store: Store, ref: OamRef): Promise<SecretEntry[]> {
  if (isRunnableKind(ref.kind)) {
    const head = await store.records.get(HEADS[ref.kind], idOf(ref));
    return head ? secretsOfSpec(store, head, await store.blobs.get(head.uid, head.submitted)) : [];
  }
  const stored = await store.records.get(objectsOf(ref.kind), idOf(ref));
  return stored ? secretsOfStored(stored) : [];
}

/** Of the objects among these that live in the table. Someone else may have edited them. */
export async function secretsOfChildren(store: Store, objects: readonly KubeObject[]): Promise<SecretEntry[]> {
  const found = await pLimit(PARALLEL_READS).map(objects.filter(livesInTable), ({ kind, metadata }) =>
    secretsOfObject(store, { kind: kind as OamKind, namespace: metadata.namespace ?? "", name: metadata.name }),
  );
  return found.flat();
}

/** The fields of a Workflow, Policy or TriggerService that hold one of the secrets, and whose form does not show it. */
export function secretFieldsOf(object: object, secrets: readonly SecretEntry[]): string[] {
  if (secrets.length === 0) return [];
  const holding = secretProperties(propertiesIn(object), secrets);
  const declared = new Set(secretProperties(holding, declaredSecrets(object)));
  return [...new Set(holding.filter((property) => !declared.has(property)).map(({ field }) => field))];
}

/** A field stays secret, so that a new password is hidden from the moment that it is written. */
export function withSecretFields(current: StoredObject | undefined, fields: readonly string[] = []) {
  const all = [...new Set([...(current?.secretFields ?? []), ...fields])];
  return all.length > 0 ? all : undefined;
}

/** Adds to a stored object's `secretFields`. It is no edit: the object's version stays. */
export async function noteSecretFields(store: Store, kind: CatalogKind, id: string, fields: readonly string[] = []) {
  if (fields.length === 0) return;
  await store.records.update(objectsOf(kind), id, (current) => {
    const secretFields = withSecretFields(current, fields);
    return current && secretFields?.length !== current.secretFields?.length ? { ...current, secretFields } : undefined;
  });
}

/** What an override does with a value shows only once an Application uses it, so that tells its Policies and Workflow. */
export async function noteSecretsOfReferences(store: Store, snapshot: Snapshot, secrets: readonly SecretEntry[]) {
  const { application, policies, workflow } = snapshot;
  const { metadata, spec } = application;
  const own = new Set(propertiesIn(application).map(({ value }) => value));
  const borrowed = secrets.filter(([, value]) => !own.has(value));
  const note = (kind: CatalogKind, name: string, object: object) =>
    noteSecretFields(store, kind, idOf({ namespace: metadata.namespace, name }), secretFieldsOf(object, borrowed));
  for (const policy of policies.slice(spec.policies?.length ?? 0)) await note("Policy", policy.name, policy);
  if (spec.workflow?.ref) await note("Workflow", spec.workflow.ref, workflow);
}
