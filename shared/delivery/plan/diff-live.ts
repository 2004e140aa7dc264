import pLimit from "p-limit";
import type { Identity } from "../../auth/identity.ts";
import { hookEvents } from "../../charts/hooks.ts";
import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { asApplied } from "../../cluster/manifest.ts";
import { isJsonObject, type Json, valueAt } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { LABEL } from "../../model/labels.ts";
import { type KubeObject, type ObjectRef, refOf } from "../../model/object.ts";
import { formatProblem, type Problem, problemsOf } from "../../model/problem.ts";
import { Redactor, secretsIn } from "../../model/secrets.ts";
import { packagesOf } from "../../render/packaged.ts";
import { type ClusterAccessor, clustersToRead, homeOf } from "../access/guarded-cluster.ts";
import type { WorkerServices } from "../access/services.ts";
import { desiredState } from "../apply/desired.ts";
import { workHash } from "../apply/once.ts";
import { claim, type Owner, OwnershipError, ownerOf } from "../apply/ownership.ts";
import { collectionOptions, type Handling, handlingRules } from "../state/handling.ts";
import { HEADS, type Head, requireHead } from "../state/head.ts";
import { type Entry, entryKey } from "../state/inventory.ts";
import { secretsOfChildren, secretsOfHead } from "../state/secrets.ts";
import { diffObjects, type ObjectDiff, type PlacedObject } from "./diff.ts";
import { asProblem, CLUSTER_PATIENCE_MS, type InTime, within } from "./diff-failures.ts";
import { type DiffQuestion, draftSide, keptSide, type Side } from "./diff-sides.ts";

const PARALLEL_REQUESTS_PER_CLUSTER = 10;

/** An object that was looked for in its cluster. */
export interface ComparedObject extends ObjectRef {
  cluster: string;
  /** Left out if it does not exist, or could not be read. */
  uid?: string;
  /** The `apiVersion` of each of its owner references. */
  ownerVersions?: string[];
  /** Why it could not be compared, or why its delivery would fail. */
  problem?: string;
  /** Some of its fields are known only at run time. */
  partial?: boolean;
}

export interface DiffReport {
  diffs: ObjectDiff[];
  /** Against the cluster: each object, whether or not it differs. */
  objects: ComparedObject[];
  /** What the comparison leaves out. */
  notes: string[];
}

interface Comparison {
  subject: ComparedObject;
  before?: KubeObject;
  after?: KubeObject;
}

/** Compares a revision or a draft with another revision, or with what is live. The clusters are read as `by`. */
export async function answerDiff(
  services: WorkerServices,
  by: Identity,
  { namespace, name, from, to }: DiffQuestion,
): Promise<DiffReport | { refused: readonly Problem[] }> {
  const ref = { kind: "Application", namespace, name } as const;
  const access = clustersToRead(services, { namespace, by });
  const references = { clusters: access, outbound: services.outbound, namespace };
  const context = { services, namespace, by, references, clusters: await access.list({ fresh: true }) };
  const head = await services.store.records.get(HEADS.Application, idOf(ref));
  const kept = async (number?: number) => keptSide(context, head ?? (await requireHead(services, ref)), number);
  try {
    const newer = await (typeof to === "object" ? draftSide(context, head, to) : kept(to));
    if (from === undefined)
      return await within(CLUSTER_PATIENCE_MS, (inTime) =>
        againstLive({ store: services.store, access, inTime }, ref, head, newer),
      );
    const older = await kept(from);
    const diffs = diffObjects(older.objects, newer.objects, [...older.secrets, ...newer.secrets]);
    return { diffs, objects: [], notes: [...new Set([...older.deferred, ...newer.deferred].map(formatProblem))] };
  } catch (error) {
    return { refused: problemsOf(error) };
  }
}

