import type { Cluster } from "../cluster/cluster.ts";
import type { Cue } from "../cue/cue.ts";
import type { Component, Policy } from "../model/application.ts";
import type { Clock } from "../model/clock.ts";
import type { Json, JsonObject, Path } from "../model/json.ts";
import type { KubeObject, ObjectRef } from "../model/object.ts";
import type { Placement, Revision } from "../model/revision.ts";
import type { Redactor } from "../model/secrets.ts";
import type { Outbound } from "../network/outbound.ts";
import type { ClusterSummary } from "../render/placement.ts";
import type { ComponentRequest } from "../render/rendered.ts";

/** One component at one placement. */
export interface ComponentTask {
  component: Component;
  placement: Placement;
  replicaKey?: string;
  patch?: ComponentRequest["patch"];
  /** In a preview, paths from the component that inputs will fill. */
  pendingInputs?: Path[];
  /** The caller does not need the objects, so a component that is already healthy need not be read again. */
  statusOnly?: boolean;
}

/** A component's workload and other objects: live once applied, else as rendered. */
export interface ComponentObjects {
  output?: KubeObject;
  outputs: Record<string, KubeObject>;
}

export interface ComponentResult extends ComponentObjects {
  /** Why the component is not healthy yet, naming the object. */
  unready?: string;
  /** Why a deploy may not finish, although what depends on the component may go on. */
  unsettled?: string;
}

/** An object that an Application has applied. */
export interface AppliedResource {
  cluster: string;
  ref: ObjectRef;
  component?: string;
  trait?: string;
  revision: string;
  /** The current run applied it. */
  latest: boolean;
  uid?: string;
}

/** The ways in which a step puts objects into clusters. A preview collects them instead. */
export interface Delivery {
  /**
   * Applies objects. An Application owns them from then on; a WorkflowRun only labels them.
   * `call` tells a step's calls apart. What several give for one object is merged.
   */
  apply(cluster: string, objects: readonly KubeObject[], call?: string): Promise<KubeObject[]>;
  /** Deletes a live object, and stops repairing it. Refused if another Application owns it. */
  remove(cluster: string, live: KubeObject): Promise<void>;
  applyComponent(task: ComponentTask): Promise<ComponentResult>;
  renderComponent(task: ComponentTask): Promise<ComponentObjects>;
  applyPolicy(policy: Policy): Promise<void>;
  /** Applies again what the revision delivered when it last succeeded. Says what is not healthy yet. */
  restore(): Promise<string | undefined>;
  /** Whether this run has delivered the component somewhere, and its dependents may go on wherever it has. */
  isHealthy(component: string): boolean;
  /** Notes a finished deploy, so that a cluster that matches its topologies later can be given the same. */
  noteDeployment(policies: readonly Policy[], placements: readonly Placement[]): Promise<void>;
  /** The clusters that may be delivered to. Undefined in a preview. */
  clusters(): Promise<ClusterSummary[] | undefined>;
}

/** While this step is under way, or while the run is and none of its steps has failed. */
export type Span = "step" | "run";

/** Changes that last for a span. However that ends, the worker takes them back. */
export interface Staging {
  /** The manifests that the Application last applied to a cluster, without what is temporary. */
  stable(cluster: string): Promise<KubeObject[]>;
  /** Applies objects that go with the span, and returns them live. */
  add(cluster: string, objects: readonly KubeObject[]): Promise<KubeObject[]>;
  /** Why an object that `add` has just returned is not healthy. */
  whyUnready(cluster: string, object: KubeObject): string | undefined;
  /** Replaces fields of a stable object's `spec`. They hold through re-sync and through a deploy of the object. */
  override(cluster: string, object: KubeObject, spec: JsonObject): Promise<void>;
  /** Takes everything back now. Says what it still waits for. */
  withdraw(): Promise<string | undefined>;
}

/** What a provider call may use. */
export interface StepScope {
  revision: Revision;
  step: { name: string; id: string };
  cue: Cue;
  now: Clock;
  /** True in a preview, where nothing is live. */
  previewing: boolean;
  delivery: Delivery;
  /** Add any secret that a call reads. Secret objects among a call's arguments and results are added already. */
  redactor: Redactor;
  variables: {
    get(path: string): Promise<Json | undefined>;
    /** Throws InvalidInputError if another step has set a different value, unless `overwrite` is set. */
    set(name: string, value: Json, options?: { overwrite?: boolean }): Promise<void>;
  };
  /** Sets the step's message in status. */
  say(message: string): void;
  /** Adds a line to `skysail workflow logs`. */
  log(line: string): void;
  /** In a preview, touching this leaves the rest of the step to run time. */
  readonly outside: Outside;
}

/** What a call may use of the outside. */
export interface Outside {
  /** `""` is the default cluster. OAM kinds go to Skysail's table, whichever cluster is named. */
  cluster(name: string): Cluster;
  outbound: Outbound;
  /** Aborted when the step is terminated, times out or is replaced. */
  signal: AbortSignal;
  /** Call before any effect that does not go through `delivery`. Throws if the step is no longer to act. */
  checkpoint(): Promise<void>;
  /** Throws FrozenError while a freeze holds the object. For a change that reaches a cluster by another way. */
  permit(cluster: string, ref: ObjectRef): Promise<void>;
  staging(span: Span): Staging;
  /** What an Application has applied. Throws NotFoundError or ForbiddenError. */
  appliedResources(application: { namespace: string; name: string }): Promise<AppliedResource[]>;
  /** The page of the next gate that this step opens, and the value by which a Slack button names that gate. */
  nextGate(): { url: string; ref: string };
  /** Has the workflow run again once it has ended: at a time, or a while after it ends, or after each end. */
  scheduleRestart(schedule: { at: number } | { afterMs: number } | { everyMs: number }): Promise<void>;
}
