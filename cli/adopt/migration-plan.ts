import { UNKNOWN_FIELDS } from "../../shared/cluster/manifest.ts";
import type { DiffReport } from "../../shared/delivery/plan/diff-live.ts";
import { ORPHAN_FINALIZER, PAUSE_LABEL } from "../../shared/delivery/state/annotations.ts";
import { parseApplication } from "../../shared/model/application.ts";
import { jsonEqual, stringifyJson, toJsonObject, valueAt } from "../../shared/model/json.ts";
import { idOf, livesInTable, type OamKind } from "../../shared/model/kinds.ts";
import { describeRef, groupOf, type KubeObject, OAM_GROUP, refOf } from "../../shared/model/object.ts";
import { type Client, isNotFound, oamPath } from "../client.ts";
import { requestDiff } from "../commands/live-diff.ts";
import { describePlaced, disruptions, findPlaced, lesserChanges, type PlacedRef } from "./disruptions.ts";
import { type FirstRun, planFirstRun } from "./first-run.ts";
import { type HubApplication, isMigrating } from "./hub.ts";
import { type HubLibrary, type Library, portable, sameContent } from "./hub-library.ts";
import type { AdoptOptions } from "./options.ts";

/** How one Application is to move, and what stands in the way. */
export interface Plan extends FirstRun, Pick<Library, "frozen" | "current"> {
  source: HubApplication;
  application: KubeObject;
  /** An earlier attempt got as far as submitting it. */
  submitted: boolean;
  /** `--force` overrides these. */
  risks: string[];
  /** Nothing overrides these. */
  obstacles: string[];
  notes: string[];
}

export interface Planner {
  client: Client;
  library: HubLibrary;
  /** Every Application that is moving, by `namespace/name`. */
  batch: ReadonlyMap<string, HubApplication>;
  options: AdoptOptions;
}

export async function storedInSkysail(client: Client, { kind, metadata }: KubeObject): Promise<KubeObject | undefined> {
  return client
    .get<KubeObject>(oamPath(kind as OamKind, metadata.namespace, metadata.name))
    .catch((error) => (isNotFound(error) ? undefined : Promise.reject(error)));
}

export function unmanaged({ tracked }: HubApplication, managed: readonly PlacedRef[]): string[] {
  const left = tracked.filter((ref) => !findPlaced(managed, ref)).map(describePlaced);
  return [...new Set(left)].map((subject) => `${subject} is tracked by KubeVela, and would be left unmanaged`);
}

/** Reads, and changes nothing. */
export async function planMigration(planner: Planner, source: HubApplication): Promise<Plan> {
  const { client, options } = planner;
  const { namespace, name } = source;
  const application = applicationOf(source);
  if (options.dropUnknownFields)
    application.metadata.annotations = { ...application.metadata.annotations, [UNKNOWN_FIELDS]: "drop" };
  const { snapshot, frozen, current, shadowed } = await planner.library.of(source, parseApplication(application));
  const firstRun = planFirstRun(snapshot, source.object, options.skipStep);
  const submitted = (await storedInSkysail(client, application)) !== undefined;
  const report = await requestDiff(client, {
    namespace,
    name,
    to: { application, library: frozen, skip: Object.keys(firstRun.ended) },
  });
  const plan = { source, application, frozen, current, ...firstRun, submitted };
  const owned = report.objects.filter(({ ownerVersions }) =>
    ownerVersions?.some((version) => groupOf(version) === OAM_GROUP),
  );
  const obstacles = (options.recycle ? owned : []).map(
    (object) =>
      `${describePlaced(object)} has an owner reference to a KubeVela object, and would be deleted with it; remove the reference`,
  );
  if (submitted) {
    const taken =
      "Skysail has an Application of this name that this command did not bring, or the hub's is no longer paused";
    return {
      ...plan,
      risks: options.recycle ? unpublished(source) : [],
      notes: [],
      obstacles: isMigrating(source) ? obstacles : [taken],
    };
  }
  const ids = Object.keys(firstRun.ended);
  return {
    ...plan,
    obstacles: [...obstacles, ...unfinished(source)],
    risks: [
      ...unsettled(source),
      ...unpublished(source),
      ...disruptions(report, (object) => livesInTable(object) && !!findPlaced(source.tracked, object)),
      ...(report.objects.some(({ problem }) => problem?.includes(UNKNOWN_FIELDS))
        ? ["KubeVela's server dropped the fields that a schema lacks; --drop-unknown-fields has Skysail do the same"]
        : []),
      ...unmanaged(source, report.objects),
      ...revisionHint(source, report),
      ...changedChildren(planner, report),
      ...firstRun.repeated.map(
        (step) => `step ${step} reaches outside and would run again, since the delivery needs it`,
      ),
      ...(await clashes(client, frozen, current)),
    ],
    notes: [
      ...lesserChanges(report),
      ...shadowed.map((subject) => `the hub's ${subject} will be used in place of Skysail's built-in one`),
      ...(ids.length > 0 ? [`the first run does not repeat: ${ids.join(", ")}`] : []),
    ],
  };
}

