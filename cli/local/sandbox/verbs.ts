import { type Json, type JsonObject, valueAt } from "../../../shared/model/json.ts";
import { mergePatch } from "../../../shared/model/merge-patch.ts";
import { DEFAULT_NAMESPACE, type KubeObject } from "../../../shared/model/object.ts";
import { ApiError, badRequest, detailsOf, unsupported } from "./api-error.ts";
import { logOf } from "./controllers/logs.ts";
import type { Controllers } from "./controllers/loop.ts";
import { atVersion } from "./defaults.ts";
import { deleteObject, orphanDependents } from "./deletion.ts";
import { mapAt, textAt } from "./fields.ts";
import { apiVersionOf, NAMESPACE, qualified } from "./kinds.ts";
import { patched } from "./patches.ts";
import { selectorMatcher } from "./selectors.ts";
import type { State } from "./state.ts";
import { findLive, keyFor, requireLive, type Target } from "./target.ts";
import { apply, checkPreconditions, create, replace, type WriteOptions } from "./write.ts";

const APPLY_PATCH = "application/apply-patch+yaml";

/** A sandbox without its socket. */
export interface Simulation {
  state: State;
  controllers: Controllers;
}

export interface SandboxRequest {
  method: string;
  query: URLSearchParams;
  contentType: string;
  userAgent: string;
  /** Null when there is none. */
  body: Json;
}

export interface Answer {
  code: number;
  /** A string is sent as plain text. */
  body: JsonObject | string;
}

/** Serves a request for objects. Whatever it changes is saved before it returns. */
export function serveTarget({ state, controllers }: Simulation, target: Target, request: SandboxRequest): Answer {
  const { method, query, userAgent, body } = request;
  const dryRun = query.has("dryRun") || valueAt(body, ["dryRun", 0]) === "All";
  const manager = query.get("fieldManager") || userAgent.split("/")[0] || "unknown";
  const serve = target.name ? serveObject : serveCollection;
  const act = () => serve(state, target, request, { manager, dryRun });
  controllers.catchUp();
  if (dryRun || method === "GET") return state.transact(act, dryRun);
  const answer = controllers.transact(act);
  // The answer shows what the controllers made of the write, so that a delivery here need not wait and ask again.
  const written = mapAt(answer.body);
  const settled =
    written.kind === target.kind.kind && findLive(state, { ...target, name: textAt(written, "metadata", "name") });
  return settled && settled.metadata.uid === mapAt(written, "metadata").uid ? { ...answer, body: settled } : answer;
}

function serveCollection(state: State, target: Target, request: SandboxRequest, options: WriteOptions): Answer {
  const { method, query, body } = request;
  if (["true", "1"].includes(query.get("watch") ?? "")) throw unsupported("watches");
  if (method === "GET") return { code: 200, body: list(state, target, query) };
  if (target.kind.namespaced && !target.namespace) throw unsupported(`${method} across namespaces`);
  if (method === "POST") return { code: 201, body: create(state, target, body, options) };
  if (method !== "DELETE") throw unsupported(`${method} on a collection`);
  for (const [key] of selected(state, target, query)) deleteObject(state, key);
  return { code: 200, body: success({}) };
}

function serveObject(state: State, target: Target, request: SandboxRequest, options: WriteOptions): Answer {
  const { method, query, contentType, body } = request;
  if (target.subresource === "scale") return { code: 200, body: serveScale(state, target, request, options) };
  if (target.subresource === "log") {
    if (method !== "GET") throw unsupported(`${method} on a log`);
    return { code: 200, body: logOf(requireLive(state, target), query, state.now()) };
  }
  if (method === "GET") return { code: 200, body: requireLive(state, target) };
  if (method === "PUT") return { code: 200, body: replace(state, target, body, options) };
  if (method === "DELETE" && !target.subresource) return { code: 200, body: remove(state, target, request) };
  if (method !== "PATCH") throw unsupported(`${method} on this path`);
  if (contentType !== APPLY_PATCH) {
    const next = patched(target.kind, requireLive(state, target), contentType, body);
    return { code: 200, body: replace(state, target, next, options) };
  }
  if (!query.get("fieldManager")) throw new ApiError(422, "Invalid", "an apply needs the parameter fieldManager");
  const code = findLive(state, target) ? 200 : 201;
  return { code, body: apply(state, target, body, { ...options, force: query.get("force") === "true" }) };
}

