import type { HookOccasion } from "../../charts/hooks.ts";
import type { Component, Policy } from "../../model/application.ts";
import type { JsonObject } from "../../model/json.ts";
import { groupOf, type ObjectRef } from "../../model/object.ts";
import type { BlobId } from "../../model/packed.ts";
import type { Placement, Revision } from "../../model/revision.ts";
import type { ComponentHealth, RenderedObject } from "../../render/rendered.ts";
import type { Handling } from "./handling.ts";
import type { Standing } from "./standing.ts";

/** Objects that were rendered together, kept so that re-sync and rollback render nothing. */
export interface ManifestSet {
  objects: RenderedObject[];
  /** With overrides and inputs applied. */
  component?: Component;
  withoutPostDispatch?: boolean;
}

/** The run that put something into a cluster. */
export interface Origin {
  run: string;
  revision: number;
}

/** Where an object's manifest is kept. */
export interface StoredManifest {
  shipment: BlobId<ManifestSet>;
  index: number;
  hash: string;
}

/** What gives a manifest in a run: a component, or else one call of a step. */
export interface Contributor {
  step?: string;
  component?: string;
  call?: string;
}

/** One contributor's manifest for an object that several write. */
export interface Part {
  by: Contributor;
  run: string;
  manifest: StoredManifest;
}

/** One object that an Application has applied, or was about to. */
export interface Entry extends Origin, Standing {
  cluster: string;
  /** Has no namespace for a cluster-scoped kind. */
  ref: ObjectRef;
  handling: Handling;
  component?: string;
  trait?: string;
  /** The manifest that was last applied with success. */
  manifest?: StoredManifest;
  /** Who last gave a manifest for it. */
  by?: Contributor;
  /** Set if several did. `manifest` is then merged from these. */
  parts?: Part[];
  /** `manifest` has lost a part, which the live object still has. */
  untrimmed?: true;
  /** A later apply that may have arrived, with its answer or its worker lost. */
  attempt?: Origin & { manifest: StoredManifest };
  /** A later run than `run` that renders the object too, and has not managed to apply it. */
  wantedBy?: string;
  /** Unknown between the intent to create the object and the cluster's answer. */
  uid?: string;
  /** The object when it was last looked at: `version` is "" if it was missing, `fields` is set if it was in order. */
  seen?: { version: string; fields?: string };
  /** No longer rendered: to be deleted, waiting for someone to confirm that, or kept by keepLegacyResource. */
  retired?: "obsolete" | "held" | "legacy";
  /** The rollout for whose duration the object exists. See `Staged`. */
  temporary?: string;
  /** Fields that replace those of the manifest's `spec`, in every write, for the rollout's duration. */
  override?: { holder: string; spec: JsonObject };
}

/** The hooks that one change of a component's objects sets off at one placement. */
export interface HookRound {
  id: string;
  /** The digest of those objects. */
  change: string;
  /** The id of the step that last worked on it. */
  step?: string;
  occasion: HookOccasion;
  /** At `pre-ended` and `post-ended` the hooks have succeeded, and their delete policies are still to act. */
  stage: "pre" | "pre-ended" | "waves" | "post" | "post-ended" | "done";
}

/** One component at one placement: an entry of `status.services`. */
export interface ComponentInstance extends Origin {
  component: string;
  cluster: string;
  namespace: string;
  replicaKey?: string;
  workload?: { apiVersion: string; kind: string; name: string };
  definitions: BlobId<Revision>;
  shipment: BlobId<ManifestSet>;
  /** Hashes of what was asked for and of the manifest set, so that a later attempt can tell that neither changed. */
  digests: { task: string; shipment: string };
  /** Its PostDispatch traits are still to come. */
  staged?: boolean;
  hooks?: HookRound;
  /** Hooks or waves are still to come, however healthy its objects are. */
  underway?: true;
  health: ComponentHealth;
  /** It is not healthy, and yet its dependents may go on. */
  passable?: true;
}

/** A finished deploy whose topologies select by label. */
export interface SelectorDeploy extends Origin {
  definitions: BlobId<Revision>;
  policies: Policy[];
  placements: Placement[];
}

/** What an Application has in the clusters. Only the holder of its lease changes it. */
export interface Inventory {
  entries: Entry[];
  units: ComponentInstance[];
  deployments: SelectorDeploy[];
  /** A WorkflowRun has no entries. For each object, these are the calls that have applied it. */
  appliers?: Record<string, Contributor[]>;
}

export const EMPTY_INVENTORY: Inventory = { entries: [], units: [], deployments: [] };

/** The API version is left out: moving to a new one is not a new object. */
export function entryKey({ cluster, ref }: { cluster: string; ref: ObjectRef }): string {
  return JSON.stringify([cluster, groupOf(ref.apiVersion), ref.kind, ref.namespace ?? "", ref.name]);
}

export function instanceKey(
  instance: Pick<ComponentInstance, "component" | "cluster" | "namespace" | "replicaKey">,
): string {
  return JSON.stringify([instance.component, instance.cluster, instance.namespace, instance.replicaKey ?? ""]);
}

export function deliveredBy({ entries, units, deployments }: Inventory, run: string): Inventory {
  const ofRun = <T extends Origin>(list: T[]) => list.filter((item) => item.run === run);
  const lasting = entries.filter(({ temporary }) => !temporary);
  return { entries: ofRun(lasting), units: ofRun(units), deployments: ofRun(deployments) };
}

export function blobsOf({ entries, units, deployments }: Inventory): string[] {
  return [
    ...entries.flatMap(({ manifest }) => manifest?.shipment ?? []),
    ...entries.flatMap(({ attempt }) => attempt?.manifest.shipment ?? []),
    ...entries.flatMap(({ parts = [] }) => parts.map(({ manifest }) => manifest.shipment)),
    ...units.flatMap(({ shipment, definitions }) => [shipment, definitions]),
    ...deployments.map(({ definitions }) => definitions),
  ];
}
