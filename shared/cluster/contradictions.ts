import { isJsonObject, type Json, jsonEqual, type Path, parsePath, valueAt } from "../model/json.ts";
import type { KubeObject } from "../model/object.ts";
import type { Merged } from "./merge-live.ts";

/** One of the server's reasons for refusing an object. */
export interface Cause {
  field?: string;
  message?: string;
}

/** The outcome of a dry run: the object as it would be stored, or why not. */
export type Verdict = { accepted: KubeObject } | { causes: readonly Cause[] };

type Trial = (removed: readonly Path[]) => Promise<Verdict>;

/** No removal mends a change to a field that cannot change. */
export function isImmutable({ message = "" }: Cause): boolean {
  return /immutable|may not change once set|may not change fields|updates to \w+ spec for fields other/.test(message);
}

/**
 * The object without those of its foreign fields that contradict the manifest, or undefined if no removal helps.
 * Only the server knows which fields exclude each other, so it is asked, in dry runs: first to find a removal that it
 * accepts, and then to put back all of that which it can.
 */
export async function withoutContradictions(
  { object, foreign }: Merged,
  causes: readonly Cause[],
  dryRun: (object: KubeObject) => Promise<Verdict>,
): Promise<KubeObject | undefined> {
  const trial: Trial = (removed) => dryRun(without(object, removed) as KubeObject);
  const found = await widen(foreign.filter(isRemovable), causes, trial);
  if (!found) return undefined;
  // What the server has filled in again is a default that fits.
  const gone = found.removed.filter((path) => !jsonEqual(valueAt(found.accepted, path), valueAt(object, path)));
  const enough = gone.length < found.removed.length && "accepted" in (await trial(gone)) ? gone : found.removed;
  let removed = await fewest(enough, [], trial);
  for (const path of removed) {
    const others = removed.filter((other) => other !== path);
    removed = [...others, ...(await narrow(object, path, others, trial))];
  }
  return without(object, removed) as KubeObject;
}

/** Finalizers and owner references are never in a manifest's way, and others depend on them. */
function isRemovable([section, field]: Path): boolean {
  return section !== "metadata" || field === "labels" || field === "annotations";
}

/** Removes foreign fields in ever wider circles around those that the server blames, until it accepts. */
async function widen(foreign: readonly Path[], first: readonly Cause[], trial: Trial) {
  const pathOf = ({ field = "" }: Cause) => parsePath(field);
  let [causes, candidates] = [first, foreign];
  let removed: Path[] = [];
  for (;;) {
    const distance = (path: Path) =>
      Math.min(...causes.map(pathOf).map((blamed) => blamed.length - sharedSteps(blamed, path)));
    const nearest = Math.min(...candidates.filter((path) => !removed.includes(path)).map(distance));
    if (nearest === Number.POSITIVE_INFINITY) return undefined;
    removed = [...candidates.filter((path) => !removed.includes(path) && distance(path) === nearest), ...removed];
    let verdict = await trial(removed);
    const fixed = "causes" in verdict ? verdict.causes.filter(isImmutable).map(pathOf) : [];
    if (fixed.length > 0) {
      const isFree = (path: Path) => fixed.every((one) => sharedSteps(one, path) < Math.min(one.length, path.length));
      [candidates, removed] = [candidates.filter(isFree), removed.filter(isFree)];
      verdict = await trial(removed);
    }
    if ("accepted" in verdict) return { removed, accepted: verdict.accepted };
    if (verdict.causes.length > 0) causes = verdict.causes;
  }
}

function sharedSteps(left: Path, right: Path): number {
  const index = left.findIndex((step, depth) => String(step) !== String(right[depth]));
  return index < 0 ? left.length : index;
}

/** Of a removal that is accepted together with `others`, a part of which nothing can be put back. */
async function fewest(paths: readonly Path[], others: readonly Path[], trial: Trial): Promise<Path[]> {
  if (paths.length <= 1) return [...paths];
  const needed = async (half: readonly Path[], rest: readonly Path[]) =>
    "accepted" in (await trial([...others, ...rest])) ? [] : fewest(half, [...others, ...rest], trial);
  const [far, near] = [paths.slice(0, paths.length >> 1), paths.slice(paths.length >> 1)];
  const ofFar = await needed(far, near);
  return [...ofFar, ...(ofFar.length === 0 ? await fewest(near, others, trial) : await needed(near, ofFar))];
}

/** The parts of a foreign value that have to go, if the rest of it can stay: one limit, say, and not every limit. */
async function narrow(object: KubeObject, path: Path, others: readonly Path[], trial: Trial): Promise<Path[]> {
  const value = valueAt(object, path);
  const parts = partsOf(value, typeof path.at(-1) === "number").map((step) => [...path, step]);
  if (parts.length === 0) return [path];
  // Without all its parts a value may be invalid, as a probe is without a handler. Then one part at a time is tried.
  let removed = "accepted" in (await trial([...others, ...parts])) ? await fewest(parts, others, trial) : undefined;
  for (const part of parts.length > 1 && parts.length <= 6 ? parts : []) {
    if (!removed && "accepted" in (await trial([...others, part]))) removed = [part];
  }
  if (!removed) return [path];
  for (const part of removed) {
    const rest: Path[] = removed.filter((other) => other !== part);
    removed = [...rest, ...(await narrow(object, part, [...others, ...rest], trial))];
  }
  const left = without(
    value ?? null,
    removed.map((part) => part.slice(path.length)),
  );
  return holdsNothing(left) ? [path] : removed;
}

/** A list item's plain fields say what it is, and a list of words is one value, so neither is taken apart. */
function partsOf(value: Json | undefined, isItem: boolean): (string | number)[] {
  if (Array.isArray(value)) return value.every(isJsonObject) ? [...value.keys()] : [];
  if (!isJsonObject(value)) return [];
  return Object.keys(value).filter((name) => !isItem || typeof value[name] === "object");
}

function holdsNothing(value: Json | undefined): boolean {
  return typeof value === "object" && Object.values(value ?? {}).every(holdsNothing);
}

/** A copy that lacks what is at these paths. */
export function without(value: Json, paths: readonly Path[]): Json {
  if (paths.length === 0 || typeof value !== "object" || value === null) return value;
  const kept = Object.entries(value).flatMap(([name, inner]): [string, Json][] => {
    const rest = paths.filter(([step]) => String(step) === name).map((path) => path.slice(1));
    return inner === undefined || rest.some(({ length }) => length === 0) ? [] : [[name, without(inner, rest)]];
  });
  return Array.isArray(value) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
}
