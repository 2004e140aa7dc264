import type { Health } from "../../health/verdict.ts";
import { timestamp } from "../../model/clock.ts";
import { toJsonObject } from "../../model/json.ts";
import type { KubeObject } from "../../model/object.ts";
import type { ComponentHealth } from "../../render/rendered.ts";
import { POLICY_STEP } from "../../render/snapshot.ts";
import type { Store } from "../../store/store.ts";
import { runPhase } from "../../workflow/run.ts";
import { type RunStatus, runStatus } from "../../workflow/status.ts";
import { currentRevision, type DriftEvent, type Head, restartTime, revisionName } from "../state/head.ts";
import type { Entry, Inventory } from "../state/inventory.ts";
import type { Provenance } from "../state/provenance.ts";
import { secretsOfSpec, secretsOfStored } from "../state/secrets.ts";
import { ails } from "../state/standing.ts";
import type { StoredObject } from "../state/stored-object.ts";
import { isTriggerRecord } from "../state/trigger-record.ts";
import { shown } from "./shown.ts";
import { triggerServiceStatus } from "./trigger-status.ts";

export type ApplicationPhase =
  | "runningWorkflow"
  | "workflowSuspending"
  | "workflowTerminated"
  | "workflowFailed"
  | "running"
  | "unhealthy"
  | "deleting";

export interface ResourceStatus {
  cluster: string;
  apiVersion: string;
  kind: string;
  namespace?: string;
  name: string;
}

export interface ResourceHealth extends ResourceStatus {
  component?: string;
  health: Health;
  /** Why it is not healthy. */
  message?: string;
}

/** KubeVela's `status`, with Skysail's additions under `skysail`. */
export interface ApplicationStatus {
  status: ApplicationPhase;
  observedGeneration: number;
  conditions: {
    type: string;
    status: "True" | "False";
    reason: string;
    message?: string;
    lastTransitionTime: string;
  }[];
  latestRevision: { name: string; revision: number; revisionHash: string };
  services: (ComponentHealth & { name: string; namespace: string; cluster: string; workloadDefinition?: object })[];
  appliedResources: (ResourceStatus & { creator: "workflow" })[];
  workflow: RunStatus & { appRevision: string };
  workflowRestartScheduledAt?: string;
  skysail: {
    source?: Provenance;
    submitter: string;
    paused?: boolean;
    /** The revision that an auto-rollback policy undid. */
    rolledBack?: { from: string; cause: string };
    /** What keeps a deletion, a collection, a re-sync or the worker from finishing. */
    problems: string[];
    /** Each applied object that is still rendered, as a run or a re-sync last saw it. */
    resources: ResourceHealth[];
    /** No longer rendered, and kept until someone confirms their deletion. */
    heldDeletions: ResourceStatus[];
    drift: (ResourceStatus & Pick<DriftEvent, "action" | "fields"> & { time: string })[];
  };
}

/** An Application or WorkflowRun as the API shows it. Secret values are masked unless `reveal` is set. */
export async function viewOf(store: Store, head: Head, { reveal = false } = {}): Promise<KubeObject> {
  const [submitted, inventory] = await Promise.all([
    store.blobs.get(head.uid, head.submitted),
    store.blobs.unpack(head.uid, head.inventory),
  ]);
  const status = head.kind === "Application" ? applicationStatus(head, inventory) : runStatus(head.run);
  const metadata = {
    ...submitted.object.metadata,
    ...serverMetadata(head),
    generation: head.generation,
    deletionTimestamp: head.deletion && timestamp(head.deletion.at),
  };
  const object = toJsonObject({ ...submitted.object, metadata, status }) as KubeObject;
  return reveal ? object : shown(object, await secretsOfSpec(store, head, submitted));
}

/** The same for every other kind. */
export function viewOfStored(stored: StoredObject, { reveal = false } = {}): KubeObject {
  const { revision, object: given } = stored;
  const latestRevision = revision && { name: `${given.metadata.name}-${revision}` };
  const author = stored.author?.subject;
  const status = isTriggerRecord(stored)
    ? toJsonObject(triggerServiceStatus(stored))
    : (latestRevision || author) && toJsonObject({ latestRevision, author });
  const object = { ...given, metadata: { ...given.metadata, ...serverMetadata(stored) }, ...(status && { status }) };
  return reveal ? object : shown(object, secretsOfStored(stored));
}

