import { isJsonObject, type Json, type JsonObject, jsonEqual, type Path, valueAt } from "../model/json.ts";
import { mergePatchBetween } from "../model/merge-patch.ts";
import type { KubeObject } from "../model/object.ts";
import { type ApplyOptions, ClusterError, FIELD_MANAGER, preconditionsOf } from "./cluster.ts";
import { type Cause, isImmutable, type Verdict, without, withoutContradictions } from "./contradictions.ts";
import { declaredIn, type ManagedFields, managedFieldsOf, unionOf } from "./field-sets.ts";
import { asApplied, UNKNOWN_FIELDS } from "./manifest.ts";
import { isOverriddenVariable, mergeLive } from "./merge-live.ts";
import { errorOf, isServerFault, missingName, NODE_PORT_CLASH, objectOf, type Reply, statusOf } from "./reply.ts";
import { shapeOf } from "./structure.ts";
import type { ApiRequest } from "./transport.ts";

/** No stored object has this version. An apply that names it conflicts with a live object, yet creates a missing one. */
const UNUSED_RESOURCE_VERSION = "1";
const MAX_RESENDS = 5;
const REPEATED_KEY = /duplicate entries for key/;
const UNKNOWN_FIELD = /field not declared in schema|unknown field "/;
/** Controllers write these in answer to a change, which says nothing about what was decided from the object. */
const ECHOES: Path[] = [["metadata", "annotations", "deployment.kubernetes.io/revision"]];

/** These have no manager. */
const IDENTITY: Path[] = [["apiVersion"], ["kind"], ["metadata", "name"], ["metadata", "namespace"]];

/** Sends a request about the one object. A POST goes to its collection. */
export type Send = (request: Omit<ApiRequest, "path">) => Promise<Reply>;

/**
 * One apply. It is a single server-side apply, unless the server refuses that for a reason that is not the manifest's
 * fault. Then the same merge is made here and sent as one patch, so that a workload never passes through a half-way state.
 */
export class Convergence {
  readonly #send: Send;
  readonly #manifest: KubeObject;
  readonly #options: ApplyOptions;
  readonly #manager: string;
  /** Has what a create or a patch wrote, until that is handed to the manager proper. */
  readonly #interim: string;
  readonly #dropsUnknown: boolean;

  constructor(send: Send, manifest: KubeObject, options: ApplyOptions) {
    this.#send = send;
    this.#manifest = manifest;
    this.#options = options;
    this.#manager = options.manager ?? FIELD_MANAGER;
    this.#interim = `${this.#manager}-interim`;
    this.#dropsUnknown = manifest.metadata.annotations?.[UNKNOWN_FIELDS] === "drop";
  }

