import zlib from "node:zlib";
import { decompress as unzstd } from "fzstd";
import * as z from "zod";
import { type Cluster, ClusterError } from "../../shared/cluster/cluster.ts";
import { homeOf } from "../../shared/delivery/access/guarded-cluster.ts";
import type { Owner } from "../../shared/delivery/apply/ownership.ts";
import { PAUSE_LABEL } from "../../shared/delivery/state/annotations.ts";
import { isJsonObject, type Json, type JsonObject, parseJson, valueAt } from "../../shared/model/json.ts";
import { LABEL } from "../../shared/model/labels.ts";
import { describeRef, type KubeObject, OAM_GROUP, refOf } from "../../shared/model/object.ts";
import { errorMessage } from "../../shared/model/problem.ts";
import { parseWith } from "../../shared/model/schema.ts";
import { formatSelector } from "../../shared/model/selector.ts";
import type { PlacedRef } from "./disruptions.ts";

export const HUB_VERSION = `${OAM_GROUP}/v1beta1`;
/** On a hub's Application that this command has paused, so that a second attempt knows the pause as its own. */
export const MIGRATING = "skysail.dev/migrating";
const MANAGER = "skysail-adopt";

const trackedSchema = z.array(
  z.object({
    cluster: z.string().default(""),
    apiVersion: z.string(),
    kind: z.string(),
    namespace: z.string().optional(),
    name: z.string(),
    deleted: z.boolean().optional(),
  }),
);

/** An Application on a KubeVela hub, with what KubeVela has recorded of it. */
export interface HubApplication extends Owner {
  object: KubeObject;
  /** The spec of its current ApplicationRevision. */
  revision?: JsonObject;
  trackers: KubeObject[];
  tracked: PlacedRef[];
}

export async function readHubApplication(hub: Cluster, object: KubeObject): Promise<HubApplication> {
  const { name, namespace = "" } = object.metadata;
  const labelSelector = formatSelector({ [LABEL.application]: name, [LABEL.namespace]: namespace });
  const revisionName = valueAt(object, ["status", "latestRevision", "name"]);
  const [trackers, revision] = await Promise.all([
    hub.list({ apiVersion: HUB_VERSION, kind: "ResourceTracker", labelSelector }),
    typeof revisionName === "string"
      ? hub.get({ apiVersion: HUB_VERSION, kind: "ApplicationRevision", namespace, name: revisionName })
      : undefined,
  ]);
  const tracked = trackers
    .filter((tracker) => valueAt(tracker, ["spec", "type"]) !== "component-revision")
    .flatMap((tracker) => {
      const resources = unpacked(tracker) ?? valueAt(tracker, ["spec", "managedResources"]) ?? [];
      return parseWith(trackedSchema, resources, [describeRef(refOf(tracker))]);
    })
    .flatMap(({ deleted, ...ref }) => (deleted ? [] : [{ ...ref, cluster: homeOf(ref.cluster, ref) }]));
  const spec = revision && (unpacked(revision) ?? revision.spec);
  return { name, namespace, object, trackers, tracked, revision: isJsonObject(spec) ? spec : undefined };
}

/** KubeVela's chart compresses trackers and revisions with zstd by default. Undefined for one that is plain. */
function unpacked(object: KubeObject): Json | undefined {
  const [type, data] = ["type", "data"].map((field) => valueAt(object, ["spec", "compression", field]));
  if (!type || typeof data !== "string") return undefined;
  const bytes = Buffer.from(data, "base64");
  try {
    if (type !== "gzip" && type !== "zstd") throw new Error("the format is unknown");
    return parseJson(Buffer.from(type === "gzip" ? zlib.gunzipSync(bytes) : unzstd(bytes)).toString());
  } catch (error) {
    const cause = error instanceof SyntaxError ? "it is not JSON" : errorMessage(error);
    throw new Error(`cannot unpack ${describeRef(refOf(object))}, which is compressed with ${type}: ${cause}`);
  }
}

export function isMigrating({ object: { metadata } }: HubApplication): boolean {
  return metadata.labels?.[PAUSE_LABEL] === "true" && metadata.annotations?.[MIGRATING] === "true";
}

/** Stops KubeVela from acting on an Application. Throws, and changes nothing, if it has been edited since it was read. */
export async function pause(hub: Cluster, { object }: HubApplication): Promise<void> {
  const ref = refOf(object);
  const progress = (one: KubeObject | undefined) =>
    [one?.metadata.uid, one?.metadata.generation, valueAt(one, ["status", "latestRevision", "name"])].join();
  const live = await hub.get(ref);
  if (!live || progress(live) !== progress(object))
    throw new Error(`${describeRef(ref)} has changed on the hub since it was checked; run this again`);
  const marks = { labels: { [PAUSE_LABEL]: "true" }, annotations: { [MIGRATING]: "true" } };
  await hub.patch(
    ref,
    "merge",
    { metadata: { resourceVersion: live.metadata.resourceVersion, ...marks } },
    { manager: MANAGER },
  );
}

/**
 * Removes a paused Application from the hub. Finalizers are how KubeVela deletes objects, so each goes first. The
 * Application goes last: while it is there, a second attempt finds what remains.
 */
export async function forget(hub: Cluster, { object, trackers }: HubApplication): Promise<void> {
  const ref = refOf(object);
  if ((await hub.get(ref))?.metadata.labels?.[PAUSE_LABEL] !== "true")
    throw new Error(`${describeRef(ref)} is no longer paused on the hub, so it stays there; run this again`);
  for (const record of [...trackers, object]) {
    const { uid = "" } = record.metadata;
    try {
      await hub.patch(refOf(record), "merge", { metadata: { uid, finalizers: null } }, { manager: MANAGER });
      await hub.delete(refOf(record), { uid });
    } catch (error) {
      if (!(error instanceof ClusterError) || error.failure !== "not-found") throw error;
    }
  }
}
