import { randomUUID } from "node:crypto";
import { contentHash, type JsonObject, jsonEqual } from "../../../../shared/model/json.ts";
import type { KubeMetadata, KubeObject } from "../../../../shared/model/object.ts";
import { deleteObject } from "../deletion.ts";
import { mapAt, timestamp } from "../fields.ts";
import { apiVersionOf, BUILT_IN_KINDS, hasGeneration, type Kind, qualified } from "../kinds.ts";
import { recordUpdate } from "../managed-fields.ts";
import { keyOf, type State } from "../state.ts";
import { isStatusHeld, SANDBOX_MANAGER } from "../status-owner.ts";
import { labelTag } from "../tags.ts";
import type { Turn } from "./turn.ts";

// How controllers read and write. What they make is valid already, so it passes none of a client's checks.

const KINDS = new Map(BUILT_IN_KINDS.map((kind) => [kind.kind, kind]));

function kindNamed(name: string): Kind {
  const kind = KINDS.get(name);
  if (!kind) throw new Error(`the sandbox has no kind ${name}`);
  return kind;
}

export function resourceNamed(kind: string): string {
  return qualified(kindNamed(kind));
}

export function keyOfObject({ kind, metadata }: KubeObject): string {
  return keyOf(resourceNamed(kind), metadata.namespace ?? "", metadata.name);
}

export function find(state: State, kind: string, namespace: string | undefined, name: string): KubeObject | undefined {
  return state.get(keyOf(resourceNamed(kind), namespace ?? "", name));
}

/** In order of name. Without a namespace, those of every namespace. */
export function all(
  state: State,
  kind: string,
  namespace?: string,
  wanted?: (one: KubeObject) => boolean,
): KubeObject[] {
  return state
    .entries(`${resourceNamed(kind)}/${namespace ? `${namespace}/` : ""}`, wanted)
    .map(([, object]) => object);
}

/** The pods, ReplicaSets or ControllerRevisions of a namespace that have these labels, in order of name. */
export function labelled(state: State, kind: string, namespace: string | undefined, labels: JsonObject): KubeObject[] {
  const tags = Object.entries(labels).map((pair) => labelTag(kind, namespace, pair));
  return tags.length > 0 ? state.tagged(tags).map(([, object]) => object) : all(state, kind, namespace);
}

/** A name that looks generated, and is the same whenever the same requests are made. */
export function generatedName(state: State, prefix: string): string {
  return `${prefix.slice(0, 57)}-${contentHash([prefix, state.version]).slice(0, 5)}`;
}

/** An object as it will be stored. */
export function draft(turn: Turn, kindName: string, metadata: KubeMetadata, fields: JsonObject): KubeObject {
  const kind = kindNamed(kindName);
  const given = {
    uid: randomUUID(),
    creationTimestamp: timestamp(turn.now),
    generation: hasGeneration(kind) ? 1 : undefined,
  };
  return { apiVersion: apiVersionOf(kind), kind: kindName, metadata: { ...metadata, ...given }, ...fields };
}

export function add({ state }: Turn, object: KubeObject): KubeObject {
  return state.put(keyOfObject(object), object);
}

export function remove({ state }: Turn, object: KubeObject): void {
  deleteObject(state, keyOfObject(object));
}

/** Stores `next` if it differs. Only an object that a client has written keeps track of who owns its fields. */
export function update(turn: Turn, live: KubeObject, next: KubeObject, subresource?: "status"): KubeObject {
  if (jsonEqual(live, next)) return live;
  const { generation, managedFields } = live.metadata;
  const raised = typeof generation === "number" && !jsonEqual(live.spec, next.spec);
  const counted = raised ? { ...next, metadata: { ...next.metadata, generation: generation + 1 } } : next;
  const writer = { manager: SANDBOX_MANAGER, subresource };
  return add(turn, managedFields ? recordUpdate(kindNamed(live.kind), live, counted, writer) : counted);
}

export function report(turn: Turn, live: KubeObject, status: JsonObject, metadata = live.metadata): void {
  if (!isStatusHeld(live)) update(turn, live, { ...live, metadata, status }, "status");
}

/** A whole number of the spec or the status. Anything else there reads as `otherwise`. */
export function countAt(object: KubeObject, part: "spec" | "status", field: string, otherwise = 0): number {
  const value = mapAt(object, part)[field];
  return typeof value === "number" && Number.isInteger(value) && value >= 0 ? value : otherwise;
}

export function sum<T>(items: readonly T[], of: (item: T) => number): number {
  return items.reduce((total, item) => total + of(item), 0);
}