  async run(): Promise<KubeObject> {
    const { precondition, dryRun, asNew } = this.#options;
    if (dryRun && asNew) return this.#tryAsNew();
    const reply = await this.#apply();
    if (reply.status < 300) {
      const applied = objectOf(reply);
      const interrupted = !dryRun && managedFieldsOf(applied).some(({ manager }) => manager === this.#interim);
      const { custom = false } = shapeOf(this.#manifest);
      if (!interrupted && !fallsShort(this.#manifest, applied, custom, [])) return applied;
      const live = dryRun ? await this.#read() : applied;
      return live ? this.#rewrite(live) : applied;
    }
    const message = statusOf(reply)?.message ?? "";
    const unappliable =
      !isServerFault(reply) && (REPEATED_KEY.test(message) || (this.#dropsUnknown && UNKNOWN_FIELD.test(message)));
    if (!unappliable && !mayBeForeign(causesOf(reply))) throw this.#errorOf(reply);
    const live = precondition === "absent" ? undefined : await this.#read();
    if (typeof precondition === "object") {
      const { uid, resourceVersion } = live?.metadata ?? {};
      if (uid !== precondition.uid || resourceVersion !== precondition.resourceVersion) throw changedMeanwhile();
    }
    if (live) return this.#rewrite(live);
    if (!unappliable) throw this.#errorOf(reply);
    const created = this.#objectOf(await this.#create(this.#manifest, Boolean(dryRun)));
    return dryRun ? created : this.#claim(created);
  }

  #apply(): Promise<Reply> {
    const { precondition, dryRun } = this.#options;
    const conditions =
      precondition === "absent"
        ? { resourceVersion: UNUSED_RESOURCE_VERSION }
        : precondition && preconditionsOf(precondition);
    const content = { ...this.#manifest, metadata: { ...this.#manifest.metadata, ...conditions } };
    return this.#send({
      method: "PATCH",
      query: { fieldManager: this.#manager, force: "true", dryRun: dryRun ? "All" : undefined },
      body: { contentType: "application/apply-patch+yaml", content },
    });
  }

  /** The server validates a new object before it looks whether the name is free. */
  async #tryAsNew(): Promise<KubeObject> {
    const reply = await this.#create(this.#manifest, true);
    return statusOf(reply)?.reason === "AlreadyExists" ? this.#manifest : this.#objectOf(reply);
  }

  async #rewrite(live: KubeObject): Promise<KubeObject> {
    const before = asApplied(live);
    const entries = managedFieldsOf(live);
    const fieldsOf = (ours: boolean) =>
      unionOf(entries.filter((entry) => this.#isOurs(entry) === ours).map(({ fieldsV1 }) => fieldsV1));
    const merged = mergeLive(before, this.#manifest, { ours: fieldsOf(true), theirs: fieldsOf(false) });
    const tryOut = (object: KubeObject) => this.#patch(mergePatchBetween(before, object), true);
    const write = (object: KubeObject) =>
      this.#options.dryRun ? tryOut(object) : this.#patchUnchanged(live, () => mergePatchBetween(before, object));
    let reply = await write(merged.object);
    const causes = causesOf(reply);
    if (mayBeForeign(causes)) {
      const mended = await withoutContradictions(merged, causes, async (object) => verdictOf(await tryOut(object)));
      if (mended) reply = await write(mended);
    }
    const written = this.#objectOf(reply);
    return this.#options.dryRun ? written : this.#claim(written);
  }

  /** Records the declared fields as applied by us, so that a later apply removes those that it drops. */
  async #claim(written: KubeObject): Promise<KubeObject> {
    const body = without(this.#manifest, IDENTITY);
    const claimed = (object: KubeObject): ManagedFields[] => {
      const entries = managedFieldsOf(object);
      const fieldsV1 = declaredIn(unionOf(entries.map((entry) => entry.fieldsV1)), body, object);
      const ours = entries.filter((entry) => this.#isOurs(entry));
      const [only] = ours;
      if (ours.length === 1 && only?.operation === "Apply" && jsonEqual(unionOf([only.fieldsV1]), fieldsV1))
        return entries;
      const { apiVersion } = this.#manifest;
      const entry = { ...ours.at(-1), manager: this.#manager, operation: "Apply", apiVersion, fieldsType: "FieldsV1" };
      return [{ ...entry, fieldsV1 }, ...entries.filter((other) => !ours.includes(other))];
    };
    const entries = managedFieldsOf(written);
    if (entries.length === 0 || jsonEqual(claimed(written), entries)) return written;
    const patchOf = (object: KubeObject) => ({ metadata: { managedFields: claimed(object) } });
    return this.#objectOf(await this.#patchUnchanged(written, patchOf));
  }

  #isOurs({ manager, operation }: ManagedFields): boolean {
    return manager === this.#interim || (manager === this.#manager && operation === "Apply");
  }

  /** Patches an object provided that it is as it was read. A change to its status alone does not count. */
  async #patchUnchanged(read: KubeObject, patchOf: (live: KubeObject) => JsonObject): Promise<Reply> {
    const contentOf = (object: KubeObject) => {
      const { metadata, ...rest } = without(asApplied(object), ECHOES) as KubeObject;
      const { uid, deletionTimestamp } = object.metadata;
      return [rest, { ...metadata, annotations: metadata.annotations ?? {}, uid, deletionTimestamp }];
    };
    for (let resends = 0, live = read; ; resends++) {
      const patch = patchOf(live);
      const { uid, resourceVersion } = live.metadata;
      const metadata = { ...(isJsonObject(patch.metadata) && patch.metadata), uid, resourceVersion };
      const reply = await this.#patch({ ...patch, metadata }, false);
      if (reply.status !== 409 || resends === MAX_RESENDS) return reply;
      const now = await this.#read();
      if (!now || !jsonEqual(contentOf(now), contentOf(read))) throw changedMeanwhile();
      live = now;
    }
  }

  async #read(): Promise<KubeObject | undefined> {
    const reply = await this.#send({ method: "GET" });
    return missingName(reply) === this.#manifest.metadata.name ? undefined : objectOf(reply);
  }

  #create(content: KubeObject, dryRun: boolean): Promise<Reply> {
    return this.#send({
      method: "POST",
      query: this.#query(dryRun),
      body: { contentType: "application/json", content },
    });
  }

  #patch(content: JsonObject, dryRun: boolean): Promise<Reply> {
    const body = { contentType: "application/merge-patch+json", content };
    return this.#send({ method: "PATCH", query: this.#query(dryRun), body });
  }

  #query(dryRun: boolean) {
    const fieldValidation = this.#dropsUnknown ? "Ignore" : "Strict";
    return { fieldManager: this.#interim, fieldValidation, dryRun: dryRun ? "All" : undefined };
  }

  #objectOf(reply: Reply): KubeObject {
    if (reply.status >= 300) throw this.#errorOf(reply);
    return objectOf(reply);
  }

