import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { asApplied } from "../../cluster/manifest.ts";
import { isJsonObject, type Json, jsonEqual, parsePath, valueAt } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { describeRef, type KubeObject, SYSTEM_NAMESPACE } from "../../model/object.ts";
import { InvalidInputError } from "../../model/problem.ts";
import type { GuardedCluster } from "../access/guarded-cluster.ts";
import type { Handling } from "../state/handling.ts";
import type { Entry } from "../state/inventory.ts";
import { desiredState } from "./desired.ts";
import { checkReplacement, namingHolder } from "./exclusive-values.ts";
import { changedFields, contains, fieldsLeft, isOurs, managedFieldsOf } from "./fields.ts";
import { withFilledFields } from "./filled-fields.ts";
import { hasStarted, isSuperseded, isTtlHeld, withTtlHeld } from "./once.ts";
import { claim, OwnershipError, ownerLabels, ownerOf, SHARED_BY, sharersOf } from "./ownership.ts";
import type { Turn } from "./turn.ts";

const MAX_CONFLICTS = 5;
/** Patches go under another name than applies, so that they never change which fields an apply removes. */
export const PATCH_MANAGER = "skysail-patch";
/** A WorkflowRun applies under its own name, so that it never removes a field that an Application applied. */
export const WORKFLOW_RUN_MANAGER = "skysail-workflowrun";
const VOLUME_KINDS = new Set(["PersistentVolumeClaim", "PersistentVolume", "Namespace", "CustomResourceDefinition"]);

/** Thrown when the cluster needs time before the work can go on. */
export class NotReadyError extends Error {
  override name = "NotReadyError";
}

export interface WriteRequest {
  turn: Turn;
  cluster: GuardedCluster;
  entry: Entry;
  manifest: KubeObject;
  handling: Handling;
  siblings: readonly KubeObject[];
  live: KubeObject | undefined;
  occasion: "update" | "resync";
}

type Subject = Pick<WriteRequest, "turn" | "entry"> & { cluster: Cluster };

/** The precondition under which what was decided about a live object still holds. */
export function unchanged({ metadata: { uid = "", resourceVersion = "" } }: KubeObject) {
  return { uid, resourceVersion };
}

/** Runs a read-decide-write again, on a fresh read, each time that someone else wrote in between. */
export async function untilUncontended<T>(
  { turn, cluster, entry }: Subject,
  first: KubeObject | undefined,
  attempt: (live: KubeObject | undefined) => Promise<T>,
): Promise<T> {
  for (let conflicts = 0, live = first; ; conflicts++) {
    try {
      return await attempt(live);
    } catch (error) {
      if (!(error instanceof ClusterError) || error.failure !== "conflict" || conflicts === MAX_CONFLICTS) throw error;
    }
    live = await cluster.get(entry.ref);
    // That someone may be the worker that has taken over from this one, with a newer revision.
    await turn.lease.refresh();
  }
}

/** Brings one object to its manifest, as far as ownership and the policies allow, and returns it live. */
export function writeObject(request: WriteRequest): Promise<KubeObject> {
  const cluster = request.cluster.forManifest(withOverride(request.manifest, request.entry.override));
  const write = (live: KubeObject | undefined) => writeOnce({ ...request, cluster, live });
  return untilUncontended(request, request.live, write).catch((error) => namingHolder(request, error));
}

export function withOverride(manifest: KubeObject, override: Entry["override"]): KubeObject {
  if (!override) return manifest;
  return { ...manifest, spec: { ...(isJsonObject(manifest.spec) && manifest.spec), ...override.spec } };
}

/** The manifest as it would be applied now, or undefined if the live object is to stay as it is. */
export function intendedState({ turn, cluster, entry, manifest, handling, siblings, live, occasion }: WriteRequest) {
  const keep = (occasion === "update" ? handling.keepOnUpdate : handling.keepOnResync) ?? [];
  if (live && keep.includes("*") && (occasion === "resync" || ownerOf(live) === idOf(turn.head))) return undefined;
  const shared = handling.shared ?? false;
  const holdsTtl = occasion === "update" ? entry.once?.ttl !== undefined : isTtlHeld(live);
  return desiredState(withOverride(holdsTtl ? withTtlHeld(manifest) : manifest, entry.override), {
    application: turn.head,
    cluster,
    live,
    shared,
    siblings,
    keep: keep.filter((path) => path !== "*"),
  });
}

async function writeOnce(request: WriteRequest): Promise<KubeObject> {
  const { turn, cluster, entry, handling, live, occasion } = request;
  if (handling.readOnly) {
    if (live) return live;
    throw new OwnershipError(`${describeRef(entry.ref)} in cluster ${cluster.name} is read-only, and does not exist`);
  }
  const right = live && claim(turn.head, cluster.name, live, handling, entry.uid);
  if (live && right !== "own") return right === "share" ? join(request, live) : live;
  const desired = await intendedState(request);
  if (!live && hasStarted(entry.once))
    throw new NotReadyError(`${describeRef(entry.ref)} in cluster ${cluster.name} has just been removed`);
  if (!live) return create(request, desired ?? request.manifest);
  if (!desired) return live;
  if (occasion === "update" && (isSuperseded(entry.once, live) || needsRecreating(desired, live, handling)))
    return recreate(request, live);
  const base = occasion === "update" && handling.replace ? await dropForeignFields(request, desired, live) : live;
  const applied = await cluster.apply(desired, { precondition: unchanged(base) });
  return managedFieldsOf(live).some(isOurs) ? applied : takeFields(request, applied);
}

