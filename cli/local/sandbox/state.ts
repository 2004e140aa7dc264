import {
  closeSync,
  existsSync,
  fdatasyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import * as z from "zod";
import type { Clock } from "../../../shared/model/clock.ts";
import { isJsonObject, parseJson, stringifyJson } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { ownerTag, tagsOf } from "./tags.ts";

/** Like etcd's, versions start above 1, which clients may use to mean "no live object". */
const FIRST_VERSION = 100;
const MIN_BYTES_BEFORE_COMPACTION = 4 * 2 ** 20;

const addressSchema = z.object({ port: z.number(), token: z.string() });
const recordSchema = z.object({
  format: z.literal(1),
  version: z.number(),
  address: addressSchema.optional(),
  objects: z.array(z.tuple([z.string(), z.custom<KubeObject>(isJsonObject).nullable()])),
});

export type Address = z.output<typeof addressSchema>;

/** Names a stored object. `resource` is a kind's qualified name; `namespace` is empty for cluster-scoped kinds. */
export function keyOf(resource: string, namespace: string, name: string): string {
  return `${resource}/${namespace}/${name}`;
}

export const resourceOf = (key: string) => key.slice(0, key.indexOf("/"));
const byKey = ([a]: [string, unknown], [b]: [string, unknown]) => (a < b ? -1 : 1);

/** The sandbox's objects. The file holds a line of JSON per write, each flushed before the write is answered. */
export class State {
  readonly now: Clock;
  readonly #file: string | undefined;
  readonly #objects = new Map<string, KubeObject>();
  /** Every request lists the CustomResourceDefinitions, which must not take longer as other objects pile up. */
  readonly #byResource = new Map<string, Map<string, KubeObject>>();
  readonly #byTag = new Map<string, Map<string, KubeObject>>();
  /** What has been replaced since `takeChanges` was last called, in the open transaction. */
  readonly #unnoticed = new Map<string, KubeObject | undefined>();
  /** What the open transaction has replaced. */
  readonly #replaced = new Map<string, KubeObject | undefined>();
  #version = FIRST_VERSION;
  #address: Address | undefined;
  #bytesUntilCompaction = 0;

  constructor(file: string | undefined, now: Clock = Date.now) {
    this.now = now;
    this.#file = file;
    if (file && existsSync(file)) this.#load(file);
  }

  /** Where the sandbox last listened. */
  get address(): Address | undefined {
    return this.#address;
  }

  get version(): number {
    return this.#version;
  }

  rememberAddress(address: Address): void {
    this.#address = address;
    if (this.#file) this.#compact(this.#file);
  }

  get(key: string): KubeObject | undefined {
    return this.#objects.get(key);
  }

  /** In key order. A prefix starts with a whole resource. */
  entries(prefix = "", wanted: (object: KubeObject) => boolean = () => true): [string, KubeObject][] {
    const candidates = prefix ? (this.#byResource.get(resourceOf(prefix)) ?? []) : this.#objects;
    const found = [...candidates].filter(([key, object]) => key.startsWith(prefix) && wanted(object));
    return found.sort(byKey);
  }

  /** The objects that name `owner` among their owners, in key order. */
  dependentsOf(owner: KubeObject): [string, KubeObject][] {
    return this.tagged([ownerTag(owner.metadata.uid)]);
  }

  /** The objects that have all of the tags, in key order. */
  tagged(tags: readonly string[]): [string, KubeObject][] {
    const groups = tags.map((tag) => this.#byTag.get(tag) ?? new Map<string, KubeObject>());
    const [smallest = [], ...others] = groups.sort((left, right) => left.size - right.size);
    return [...smallest].filter(([key]) => others.every((group) => group.has(key))).sort(byKey);
  }

  /** The keys that have changed since the last call, each with what it held before. */
  takeChanges(): [string, KubeObject | undefined][] {
    const changes = [...this.#unnoticed];
    this.#unnoticed.clear();
    return changes;
  }

  /** Stores an object under a new resourceVersion. */
  put(key: string, object: KubeObject): KubeObject {
    const stored = { ...object, metadata: { ...object.metadata, resourceVersion: String(this.#version + 1) } };
    this.#change(key, stored);
    return stored;
  }

  remove(key: string): void {
    this.#change(key, undefined);
  }

  /** Runs `action`, and keeps either all of its changes or none. A dry run keeps none. */
  transact<T>(action: () => T, dryRun = false): T {
    const version = this.#version;
    let kept = false;
    try {
      const result = action();
      if (!dryRun && this.#file && this.#replaced.size > 0) this.#save(this.#file);
      kept = !dryRun;
      return result;
    } finally {
      if (!kept) {
        for (const [key, object] of this.#replaced) this.#set(key, object);
        this.#version = version;
      }
      this.#replaced.clear();
      this.#unnoticed.clear();
    }
  }

  #change(key: string, object: KubeObject | undefined): void {
    for (const log of [this.#replaced, this.#unnoticed]) if (!log.has(key)) log.set(key, this.#objects.get(key));
    this.#version++;
    this.#set(key, object);
  }

  #set(key: string, object: KubeObject | undefined | null): void {
    const old = this.#objects.get(key);
    for (const tag of old ? tagsOf(old) : []) {
      const group = this.#byTag.get(tag);
      if (group?.delete(key) && group.size === 0) this.#byTag.delete(tag);
    }
    if (object)
      for (const tag of tagsOf(object)) this.#byTag.set(tag, (this.#byTag.get(tag) ?? new Map()).set(key, object));
    const ofResource = this.#byResource.get(resourceOf(key)) ?? new Map<string, KubeObject>();
    this.#byResource.set(resourceOf(key), ofResource);
    for (const objects of [this.#objects, ofResource]) {
      if (object) objects.set(key, object);
      else objects.delete(key);
    }
  }

  #load(file: string): void {
    const lines = readFileSync(file, "utf8").split("\n");
    // A crash can cut short only the last append, which was never answered. The first line is written atomically.
    if (lines.length > 1 || lines[0] === "") lines.pop();
    for (const [index, line] of lines.entries()) {
      let record: z.output<typeof recordSchema>;
      try {
        record = recordSchema.parse(parseJson(line));
      } catch {
        throw new Error(`${file}:${index + 1}: not the state of a sandbox; move the file away to start afresh`);
      }
      this.#version = record.version;
      this.#address = record.address ?? this.#address;
      for (const [key, object] of record.objects) this.#set(key, object);
    }
  }

  #save(file: string): void {
    const remaining = this.#bytesUntilCompaction;
    // Should the append fail halfway, the next write replaces the file instead of continuing a broken line.
    this.#bytesUntilCompaction = 0;
    if (remaining <= 0) this.#compact(file);
    else this.#bytesUntilCompaction = remaining - this.#write(file, "a", this.#replaced.keys());
  }

  #compact(file: string): void {
    mkdirSync(dirname(file), { recursive: true });
    const size = this.#write(`${file}.new`, "w", this.#objects.keys());
    renameSync(`${file}.new`, file);
    this.#bytesUntilCompaction = Math.max(size, MIN_BYTES_BEFORE_COMPACTION);
  }

  #write(file: string, flags: "a" | "w", keys: Iterable<string>): number {
    const objects = [...keys].map((key) => [key, this.#objects.get(key) ?? null]);
    const line = `${stringifyJson({ format: 1, version: this.#version, address: this.#address, objects })}\n`;
    const descriptor = openSync(file, flags, 0o600);
    try {
      writeFileSync(descriptor, line);
      fdatasyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    return line.length;
  }
}
