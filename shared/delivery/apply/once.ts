import { Fields } from "../../health/fields.ts";
import { contentHash, isJsonObject, type JsonObject, toJsonObject, valueAt, withValueAt } from "../../model/json.ts";
import { groupOf, type KubeObject, type ObjectRef } from "../../model/object.ts";
import type { Once } from "../state/standing.ts";

export const TTL = ["spec", "ttlSecondsAfterFinished"];
/** Long enough for a poll or a re-sync to see the end, and still a limit if Skysail never looks again. */
const HELD_TTL_SECONDS = 86_400;
const MAX_MESSAGE_CHARACTERS = 200;

export function isJob({ apiVersion, kind }: Pick<ObjectRef, "apiVersion" | "kind">): boolean {
  return kind === "Job" && groupOf(apiVersion) === "batch";
}

/** A Job, or a Pod that is not started again when it has finished. */
export function runsOnce(manifest: KubeObject): boolean {
  if (manifest.kind !== "Pod" || manifest.apiVersion !== "v1") return isJob(manifest);
  return ["Never", "OnFailure"].includes(new Fields(manifest).text("spec.restartPolicy"));
}

/** Stands for the work. Labels change with each revision, and the fields left out only steer a Job. */
export function workHash({ spec }: KubeObject): string {
  const steering = { ttlSecondsAfterFinished: undefined, suspend: undefined, parallelism: undefined };
  return contentHash(toJsonObject({ ...(isJsonObject(spec) && spec), ...steering })).slice(0, 12);
}

/** The record with what the live object adds to it. */
export function tracked(once: Once, live: KubeObject | undefined): Once {
  if (!live) return once;
  const { uid } = live.metadata;
  // Another UID is that of a start whose answer was lost, or of an object that someone has made again.
  const known = uid === once.uid ? once : { hash: once.next ?? once.hash, uid, ttl: once.ttl };
  return known.ended ? known : { ...known, ended: lastStatus(live) };
}

/** The record once a manifest has been applied, and `live` is the answer. */
export function started(once: Once | undefined, manifest: KubeObject, live: KubeObject): Once | undefined {
  if (!once) return undefined;
  const ttl = declaredTtl(manifest);
  const owed = isTtlHeld(live) && ttl !== HELD_TTL_SECONDS ? ttl : undefined;
  return { ...tracked(once, live), hash: workHash(manifest), next: undefined, ttl: owed };
}

/** Whether the object has been started, and so must not be created. */
export function hasStarted(once: Once | undefined): boolean {
  return once !== undefined && once.next === undefined && (once.hash ?? once.uid) !== undefined;
}

/**
 * Whether the live object makes way for another start: of the same work, which only a restart asks for, or after it
 * has ended and is due to be cleaned up. Any other may be at work or hold logs, and goes only if a policy says so.
 */
export function isSuperseded(once: Once | undefined, live: KubeObject): boolean {
  if (once?.next === undefined || once.uid !== live.metadata.uid) return false;
  return (once.hash ?? once.next) === once.next || (!!once.ended && isTtlHeld(live));
}

export function declaredTtl(manifest: KubeObject): number | undefined {
  const ttl = isJob(manifest) ? valueAt(manifest, TTL) : undefined;
  return typeof ttl === "number" ? ttl : undefined;
}

/** Keeps the cluster from cleaning a Job up before its end is on record. */
export function withTtlHeld(manifest: KubeObject): KubeObject {
  const ttl = declaredTtl(manifest);
  if (ttl === undefined || ttl < 0 || ttl >= HELD_TTL_SECONDS) return manifest;
  return withValueAt(manifest, TTL, HELD_TTL_SECONDS) as KubeObject;
}

export function isTtlHeld(live: KubeObject | undefined): boolean {
  return valueAt(live, TTL) === HELD_TTL_SECONDS;
}

/**
 * The live object, or what stands for one that has been cleaned up: its manifest with its last status. Health
 * policies and outputs are evaluated on that. It has no `resourceVersion`.
 */
export function liveOrRemembered(once: Once | undefined, manifest: KubeObject, live: KubeObject | undefined) {
  const isGone = !live || (live.metadata.deletionTimestamp && once?.ended);
  if (!isGone || !once || (once.hash ?? once.uid) === undefined) return live;
  return { ...manifest, metadata: { ...manifest.metadata, uid: once.uid }, status: once.ended ?? {} };
}

export function isRemembered({ metadata }: KubeObject): boolean {
  return metadata.resourceVersion === undefined;
}

export function hasFailed({ ended }: Once): boolean {
  return ended !== undefined && outcomeOf(new Fields({ status: ended })) === "failed";
}

function outcomeOf(object: Fields): "succeeded" | "failed" | undefined {
  const holding = object.list("status.conditions").filter((one) => one.flag("status"));
  const states = [object.text("status.phase"), ...holding.map((one) => one.text("type"))];
  if (states.includes("Failed") || states.includes("FailureTarget")) return "failed";
  // The count can be there a moment before the condition, and health policies go by it.
  const isCounted = object.count("status.succeeded") >= (object.number("spec.completions") ?? Infinity);
  return isCounted || states.includes("Complete") || states.includes("Succeeded") ? "succeeded" : undefined;
}

/** Only what tells the outcome, since it is kept in the head. A Pod's messages are its program's, and are left out. */
function lastStatus(live: KubeObject): JsonObject | undefined {
  const object = new Fields(live);
  if (!outcomeOf(object)) return undefined;
  const pick = (from: Fields, ...names: string[]) =>
    Object.fromEntries(names.map((name) => [name, from.at(name).value]));
  const status = object.at("status");
  if (!isJob(live)) return toJsonObject(pick(status, "phase", "reason"));
  const conditions = status
    .list("conditions")
    .filter((one) => one.flag("status") && /^(Complete|Failed|FailureTarget)$/.test(one.text("type")))
    .map((one) => ({
      ...pick(one, "type", "status", "reason"),
      message: one.text("type") === "Complete" ? undefined : one.text("message").slice(0, MAX_MESSAGE_CHARACTERS),
    }));
  return toJsonObject({ ...pick(status, "succeeded", "failed", "completionTime"), conditions });
}