function serverMetadata({ uid, edition, createdAt }: Head | StoredObject) {
  return { uid, resourceVersion: String(edition), creationTimestamp: timestamp(createdAt) };
}

export function applicationPhase(head: Head, { units, entries }: Inventory): ApplicationPhase {
  if (head.deletion) return "deleting";
  switch (runPhase(head.run)) {
    case "executing":
      return "runningWorkflow";
    case "suspending":
      return "workflowSuspending";
    case "terminated":
      return "workflowTerminated";
    case "failed":
      return "workflowFailed";
    case "succeeded":
      // Whoever waits for `running` can rely on the first pass of collection being over.
      if (!head.closed || head.collection?.attempts === 0) return "runningWorkflow";
      if (currentRevision(head).managesHealth) return "running";
      if (entries.some((entry) => entry.run === head.run.id && ails(entry))) return "unhealthy";
      return units.every(({ health }) => health.healthy) ? "running" : "unhealthy";
  }
}

function applicationStatus(head: Head, inventory: Inventory): ApplicationStatus {
  const revision = currentRevision(head);
  const name = revisionName(head, revision.number);
  const phase = applicationPhase(head, inventory);
  const workflow = runStatus(head.run);
  const restartAt = restartTime(head);
  const resource = ({ cluster, ref }: Pick<Entry, "cluster" | "ref">) => ({ cluster, ...ref });
  const condition = (type: string, met: boolean, time: number, message?: string) => ({
    type,
    status: met ? ("True" as const) : ("False" as const),
    reason: met ? "Available" : phase,
    message: met ? undefined : message,
    lastTransitionTime: timestamp(time),
  });
  const runTime = head.run.endedAt ?? head.run.startedAt;
  return {
    status: phase,
    observedGeneration: head.generation,
    conditions: [
      // A spec is stored only once it has passed these.
      ...["Parsed", "Revision", "Policy", "Render"].map((type) => condition(type, true, revision.createdAt)),
      condition("Workflow", workflow.status === "succeeded", runTime, workflow.message),
      condition("Ready", phase === "running", runTime, head.collection?.blocked),
    ],
    latestRevision: { name, revision: revision.number, revisionHash: revision.hash },
    services: inventory.units.map(({ component, namespace, cluster, workload, health }) => ({
      name: component,
      namespace,
      cluster,
      workloadDefinition: workload && { apiVersion: workload.apiVersion, kind: workload.kind },
      ...health,
    })),
    appliedResources: inventory.entries
      .filter(({ manifest }) => manifest)
      .map((entry) => ({ ...resource(entry), creator: "workflow" })),
    workflow: {
      ...workflow,
      appRevision: revision.publishVersion ?? name,
      steps: workflow.steps.filter((step) => step.type !== POLICY_STEP || step.phase !== "succeeded"),
    },
    workflowRestartScheduledAt: restartAt === undefined ? undefined : timestamp(restartAt),
    skysail: {
      source: head.source && { source: head.source.source, file: head.source.file, commit: head.source.commit },
      submitter: head.submitter.subject,
      paused: head.paused,
      rolledBack: head.rolledBack && { ...head.rolledBack, from: revisionName(head, head.rolledBack.from) },
      problems: [
        ...(head.staged ?? []).map(({ blocked }) => blocked),
        head.collection?.blocked,
        head.resyncProblem,
        head.follows?.problem && `a newer version is not followed: ${head.follows.problem}`,
        head.fault?.message,
      ].filter((text) => text !== undefined),
      resources: inventory.entries
        .filter(({ manifest, retired }) => manifest && !retired)
        .map((entry) => ({
          ...resource(entry),
          component: entry.component,
          health: entry.health ?? "unknown",
          message: entry.health ? entry.cause : "it has not been judged yet",
        })),
      heldDeletions: inventory.entries.filter(({ retired }) => retired === "held").map(resource),
      drift: head.drift.map((event) => ({
        ...resource(event),
        time: timestamp(event.at),
        action: event.action,
        fields: event.fields,
      })),
    },
  };
}
