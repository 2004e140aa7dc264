import { randomBytes, randomUUID } from "node:crypto";
import { isJsonObject, type Json, jsonEqual } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { ApiError, badRequest, conflict, detailsOf, invalid, notFound } from "./api-error.ts";
import { quotaRefusal } from "./controllers/quotas.ts";
import { withClusterIp, withDefaults, withoutNulls } from "./defaults.ts";
import { finishDeletion } from "./deletion.ts";
import { requireUnallocated } from "./exclusions.ts";
import { mapAt, textAt, timestamp } from "./fields.ts";
import { apiVersionOf, builtInName, hasGeneration, type Kind, NAMESPACE, qualified } from "./kinds.ts";
import { applyConfig, recordUpdate } from "./managed-fields.ts";
import { settledStatus } from "./readiness.ts";
import type { State } from "./state.ts";
import { SANDBOX_MANAGER, withStatusHeld, withStatusReleased } from "./status-owner.ts";
import { findLive, keyFor, requireLive, type Target } from "./target.ts";
import { validate } from "./validation.ts";

export interface WriteOptions {
  manager: string;
  dryRun: boolean;
}

export function create(state: State, collection: Target, body: Json, options: WriteOptions): KubeObject {
  const { kind } = collection;
  const prefix = textAt(body, "metadata", "generateName");
  const name = textAt(body, "metadata", "name") || (prefix && prefix + randomBytes(3).toString("hex").slice(1));
  if (!name) throw invalid(kind, "", [{ field: "metadata.name", message: "Required value" }]);
  const target = { ...collection, name };
  const object = parseObject(target, body);
  if (object.metadata.resourceVersion) throw badRequest("an object to create cannot have a resourceVersion");
  const next = withDefaults(kind, writablePart(target, undefined, object));
  if (findLive(state, target)) {
    // As on a real server, an object is validated before its name is found to be taken.
    commit(state, target, undefined, next, { ...options, dryRun: true });
    throw new ApiError(409, "AlreadyExists", `${qualified(kind)} "${name}" already exists`, detailsOf(kind, name));
  }
  return commit(state, target, undefined, recordUpdate(kind, undefined, next, options), options);
}

export function replace(state: State, target: Target, body: Json, options: WriteOptions): KubeObject {
  const { kind, subresource } = target;
  const object = parseObject(target, body);
  const live = requireLive(state, target);
  checkPreconditions(target, live, object.metadata);
  const next = withDefaults(kind, writablePart(target, live, object));
  return commit(state, target, live, recordUpdate(kind, live, next, { ...options, subresource }), options);
}

export function apply(
  state: State,
  target: Target,
  body: Json,
  options: WriteOptions & { force: boolean },
): KubeObject {
  const { kind, name, subresource } = target;
  if (!textAt(body, "apiVersion") || !textAt(body, "kind")) throw badRequest("an apply needs apiVersion and kind");
  const { status, ...object } = parseObject(target, body);
  if (object.metadata.managedFields) throw badRequest("an apply cannot set metadata.managedFields");
  const live = subresource ? requireLive(state, target) : findLive(state, target);
  if (live) checkPreconditions(target, live, object.metadata);
  else if (object.metadata.uid) throw conflict(kind, name, `no object has the uid ${object.metadata.uid}`);

  const config = subresource
    ? { apiVersion: object.apiVersion, kind: object.kind, metadata: { name }, status }
    : { ...object, status: kind.subresources.includes("status") ? undefined : status };
  const next = applyConfig(kind, live, config, { ...options, subresource }, options.force);
  return commit(state, target, live, withDefaults(kind, next), options);
}

export function checkPreconditions(
  { kind, name }: Target,
  live: KubeObject,
  expected: { uid?: Json; resourceVersion?: Json },
): void {
  for (const field of ["uid", "resourceVersion"] as const) {
    if (!expected[field] || expected[field] === live.metadata[field]) continue;
    throw conflict(kind, name, `its ${field} is ${live.metadata[field]}, not ${expected[field]}; read it again`);
  }
}

