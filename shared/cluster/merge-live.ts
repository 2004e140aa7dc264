import { isJsonObject, type Json, type JsonObject, type Path, valueAt } from "../model/json.ts";
import type { KubeObject } from "../model/object.ts";
import { below, type FieldSet, isWhole, listKeysIn } from "./field-sets.ts";
import { isAtomicMap, itemStep, type KindShape, type ListKeys, listKeysAt, mergeItems, shapeOf } from "./structure.ts";

export interface Merged {
  object: KubeObject;
  /** Where it holds what the manifest does not declare: others' fields, and the server's defaults. */
  foreign: Path[];
}

/** The fields that we applied last time, and those that other managers have. */
export interface Owners {
  ours: FieldSet | undefined;
  theirs: FieldSet | undefined;
}

/** A value, where it is live, or declared, or both. */
interface Member {
  step: string;
  live?: Json;
  declared?: Json;
}

/**
 * What a server-side apply makes of a live object, worked out here for the cases in which the server will not.
 * Unlike the server it takes lists whose keys repeat, and leaves an emptied map as `{}`.
 */
export function mergeLive(live: KubeObject, manifest: KubeObject, owners: Owners): Merged {
  const merger = new Merger(shapeOf(manifest));
  const object = merger.merge({ step: "", live, declared: manifest }, owners, []) as KubeObject;
  return { object, foreign: merger.foreign };
}

/** Whether a variable that is declared empty takes its value from elsewhere. The server accepts the pair. */
export function isOverriddenVariable(path: Path, declared: Json | undefined, live: Json | undefined): boolean {
  const has = (variable: Json | undefined, field: string) => valueAt(variable, [field]) !== undefined;
  return path.at(-2) === "env" && has(declared, "value") && !has(declared, "valueFrom") && has(live, "valueFrom");
}

class Merger {
  readonly foreign: Path[] = [];
  readonly #kind: KindShape;

  constructor(kind: KindShape) {
    this.#kind = kind;
  }

  merge({ live, declared }: Member, owners: Owners, path: Path): Json | undefined {
    const { ours, theirs } = owners;
    const trail = path.filter((step) => typeof step === "string");
    const owned = [ours, theirs].filter((fields) => fields !== undefined);
    const unowned = owned.length === 0;
    if (Array.isArray(live) && Array.isArray(declared ?? [])) {
      const keys = unowned ? listKeysAt(this.#kind, trail) : (listKeysIn(ours) ?? listKeysIn(theirs));
      const items = (declared ?? []) as Json[];
      if (keys) return this.#list(pairItems(keys, live, items), keys, owners, path);
    } else if (isJsonObject(live) && isJsonObject(declared ?? {})) {
      const whole = unowned ? isAtomicMap(this.#kind, trail) : owned.every(isWhole) && path.length > 1;
      const replaced = whole || (!this.#kind.custom && isOverriddenVariable(path, declared, live));
      if (!replaced) return this.#map(live, declared as JsonObject | null | undefined, owners, path);
    }
    return declared === undefined ? live : declared;
  }

  #map(live: JsonObject, declared: JsonObject | null | undefined, owners: Owners, path: Path): JsonObject {
    const fields = [...new Set([...Object.keys(live), ...Object.keys(declared ?? {})])].flatMap((name) => {
      const member = { step: `f:${name}`, live: valueAt(live, [name]), declared: valueAt(declared, [name]) };
      const { ours, theirs } = within(owners, member);
      if (member.declared === undefined && (member.live === undefined || (ours && !theirs))) return [];
      if (member.declared === undefined && declared !== undefined) this.foreign.push([...path, name]);
      return [[name, this.merge(member, { ours, theirs }, [...path, name])]];
    });
    return Object.fromEntries(fields);
  }

  #list(members: readonly Member[], keys: ListKeys, owners: Owners, path: Path): Json[] {
    // An item goes with its last owner, even if someone else has set a field inside it.
    const kept = members.filter((member) => {
      const { ours, theirs } = within(owners, member);
      return member.declared !== undefined || !ours || isWhole(theirs) || below(theirs, ".");
    });
    const declaring = !this.foreign.some((other) => other.every((step, depth) => step === path[depth]));
    return kept.map((member, index) => {
      if (member.declared === undefined && declaring) this.foreign.push([...path, index]);
      const item = this.merge(member, within(owners, member), [...path, index]) ?? null;
      if (keys === "set" || !isJsonObject(item)) return item;
      return { ...item, ...Object.fromEntries(keys.map((key) => [key, item[key] ?? valueAt(member.live, [key])])) };
    });
  }
}

function within({ ours, theirs }: Owners, { step }: Member): Owners {
  return { ours: below(ours, step), theirs: below(theirs, step) };
}

/** Items that share a key have no owners of their own, so the declared ones replace the live ones. */
function pairItems(keys: ListKeys, live: readonly Json[], declared: readonly Json[]): Member[] {
  const present = live.map((item): Member => ({ step: itemStep(keys, item), live: item }));
  const wanted = declared.map((item): Member => ({ step: itemStep(keys, item), declared: item }));
  const repeats = (members: Member[], { step }: Member) => members.filter((other) => other.step === step).length > 1;
  return mergeItems(
    present,
    wanted,
    ({ step }) => step,
    (old, member) => (repeats(present, member) || repeats(wanted, member) ? member : { ...old, ...member }),
  );
}
