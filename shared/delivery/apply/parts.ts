// A run has one manifest for each object. Where several contributors give one, it is merged from their parts.
import { contentHash } from "../../model/json.ts";
import { groupOf, type KubeObject, type ObjectRef } from "../../model/object.ts";
import type { BlobId } from "../../model/packed.ts";
import type { Revision } from "../../model/revision.ts";
import type { RenderedObject } from "../../render/rendered.ts";
import { allSteps } from "../../workflow/run.ts";
import { homeOf } from "../access/guarded-cluster.ts";
import type { Contributor, Entry, ManifestSet, Part, StoredManifest } from "../state/inventory.ts";
import { describeOrigin, inWritingOrder, isContributorIn, isSameContributor, mergeWarning } from "./contributors.ts";
import { mergeManifests } from "./merge-manifests.ts";
import type { Turn } from "./turn.ts";

/** Objects that are applied together. They are stored when `id` is first needed. */
export interface Batch {
  objects: readonly RenderedObject[];
  id(): Promise<BlobId<ManifestSet>>;
  /** Left out, its manifests stand alone, as a rollback's and a rollout's temporary ones do. */
  from?: { by: Contributor; revision: Revision; warn?(message: string): void };
}

interface Subject {
  cluster: string;
  ref: ObjectRef;
}

/** An object's one manifest. */
export interface Whole {
  manifest: KubeObject;
  /** It is no single member of the batch, and has to be stored by itself. */
  merged: boolean;
  parts?: Part[];
}

export const manifestHash = (manifest: KubeObject) => contentHash(manifest).slice(0, 16);

function isFor({ cluster, ref }: Subject, { cluster: placed, object }: RenderedObject): boolean {
  const { name, namespace } = object.metadata;
  if (name !== ref.name || object.kind !== ref.kind || (ref.namespace ?? namespace) !== namespace) return false;
  return groupOf(object.apiVersion) === groupOf(ref.apiVersion) && homeOf(placed, object) === cluster;
}

/** The one manifest that a set of objects has for a subject. */
export function manifestIn(objects: readonly RenderedObject[], subject: Subject): KubeObject {
  return mergeManifests(objects.filter((rendered) => isFor(subject, rendered)).map(({ object }) => object));
}

/** Merges what a batch has for an object with what others have given for it. */
export async function wholeManifest(
  { turn, run }: { turn: Turn; run: string },
  batch: Batch,
  subject: Subject & { index: number },
  entry: Entry | undefined,
): Promise<Whole> {
  const { objects, from } = batch;
  const own = manifestIn(objects, subject);
  const earlier = from && entry ? standingParts(entry, run, from) : [];
  const previous = earlier.find(({ by }) => from && isSameContributor(by, from.by));
  if (!from || earlier.every((part) => part === previous))
    return { manifest: own, merged: own !== objects[subject.index]?.object };

  const hash = manifestHash(own);
  const manifest =
    previous?.manifest.hash === hash ? previous.manifest : { shipment: await batch.id(), index: subject.index, hash };
  const part = { by: from.by, run, manifest };
  const parts = previous ? earlier.with(earlier.indexOf(previous), part) : [...earlier, part];
  const whole = await mergeParts(turn, run, from.revision, subject, parts);
  if (previous?.run !== run && whole.origins.length > 1) from.warn?.(`warning: ${mergeWarning(own, whole.origins)}`);
  return { manifest: whole.manifest, merged: true, parts };
}

/**
 * The part of a contributor that has yet to write in this run stands meanwhile. Otherwise a Secret would lack a key
 * from one step to the next.
 */
function standingParts(entry: Entry, run: string, { by, revision }: NonNullable<Batch["from"]>): Part[] {
  if (!entry.manifest || entry.handling.readOnly || entry.retired) return [];
  const parts = entry.parts ?? (entry.by ? [{ by: entry.by, run: entry.run, manifest: entry.manifest }] : []);
  // An object that one component had, and another now gives, has more likely moved than gained a second.
  const mayReturn = ({ component, step }: Contributor) => entry.parts || (component === undefined && step !== by.step);
  return parts.filter((part) => part.run === run || (isContributorIn(revision, part.by) && mayReturn(part.by)));
}

/** What only stands meanwhile comes first, and so overrides nothing. */
export async function mergeParts(
  turn: Turn,
  run: string,
  revision: Revision,
  subject: Subject,
  parts: readonly Part[],
) {
  const steps = run === turn.head.run.id ? allSteps(turn.head.run) : [];
  const isToRunAgain = ({ by }: Part) =>
    steps.some((step) => step.name === by.step && step.progress.phase === "pending");
  const current = parts.filter((part) => part.run === run && !isToRunAgain(part));
  const manifests: KubeObject[] = [];
  const origins: string[] = [];
  for (const part of [...parts.filter((one) => !current.includes(one)), ...inWritingOrder(revision, current)]) {
    const { objects } = await turn.get(part.manifest.shipment);
    const member = objects[part.manifest.index];
    manifests.push(manifestIn(objects, subject));
    if (member && current.includes(part)) origins.push(describeOrigin(part.by, member));
  }
  return { manifest: mergeManifests(manifests), origins };
}

/** Stores a merged manifest among the objects that came with one of its parts, where re-sync looks for an autoscaler. */
export async function storeMerged(
  turn: Turn,
  among: readonly RenderedObject[],
  subject: Subject,
  manifest: KubeObject,
): Promise<StoredManifest> {
  const objects = among.map((rendered) => (isFor(subject, rendered) ? { ...rendered, object: manifest } : rendered));
  const index = among.findLastIndex((rendered) => isFor(subject, rendered));
  return { shipment: await turn.put({ objects }), index, hash: manifestHash(manifest) };
}

const WRITING = new WeakMap<Turn, Map<string, Promise<unknown>>>();

/** Has steps that run at once take turns at an object, so that each sees the other's part. */
export function oneAtATime<T>(turn: Turn, keys: readonly string[], work: () => Promise<T>): Promise<T> {
  const writing = WRITING.get(turn) ?? new Map<string, Promise<unknown>>();
  WRITING.set(turn, writing);
  const done = Promise.allSettled(keys.map((key) => writing.get(key))).then(work);
  for (const key of keys) writing.set(key, done);
  return done;
}
