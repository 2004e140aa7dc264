import type { Json, JsonObject } from "../model/json.ts";
import type { KubeObject, ObjectRef } from "../model/object.ts";

export const FIELD_MANAGER = "skysail";

export interface ClusterVersion {
  major: string;
  minor: number;
  gitVersion: string;
  platform: string;
}

export interface KindInfo {
  plural: string;
  namespaced: boolean;
  /** Whether it has the `status` subresource. */
  hasStatus?: boolean;
}

/** What must be true of the live object for a write to go through; otherwise it fails as `conflict`. */
export type ApplyPrecondition = "absent" | { uid: string; resourceVersion: string };

export interface WriteOptions {
  dryRun?: boolean;
  /** FIELD_MANAGER by default. */
  manager?: string;
}

export interface ApplyOptions extends WriteOptions {
  /** Makes a dry run ask whether the object could be created, were its namesake gone. */
  asNew?: boolean;
  precondition?: ApplyPrecondition;
}

export interface ListQuery {
  apiVersion: string;
  kind: string;
  /** Every namespace when left out. */
  namespace?: string;
  labelSelector?: string;
  fieldSelector?: string;
}

export interface LogQuery {
  namespace: string;
  pod: string;
  container?: string;
  previous?: boolean;
  sinceSeconds?: number;
  sinceTime?: string;
  timestamps?: boolean;
  tailLines?: number;
  /** 1 MiB when left out. */
  limitBytes?: number;
}

/** The user whose RBAC permissions apply in place of Skysail's own. */
export interface Impersonation {
  user: string;
  groups: readonly string[];
}

/** One Kubernetes API server. Each method throws ClusterError. */
export interface Cluster {
  readonly name: string;
  version(): Promise<ClusterVersion>;
  /** Undefined only when fresh discovery says for certain that the kind is not served. An outage throws. */
  discover(apiVersion: string, kind: string): Promise<KindInfo | undefined>;
  /** The `apiVersion` at which the cluster serves a kind today, for objects recorded under one since removed. */
  servedVersion(group: string, kind: string): Promise<string | undefined>;
  /** The kind that a name such as `deployments` or `Deployment` stands for. Without a group, the first that has it. */
  findResource(resource: string, group?: string): Promise<{ apiVersion: string; kind: string } | undefined>;
  /** All that it serves, both as `apps/v1` and as `apps/v1/Deployment`. */
  apiVersions(): Promise<string[]>;
  /** Undefined only when the API server itself says that the object does not exist. */
  get(ref: ObjectRef): Promise<KubeObject | undefined>;
  /** Every page or an error, never part of a list. Items carry `apiVersion` and `kind`. */
  list(query: ListQuery): Promise<KubeObject[]>;
  /** Server-side apply, forced. Others' fields stay, but for those that contradict ours. Returns the live object. */
  apply(object: KubeObject, options?: ApplyOptions): Promise<KubeObject>;
  patch(ref: ObjectRef, type: "merge" | "json" | "strategic", patch: Json, options?: WriteOptions): Promise<KubeObject>;
  /** Deletes in the background. `terminating` means that finalizers still hold the object. */
  delete(
    ref: ObjectRef,
    precondition: { uid: string; resourceVersion?: string },
    options?: Pick<WriteOptions, "dryRun">,
  ): Promise<"gone" | "terminating">;
  logs(query: LogQuery): Promise<string>;
}

export type ClusterFailure =
  /** No usable answer: network, TLS, time limit, 5xx, throttling, or a body that is not Kubernetes'. */
  | "unreachable"
  /** 401 or 403, or credentials that could not be obtained. */
  | "denied"
  /** A precondition did not hold. */
  | "conflict"
  /** The server refuses the object as written. */
  | "invalid"
  /** The kind is not served. */
  | "unknown-kind"
  /** The object to patch, or the namespace to create in, does not exist. */
  | "not-found";

/** Thrown by a Cluster. The message names the cluster, the object and the cause, and holds no Secret value. */
export class ClusterError extends Error {
  override name = "ClusterError";
  readonly failure: ClusterFailure;

  constructor(failure: ClusterFailure, message: string) {
    super(message);
    this.failure = failure;
  }
}

export function preconditionsOf({ uid, resourceVersion }: { uid: string; resourceVersion?: string }): JsonObject {
  // The server reads an empty uid in an apply as "any object".
  if (!uid) throw new ClusterError("invalid", "the precondition has no uid");
  return { uid, resourceVersion };
}