async function againstLive(
  { store, access, inTime }: Pick<WorkerServices, "store"> & { access: ClusterAccessor; inTime: InTime },
  application: Owner,
  head: Head | undefined,
  side: Side,
): Promise<DiffReport> {
  const entries = head ? (await store.blobs.unpack(head.uid, head.inventory)).entries : [];
  const known = new Map(entries.map((entry) => [entryKey(entry), entry]));
  const handlingOf = handlingRules(side.revision);
  const packageOf = packagesOf(side.revision);
  const unsure = unsureComponents(side);
  const limits = new Map<string, ReturnType<typeof pLimit>>();
  const attempt = (subject: ComparedObject, work: (cluster: Cluster) => Promise<Omit<Comparison, "subject">>) => {
    const limit = limits.get(subject.cluster) ?? pLimit(PARALLEL_REQUESTS_PER_CLUSTER);
    limits.set(subject.cluster, limit);
    return limit(async (): Promise<Comparison> => {
      try {
        return { subject, ...(await inTime(() => work(access.open(subject.cluster)))) };
      } catch (error) {
        return { subject: { ...subject, problem: asProblem(error) } };
      }
    });
  };

  const compareRendered = ({ cluster: placed, object }: PlacedObject) => {
    const partial = unsure.has(object.metadata.labels?.[LABEL.component]) || undefined;
    const subject: ComparedObject = { cluster: homeOf(placed, object), ...refOf(object), partial };
    return attempt(subject, async (cluster) => {
      const kind = await cluster.discover(object.apiVersion, object.kind);
      if (kind && !kind.namespaced) subject.namespace = undefined;
      // A kind that is not served yet may come with a definition in the same delivery.
      const live = kind && (await cluster.get(subject));
      Object.assign(subject, identityOf(live));
      const manifest = { ...object, metadata: { ...object.metadata, namespace: subject.namespace } };
      const siblings = side.objects.filter((other) => other.cluster === placed).map((other) => other.object);
      const { uid, once } = known.get(entryKey({ cluster: subject.cluster, ref: subject })) ?? {};
      // It has run and been cleaned up, and a delivery would leave it so.
      if (!live && once?.hash === workHash(object)) return {};
      const isHook = packageOf(object).unpacks && hookEvents(object).length > 0;
      // A hook is not missing when it is gone, and one that has changed is replaced.
      if (isHook && !live && entries.length > 0) return {};
      const handling = { ...handlingOf(object), ...(isHook && { recreateFields: ["spec"] }) };
      const delivery = { application, cluster, manifest, siblings, uid, partial, handling };
      return { before: live, after: await afterDelivery(delivery, live) };
    });
  };
  const comparePruned = ({ cluster, ref }: Entry) =>
    attempt({ cluster, ...ref }, async (connection) => {
      const live = await connection.get(ref);
      return { before: live && ownerOf(live) === idOf(application) ? live : undefined };
    });
  const [rendered, pruned] = await Promise.all([
    Promise.all(side.objects.map(compareRendered)),
    Promise.all(doomedEntries(entries, side, unsure).map(comparePruned)),
  ]);

  const all = [...rendered, ...pruned];
  const placed = (which: "before" | "after") =>
    all.flatMap(({ subject, [which]: object }): PlacedObject[] =>
      object ? [{ cluster: subject.cluster, object }] : [],
    );
  // What is live can hold values that this revision has never seen.
  const children = await secretsOfChildren(
    store,
    all.flatMap(({ before }) => before ?? []),
  );
  const own = head ? await secretsOfHead(store, head) : [];
  const redactor = new Redactor([...side.secrets, ...secretsIn(all), ...own, ...children]);
  return {
    diffs: diffObjects(placed("before"), placed("after"), redactor),
    objects: [...rendered, ...pruned.filter(({ subject }) => subject.problem)].map(({ subject }) => ({
      ...subject,
      problem: subject.problem && redactor.text(subject.problem),
    })),
    notes: side.deferred.map(formatProblem),
  };
}