  #errorOf(reply: Reply): ClusterError {
    if (reply.status === 409 && this.#options.precondition === "absent")
      return new ClusterError("conflict", "it already exists");
    const error = errorOf(reply);
    // A patch that cannot be decoded is quoted in full, live values included.
    const cause = error.message.replace(/^.*?patch: Invalid value: "(?:[^"\\]|\\.)*": /s, "");
    if (!UNKNOWN_FIELD.test(cause)) return new ClusterError(error.failure, cause);
    const advice = `correct or remove the field, or have such fields dropped with the annotation ${UNKNOWN_FIELDS}: drop, on the object or its Application`;
    return new ClusterError(error.failure, `${cause}; ${advice}`);
  }
}

function changedMeanwhile(): ClusterError {
  return new ClusterError("conflict", "it has changed since it was read");
}

/** What validation says about single fields. A policy's denial has no such causes, and is never worked around. */
function causesOf(reply: Reply): Cause[] {
  if (reply.status === 500 && NODE_PORT_CLASH.test(statusOf(reply)?.message ?? "")) return [{ field: "spec.ports" }];
  const causes = reply.status === 422 ? (statusOf(reply)?.details?.causes ?? []) : [];
  return causes.filter(({ reason, field }) => reason?.startsWith("FieldValue") && field !== "patch");
}

function mayBeForeign(causes: readonly Cause[]): boolean {
  return causes.length > 0 && !causes.some(isImmutable);
}

function verdictOf(reply: Reply): Verdict {
  if (reply.status < 300) return { accepted: objectOf(reply) };
  const error = errorOf(reply);
  // A webhook may forbid one removal and allow another. An outage says nothing, and ends the search.
  if (error.failure !== "invalid" && error.failure !== "denied") throw error;
  return { causes: causesOf(reply) };
}

/** Whether an apply that was accepted has left something other than what is declared. */
function fallsShort(declared: Json | undefined, applied: Json | undefined, custom: boolean, path: Path): boolean {
  if (typeof declared !== "object" || declared === null) return false;
  // In a custom resource, the server leaves null, nothing or a default where it has removed a map's or list's last member.
  if (applied === null || applied === undefined) return custom && path[0] !== "metadata";
  if (custom && jsonEqual(declared, []) && !jsonEqual(applied, [])) return path[0] !== "metadata";
  if (!custom && isOverriddenVariable(path, declared, applied)) return true;
  if (!Array.isArray(declared))
    return Object.keys(declared).some((name) =>
      fallsShort(declared[name], valueAt(applied, [name]), custom, [...path, name]),
    );
  const items = Array.isArray(applied) ? applied : [];
  return declared.some((item, index) => {
    const name = valueAt(item, ["name"]);
    const namesakes = name === undefined ? [items[index]] : items.filter((other) => valueAt(other, ["name"]) === name);
    return (
      namesakes.length === 1 && namesakes[0] !== undefined && fallsShort(item, namesakes[0], custom, [...path, index])
    );
  });
}