function parseObject({ kind, namespace, name }: Target, body: Json): KubeObject {
  if (!isJsonObject(body)) throw badRequest("the body must be an object");
  const object = withoutNulls(kind, body);
  const metadata = mapAt(object, "metadata");
  const apiVersion = apiVersionOf(kind);
  const mustMatch = (field: string, given: Json | undefined, inPath: string) => {
    if (given && inPath && given !== inPath) throw badRequest(`${field} is "${given}", but the path says "${inPath}"`);
  };
  mustMatch("apiVersion", object.apiVersion, apiVersion);
  mustMatch("kind", object.kind, kind.kind);
  mustMatch("metadata.name", metadata.name, name);
  mustMatch("metadata.namespace", metadata.namespace, namespace);
  return { ...object, apiVersion, kind: kind.kind, metadata: { ...metadata, name, namespace: namespace || undefined } };
}

/** Where a kind has a status subresource, that writes nothing else, and nothing else writes the status. */
function writablePart({ kind, subresource }: Target, live: KubeObject | undefined, object: KubeObject): KubeObject {
  if (live && subresource === "status") return { ...live, status: object.status };
  return kind.subresources.includes("status") ? { ...object, status: live?.status } : object;
}

function commit(
  state: State,
  target: Target,
  live: KubeObject | undefined,
  written: KubeObject,
  { dryRun, manager }: WriteOptions,
): KubeObject {
  const { kind } = target;
  if (!live && kind.namespaced) requireOpenNamespace(state, target);
  if (builtInName(kind) === "Service") requireUnallocated(state, kind, written, live);
  let next = builtInName(kind) === "Service" ? withClusterIp(written, live, state.version) : written;
  validate(kind, next, live);
  const refusal = !live && builtInName(kind) === "Pod" && quotaRefusal(state, next);
  if (refusal) throw new ApiError(403, "Forbidden", refusal, detailsOf(kind, target.name));

  const specChanged = !live || !jsonEqual(specOf(kind, live), specOf(kind, next));
  const generation = Number(live?.metadata.generation ?? 0) + Number(specChanged);
  const metadata = {
    ...next.metadata,
    uid: live?.metadata.uid ?? randomUUID(),
    resourceVersion: live?.metadata.resourceVersion,
    generation: hasGeneration(kind) ? generation : undefined,
    creationTimestamp: live?.metadata.creationTimestamp ?? timestamp(state.now()),
    deletionTimestamp: live?.metadata.deletionTimestamp,
    deletionGracePeriodSeconds: live?.metadata.deletionGracePeriodSeconds,
  };
  next = { ...next, metadata };
  if (live && jsonEqual(withoutTimes(live), withoutTimes(next))) return live;
  if (dryRun) return next;

  if (!kind.custom && specChanged) next = withStatusReleased(next);
  if (!kind.custom && target.subresource === "status") next = withStatusHeld(next, manager);
  const status = specChanged && !kind.custom ? settledStatus(next) : undefined;
  if (status) next = recordUpdate(kind, next, { ...next, status }, { manager: SANDBOX_MANAGER, subresource: "status" });
  const stored = state.put(keyFor(target), next);
  finishDeletion(state, keyFor(target));
  return stored;
}

function requireOpenNamespace(state: State, { kind, namespace, name }: Target): void {
  const found = findLive(state, { kind: NAMESPACE, namespace: "", name: namespace });
  if (!found) throw notFound(NAMESPACE, namespace);
  if (!found.metadata.deletionTimestamp) return;
  const message = `namespace ${namespace} is being terminated`;
  const details = { ...detailsOf(kind, name), causes: [{ reason: "NamespaceTerminating", message }] };
  throw new ApiError(403, "Forbidden", `${qualified(kind)} "${name}" is forbidden: ${message}`, details);
}

function specOf(kind: Kind, object: KubeObject): Json {
  return { ...object, metadata: undefined, status: kind.subresources.includes("status") ? undefined : object.status };
}

// Defaults can undo what an apply changed, which leaves only its entry's time different.
function withoutTimes(object: KubeObject): Json {
  const { managedFields } = object.metadata;
  const entries = Array.isArray(managedFields) ? managedFields.map((entry) => ({ ...mapAt(entry), time: "" })) : [];
  return { ...object, metadata: { ...object.metadata, managedFields: entries } };
}