/** What the inventory has that a delivery of this side would delete. */
function doomedEntries(entries: readonly Entry[], side: Side, unsure: ReadonlySet<string | undefined>): Entry[] {
  if (collectionOptions(side.revision).keepLegacy) return [];
  // A rendered object has a namespace even if its kind has none.
  const keysOf = ({ cluster, object }: PlacedObject) =>
    [object.metadata.namespace, undefined].map((namespace) =>
      entryKey({ cluster: homeOf(cluster, object), ref: { ...refOf(object), namespace } }),
    );
  const wanted = new Set(side.objects.flatMap(keysOf));
  const isKept = ({ handling, component }: Entry) =>
    handling.retention || handling.readOnly || handling.orphan || unsure.has(component);
  return entries.filter((entry) => !wanted.has(entryKey(entry)) && !isKept(entry));
}

/** The components that the preview could not render whole. `undefined` stands for what steps apply themselves. */
function unsureComponents({ revision, deferred, objects }: Side): Set<string | undefined> {
  if (deferred.length === 0) return new Set();
  const seen = new Set(objects.map(({ object }) => object.metadata.labels?.[LABEL.component]));
  const isUnsure = (name: string, index: number) =>
    !seen.has(name) || deferred.some(({ path = [] }) => path[1] === "components" && path[2] === index);
  const names = revision.application.spec.components.map(({ name }) => name);
  return new Set([
    ...names.filter(isUnsure),
    ...(deferred.some(({ path }) => path?.[1] !== "components") ? [undefined] : []),
  ]);
}

function identityOf(live: KubeObject | undefined): Pick<ComparedObject, "uid" | "ownerVersions"> {
  const owners = live?.metadata.ownerReferences;
  const ownerVersions = Array.isArray(owners)
    ? owners.map((owner) => String(valueAt(owner, ["apiVersion"])))
    : undefined;
  return { uid: live?.metadata.uid, ownerVersions };
}

interface PlannedDelivery {
  application: Owner;
  cluster: Cluster;
  manifest: KubeObject;
  handling: Handling;
  siblings: readonly KubeObject[];
  /** The one in the inventory. */
  uid?: string;
  partial?: boolean;
}

/** The object as a delivery would leave it. The server's dry run supplies defaults and other managers' fields. */
async function afterDelivery(delivery: PlannedDelivery, live: KubeObject | undefined): Promise<KubeObject> {
  const { application, cluster, manifest, handling, siblings } = delivery;
  if (!live && handling.readOnly) throw new OwnershipError("it is read-only, and does not exist");
  if (!live) return manifest;
  if (handling.readOnly || claim(application, cluster.name, live, handling, delivery.uid) !== "own") return live;
  const keep = handling.keepOnUpdate ?? [];
  if (keep.includes("*") && ownerOf(live) === idOf(application)) return live;
  const circumstances = { application, cluster, live, siblings, shared: handling.shared ?? false };
  const desired = await desiredState(manifest, { ...circumstances, keep: keep.filter((path) => path !== "*") });
  // A dry run would drop the fields that are not known yet.
  if (delivery.partial) return overlay(asApplied(live), desired) as KubeObject;
  try {
    return await cluster.apply(desired, { dryRun: true });
  } catch (error) {
    const recreated = error instanceof ClusterError && error.failure === "invalid" && handling.recreateFields?.length;
    if (!recreated) throw error;
    return overlay(asApplied(live), desired) as KubeObject;
  }
}

function overlay(base: Json | undefined, known: Json | undefined): Json | undefined {
  if (Array.isArray(base) && Array.isArray(known))
    return known.map((item, index) => overlay(base[index], item) ?? null);
  if (!isJsonObject(base) || !isJsonObject(known)) return known ?? base;
  const merged = Object.entries(known).map(([key, value]) => [key, overlay(valueAt(base, [key]), value)]);
  return { ...base, ...Object.fromEntries(merged) };
}