async function create({ turn, cluster, entry, handling }: WriteRequest, desired: KubeObject): Promise<KubeObject> {
  // With the old UID on record, a crash after the create would leave an object that collection takes for a stranger's.
  if (entry.uid !== undefined) {
    entry.uid = undefined;
    await turn.saveInventory();
  }
  const apply = () => cluster.apply(desired, { precondition: "absent" });
  const { namespace: name } = entry.ref;
  // Addons count on the namespace that KubeVela's installation makes.
  const isForAddon = turn.head.namespace === SYSTEM_NAMESPACE && name === SYSTEM_NAMESPACE;
  if (!name || !(isForAddon || handling.createsNamespace)) return apply();
  // The namespace belongs to nobody, and so is never deleted.
  return apply().catch(async (error) => {
    if (!(error instanceof ClusterError) || error.failure !== "not-found") throw error;
    await cluster.apply({ apiVersion: "v1", kind: "Namespace", metadata: { name } });
    return apply();
  });
}

function join({ turn, cluster, entry }: WriteRequest, live: KubeObject): Promise<KubeObject> | KubeObject {
  const sharers = sharersOf(live);
  if (sharers.includes(idOf(turn.head))) return live;
  return patchSharing(cluster, entry, live, [...sharers, idOf(turn.head)], ownerOf(live));
}

/** Sets who shares and who owns an object, provided that nobody else has changed it. */
export function patchSharing(
  cluster: Cluster,
  { ref }: Entry,
  live: KubeObject,
  sharers: string[],
  owner: string | undefined,
) {
  const annotations = { [SHARED_BY]: sharers.length > 0 ? sharers.join(",") : null };
  const metadata = { ...unchanged(live), annotations, labels: ownerLabels(owner) };
  return cluster.patch(ref, "merge", { metadata }, { manager: PATCH_MANAGER });
}

function needsRecreating(desired: KubeObject, live: KubeObject, { recreateFields = [] }: Handling): boolean {
  return recreateFields.map(parsePath).some((path) => !contains(valueAt(live, path), valueAt(desired, path)));
}

/** Deletes nothing until the server has said that it would accept the replacement. */
async function recreate(request: WriteRequest, live: KubeObject): Promise<KubeObject> {
  const { turn, cluster, entry, handling } = request;
  const subject = `${describeRef(entry.ref)} in cluster ${cluster.name}`;
  if (VOLUME_KINDS.has(live.kind) && !handling.recreateVolumes) {
    throw new InvalidInputError(
      `recreating ${subject} would lose its data; set recreateVolumes in the rule to allow it`,
    );
  }
  const desired = (await intendedState({ ...request, live: undefined })) ?? request.manifest;
  await checkReplacement(cluster, desired, live);
  entry.uid = undefined;
  await turn.saveInventory();
  if ((await cluster.delete(entry.ref, unchanged(live))) === "terminating") {
    throw new NotReadyError(`${subject} is being deleted, to be created again`);
  }
  return create(request, desired);
}

/** For `op: replace`: an apply alone would leave the fields that others have added. */
async function dropForeignFields(subject: WriteRequest, declared: KubeObject, live: KubeObject) {
  const desired = withFilledFields(declared, asApplied(subject.manifest), live);
  const sections = new Set(changedFields(live, desired).map(({ path }) => String(path[0])));
  sections.delete("metadata");
  if (sections.size === 0) return live;
  const patch: Json = [
    { op: "replace", path: "/metadata/resourceVersion", value: unchanged(live).resourceVersion },
    ...[...sections].map((section) =>
      desired[section] === undefined
        ? { op: "remove", path: `/${section}` }
        : { op: "add", path: `/${section}`, value: desired[section] },
    ),
  ];
  return takeFields(subject, await subject.cluster.patch(subject.entry.ref, "json", patch, { manager: PATCH_MANAGER }));
}

/**
 * On adoption, takes the fields that we apply from their earlier managers, who would otherwise keep them alive
 * after we drop them. Fields that we do not apply stay on the object.
 */
async function takeFields(subject: Subject, applied: KubeObject) {
  const { cluster, entry } = subject;
  return untilUncontended(subject, applied, async (live = applied) => {
    const managers = managedFieldsOf(live);
    const ours = managers.find(isOurs)?.fieldsV1;
    const remaining = managers.flatMap((manager) => {
      if (isOurs(manager) || manager.subresource || !manager.fieldsV1) return [manager];
      const fieldsV1 = fieldsLeft(manager, ours);
      return fieldsV1 ? [{ ...manager, fieldsV1 }] : [];
    });
    if (!ours || jsonEqual(remaining, managers)) return live;
    return cluster.patch(
      entry.ref,
      "merge",
      { metadata: { ...unchanged(live), managedFields: remaining } },
      { manager: PATCH_MANAGER },
    );
  });
}
