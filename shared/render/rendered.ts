import type { Timing } from "../charts/hooks.ts";
import type { Unpacker } from "../charts/request.ts";
import type { ClusterVersion } from "../cluster/cluster.ts";
import type { Cue, ProviderCall } from "../cue/cue.ts";
import type { Component } from "../model/application.ts";
import type { TraitStage } from "../model/definition.ts";
import type { JsonObject, Path } from "../model/json.ts";
import type { KubeObject, ObjectRef } from "../model/object.ts";
import type { Problem } from "../model/problem.ts";
import type { Placement, Revision } from "../model/revision.ts";

/** What rendering can ask of the outside during a delivery. A preview has none. */
export interface RenderWorld {
  clusterVersion(cluster: string): Promise<ClusterVersion>;
  read(cluster: string, ref: ObjectRef): Promise<KubeObject | undefined>;
  /** Runs a `kube`, `http` or `config` call that a template makes, and returns what to unify at the call. */
  call(call: ProviderCall): Promise<JsonObject>;
}

export interface RenderEnvironment {
  cue: Cue;
  world?: RenderWorld;
  /** Without it, a preview leaves out the objects of charts and overlays. */
  unpacker?: Unpacker;
  /** For a preview, in place of the assumed one. */
  clusterVersion?: ClusterVersion;
}

export interface ComponentRequest {
  revision: Revision;
  /** With overrides and inputs already applied. */
  component: Component;
  placement: Placement;
  replicaKey?: string;
  /** From the step, applied after the traits. `traits` is by outputs key. */
  patch?: { workload?: JsonObject; traits?: Record<string, JsonObject> };
  /** Leaves out PostDispatch traits, which wait for a healthy workload. */
  withoutPostDispatch?: boolean;
  /** In a preview, paths from the component (`properties.a.b`) that inputs will fill during the run. */
  pendingInputs?: Path[];
  /** For a chart or an overlay: where objects go that name no namespace. Those that name one keep it. */
  releaseNamespace?: string;
}

/** Which template an object came from. `trait` is an index into the component's traits. */
export type Origin = { from: "workload" } | { from: "outputs"; key: string; trait?: number };

export interface RenderedObject extends Timing {
  cluster: string;
  /** Named and labelled, and with a namespace even if its kind turns out to be cluster-scoped. */
  object: KubeObject;
  origin: Origin;
  stage: TraitStage;
  /** Its namespace is created if that is missing. */
  createsNamespace?: true;
}

export interface Rendered {
  /** Without the workload when a trait manages it. */
  objects: RenderedObject[];
  /** Undeclared properties and the like. Paths start at the component or policy. */
  warnings: Problem[];
  /** In a preview, what is left out because its value exists only at run time. */
  deferred: Problem[];
}

export interface HealthRequest {
  revision: Revision;
  component: Component;
  /** `live` is undefined for an object that is missing, which is never healthy. */
  objects: { origin: Origin; ref: ObjectRef; live: KubeObject | undefined }[];
  /** PostDispatch traits have not been applied yet, and show as pending. */
  withoutPostDispatch?: boolean;
}

export interface TraitHealth {
  type: string;
  healthy: boolean;
  pending?: boolean;
  message?: string;
  details?: Record<string, string>;
}

/** An entry of KubeVela's `status.services`, less the name and placement. */
export interface ComponentHealth {
  healthy: boolean;
  workloadHealthy: boolean;
  message?: string;
  details?: Record<string, string>;
  traits: TraitHealth[];
}