function selected(state: State, { kind, namespace }: Target, query: URLSearchParams): [string, KubeObject][] {
  const matches = selectorMatcher(query.get("labelSelector") ?? "", query.get("fieldSelector") ?? "");
  return state.entries(`${qualified(kind)}/${namespace && `${namespace}/`}`, matches);
}

function list(state: State, target: Target, query: URLSearchParams): JsonObject {
  const { kind } = target;
  const after = Buffer.from(query.get("continue") ?? "", "base64url").toString();
  if (query.get("continue") && !after.startsWith(`${qualified(kind)}/`))
    throw badRequest("the continue token is not valid");
  const remaining = selected(state, target, query).filter(([key]) => key > after);
  const limit = Number(query.get("limit"));
  const page = limit >= 1 ? remaining.slice(0, limit) : remaining;
  const [lastKey] = (page.length < remaining.length && page.at(-1)) || [];
  // Lists of built-in kinds leave the type out of their items.
  const untyped = kind.custom ? {} : { apiVersion: undefined, kind: undefined };
  return {
    kind: `${kind.kind}List`,
    apiVersion: apiVersionOf(kind),
    metadata: {
      resourceVersion: String(state.version),
      continue: lastKey && Buffer.from(lastKey).toString("base64url"),
    },
    items: page.map(([, object]) => ({ ...atVersion(kind, object), ...untyped })),
  };
}

function remove(state: State, target: Target, { query, body }: SandboxRequest): JsonObject {
  const { kind, name } = target;
  const live = requireLive(state, target);
  checkPreconditions(target, live, mapAt(body, "preconditions"));
  if (kind === NAMESPACE && name === DEFAULT_NAMESPACE) {
    throw new ApiError(403, "Forbidden", `namespace ${name} cannot be deleted`, detailsOf(kind, name));
  }
  const policy = textAt(body, "propagationPolicy") || query.get("propagationPolicy");
  if (policy === "Orphan") orphanDependents(state, live);
  const held = deleteObject(state, keyFor(target));
  return held ? atVersion(kind, held) : success({ ...detailsOf(kind, name), uid: live.metadata.uid });
}

function serveScale(state: State, target: Target, request: SandboxRequest, options: WriteOptions): JsonObject {
  const { method, contentType, body } = request;
  const live = requireLive(state, target);
  if (method === "GET") return scaleOf(live);
  if (method !== "PUT" && method !== "PATCH") throw unsupported(`${method} on a scale`);
  const whole = method === "PUT" || contentType === APPLY_PATCH;
  const scale = whole ? body : patched(target.kind, scaleOf(live), contentType, body);
  checkPreconditions(target, live, mapAt(scale, "metadata"));
  const next = mergePatch(live, { spec: { replicas: mapAt(scale, "spec").replicas ?? 0 } });
  return scaleOf(replace(state, target, next, options));
}

function scaleOf(workload: KubeObject): JsonObject {
  const { name, namespace, uid, resourceVersion, creationTimestamp } = workload.metadata;
  const labels = Object.entries(mapAt(workload, "spec", "selector", "matchLabels"));
  return {
    kind: "Scale",
    apiVersion: "autoscaling/v1",
    metadata: { name, namespace, uid, resourceVersion, creationTimestamp },
    spec: { replicas: mapAt(workload, "spec").replicas },
    status: {
      replicas: mapAt(workload, "status").replicas ?? 0,
      selector: labels.map((pair) => pair.join("=")).join(),
    },
  };
}

function success(details: JsonObject): JsonObject {
  return { kind: "Status", apiVersion: "v1", metadata: {}, status: "Success", details };
}
