import type { KubeObject } from "../../../../shared/model/object.ts";
import { textAt } from "../fields.ts";
import { resourceOf, type State } from "../state.ts";
import { aggregateRole } from "./cluster-roles.ts";
import { runDaemonSet } from "./daemon-sets.ts";
import { runDeployment } from "./deployments.ts";
import { listEndpoints, servicesOf } from "./endpoint-slices.ts";
import { expireEvent } from "./events.ts";
import { runJob } from "./jobs.ts";
import { runPod } from "./kubelet.ts";
import { ensureNode } from "./nodes.ts";
import { all, find, keyOfObject, resourceNamed } from "./objects.ts";
import { controllerOf } from "./ownership.ts";
import { countQuota } from "./quotas.ts";
import { runReplicaSet } from "./replica-sets.ts";
import { runStatefulSet } from "./stateful-sets.ts";
import type { Controller, Turn } from "./turn.ts";

/** In the order in which they get their turns, so that each finds what it owns up to date. */
const CONTROLLERS: Record<string, Controller> = {
  Pod: runPod,
  ReplicaSet: runReplicaSet,
  Deployment: runDeployment,
  StatefulSet: runStatefulSet,
  DaemonSet: runDaemonSet,
  Job: runJob,
  Service: listEndpoints,
  ResourceQuota: countQuota,
  ClusterRole: aggregateRole,
  Event: expireEvent,
};
const POD_MAKERS = ["ReplicaSet", "StatefulSet", "DaemonSet", "Job"];
/** Far more than any rollout gives one object. Past it, two controllers must be undoing each other's work. */
const MAX_TURNS = 10_000;

/**
 * The sandbox's controllers. They act within the request that gives them cause, and catch up with the clock at the
 * start of the next. So nothing runs between requests, and the same requests at the same times give the same cluster.
 */
export class Controllers {
  readonly #state: State;
  readonly #actsAs: Turn["actsAs"];
  /** For each resource, the keys of the objects that are due a turn. */
  readonly #queues = new Map(
    Object.entries(CONTROLLERS).map(([kind, run]) => [resourceNamed(kind), { run, keys: new Set<string>() }]),
  );
  readonly #timers = new Map<string, number>();
  #nextTimer = Number.POSITIVE_INFINITY;
  /** False at the start and after a failure, when the timers are not those that the objects call for. */
  #inStep = false;

  constructor(state: State, actsAs: Turn["actsAs"] = (image) => image) {
    this.#state = state;
    this.#actsAs = actsAs;
  }

  /** Does, and saves, whatever has come due. */
  catchUp(): void {
    const now = this.#state.now();
    if (this.#inStep && this.#nextTimer > now) return;
    const wasInStep = this.#inStep;
    this.#inStep = false;
    this.#state.transact(() => {
      if (wasInStep) while (this.#nextTimer <= now) this.#fire(this.#nextTimer);
      else this.#lookAtEverything(now);
    });
    this.#inStep = true;
  }

  /** Runs `action` and then the controllers, and keeps all that they change or none of it. */
  transact<T>(action: () => T): T {
    const wasInStep = this.#inStep;
    const result = this.#state.transact(() => {
      const value = action();
      this.#inStep = false;
      this.#settle(this.#state.now());
      return value;
    });
    this.#inStep = wasInStep;
    return result;
  }

  #lookAtEverything(now: number): void {
    ensureNode(this.#turn("", now));
    for (const [key] of this.#state.entries()) this.#enqueue(key);
    this.#settle(now);
  }

  #fire(time: number): void {
    this.#nextTimer = Number.POSITIVE_INFINITY;
    for (const [key, due] of this.#timers) {
      if (due > time) this.#nextTimer = Math.min(this.#nextTimer, due);
      else this.#enqueue(key);
    }
    this.#settle(time);
  }

  #settle(now: number): void {
    const turns = new Map<string, number>();
    for (;;) {
      for (const [key, before] of this.#state.takeChanges()) this.#notice(key, before);
      const queue = [...this.#queues.values()].find(({ keys }) => keys.size > 0);
      const [key] = queue?.keys ?? [];
      if (!queue || !key) return;
      queue.keys.delete(key);
      this.#timers.delete(key);
      const count = (turns.get(key) ?? 0) + 1;
      if (count > MAX_TURNS) throw new Error(`the sandbox's controllers do not come to rest over ${key}`);
      turns.set(key, count);
      const object = this.#state.get(key);
      if (object && !this.#isGoing(object)) queue.run(this.#turn(key, now), object);
    }
  }

  #isGoing({ metadata }: KubeObject): boolean {
    const namespace = find(this.#state, "Namespace", undefined, metadata.namespace ?? "");
    return Boolean(metadata.deletionTimestamp ?? namespace?.metadata.deletionTimestamp);
  }

  #turn(key: string, now: number): Turn {
    const wakeAt = (time: number) => {
      this.#timers.set(key, Math.min(time, this.#timers.get(key) ?? time));
      this.#nextTimer = Math.min(this.#nextTimer, time);
    };
    return { state: this.#state, now, wakeAt, actsAs: this.#actsAs };
  }

  #enqueue(key: string): void {
    this.#queues.get(resourceOf(key))?.keys.add(key);
  }

  #notice(key: string, before: KubeObject | undefined): void {
    this.#enqueue(key);
    const versions = [before, this.#state.get(key)].filter((one) => one !== undefined);
    for (const object of concernedBy(this.#state, resourceOf(key), versions)) this.#enqueue(keyOfObject(object));
  }
}

/** The other objects whose controllers must hear of a change. `versions` are the object before and after it. */
function concernedBy(state: State, resource: string, versions: readonly KubeObject[]): KubeObject[] {
  const namespace = versions[0]?.metadata.namespace;
  const owners = versions.map(controllerOf).flatMap((owner) => {
    const kind = textAt(owner, "kind");
    return Object.hasOwn(CONTROLLERS, kind) ? (find(state, kind, namespace, textAt(owner, "name")) ?? []) : [];
  });
  switch (resource) {
    case resourceNamed("Pod"): {
      const services = versions.flatMap((pod) => servicesOf(state, pod));
      return [...owners, ...services, ...all(state, "ResourceQuota", namespace)];
    }
    case resourceNamed("Node"):
      return [...all(state, "Pod", undefined, (pod) => !textAt(pod, "spec", "nodeName")), ...all(state, "DaemonSet")];
    case resourceNamed("ResourceQuota"):
    case resourceNamed("LimitRange"):
      return POD_MAKERS.flatMap((kind) => all(state, kind, namespace));
    case resourceNamed("ClusterRole"):
      return all(state, "ClusterRole", undefined, (role) => role.aggregationRule !== undefined);
    default:
      return owners;
  }
}