/** The Application as it is running: with the spec of its revision, which an unpublished edit has not reached. */
function applicationOf({ object, revision }: HubApplication): KubeObject {
  const { metadata, ...rest } = portable(object);
  const { [PAUSE_LABEL]: _paused, ...labels } = metadata.labels ?? {};
  const orphans = Array.isArray(object.metadata.finalizers) && object.metadata.finalizers.includes(ORPHAN_FINALIZER);
  return toJsonObject({
    apiVersion: rest.apiVersion,
    kind: rest.kind,
    metadata: {
      ...metadata,
      labels: Object.keys(labels).length > 0 ? labels : undefined,
      finalizers: orphans ? [ORPHAN_FINALIZER] : undefined,
    },
    spec: valueAt(revision, ["application", "spec"]) ?? object.spec,
  }) as KubeObject;
}

/** A first run would deliver what the hub's has held back, and pass gates that nobody has approved. */
function unfinished({ object }: HubApplication): string[] {
  const [phase = "new", observed] = ["status", "observedGeneration"].map((field) => valueAt(object, ["status", field]));
  if (object.metadata.deletionTimestamp) return ["it is being deleted"];
  if (phase !== "running" && phase !== "unhealthy")
    return [`it is ${phase} on the hub; let its workflow succeed there, or roll it back, first`];
  return observed === undefined || observed === object.metadata.generation
    ? []
    : ["KubeVela has not acted on its latest edit yet"];
}

function unsettled(source: HubApplication): string[] {
  const { object, revision, tracked } = source;
  const doubts: [unknown, string][] = [
    [
      valueAt(object, ["status", "status"]) === "unhealthy",
      "it is unhealthy, and the first run would wait for its health",
    ],
    [
      object.metadata.labels?.[PAUSE_LABEL] === "true" && !isMigrating(source),
      "someone has paused it on the hub, and Skysail would not",
    ],
    [!revision, "its ApplicationRevision is missing, so today's definitions would be used"],
    [tracked.length === 0, "no ResourceTracker lists its objects"],
  ];
  return doubts.flatMap(([holds, text]) => (holds ? [text] : []));
}

function unpublished({ object, revision }: HubApplication): string[] {
  const running = valueAt(revision, ["application", "spec"]);
  return running && !jsonEqual(running, object.spec)
    ? ["its spec on the hub has an edit that is not delivered, and would be lost"]
    : [];
}

function revisionHint({ object, name }: HubApplication, { diffs }: DiffReport): string[] {
  const revision = valueAt(object, ["status", "latestRevision", "name"]);
  const mentions = (side: KubeObject | undefined, text: unknown) =>
    stringifyJson(side?.spec ?? {}).includes(String(text));
  const affected = diffs.some(
    ({ before, after }) => mentions(before, revision) && !mentions(after, revision) && mentions(after, `${name}-v1`),
  );
  return affected
    ? [`a template uses context.appRevision, which is ${revision} on the hub and starts again at ${name}-v1`]
    : [];
}

/** A child is checked with the spec that it has on the hub, so its parent must render the same. */
function changedChildren({ batch }: Planner, { diffs }: DiffReport): string[] {
  return diffs.flatMap(({ kind, apiVersion, namespace = "", name, after }) => {
    const child = kind === "Application" && livesInTable({ apiVersion, kind }) && batch.get(idOf({ namespace, name }));
    return child && after && !jsonEqual(after.spec, child.object.spec)
      ? [`its child Application ${idOf(child)} would get another spec`]
      : [];
  });
}

async function clashes(
  client: Client,
  frozen: readonly KubeObject[],
  current: readonly KubeObject[],
): Promise<string[]> {
  const all = [...frozen, ...current];
  const found = new Set<string>();
  for (const object of frozen) {
    const stored = await storedInSkysail(client, object);
    const versions = all.filter((other) => jsonEqual(refOf(other), refOf(object)));
    if (stored && !versions.some((version) => sameContent(version, stored))) found.add(describeRef(refOf(object)));
  }
  return [...found].map((subject) => `Skysail has a different ${subject}, which would be replaced`);
}
