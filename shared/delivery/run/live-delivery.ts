import { ClusterError } from "../../cluster/cluster.ts";
import type { Policy } from "../../model/application.ts";
import { allFinished } from "../../model/concurrency.ts";
import { definitionKey } from "../../model/definition.ts";
import { contentHash, jsonEqual } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { describeRef, type KubeObject, refOf } from "../../model/object.ts";
import type { BlobId } from "../../model/packed.ts";
import { policiesOf } from "../../model/policies.ts";
import type { Placement } from "../../model/revision.ts";
import { secretsIn } from "../../model/secrets.ts";
import type { ComponentResult, ComponentTask, Delivery } from "../../providers/scope.ts";
import { renderComponent } from "../../render/component.ts";
import { selectsByLabel } from "../../render/placement.ts";
import { renderPolicy } from "../../render/policy.ts";
import type { RenderEnvironment, RenderedObject } from "../../render/rendered.ts";
import { homeOf } from "../access/guarded-cluster.ts";
import type { DeliveryContext } from "../apply/delivery-context.ts";
import { type Dispatcher, dispatch, locate } from "../apply/dispatch.ts";
import { judgeComponent, recordOf, waitsOf } from "../apply/health.ts";
import { isHook, keepHooks } from "../apply/hooks.ts";
import { OwnershipError, ownerOf } from "../apply/ownership.ts";
import { attributed, componentObjects, stepObjects } from "../apply/step-objects.ts";
import { applyAndWatch, readAndWatch } from "../apply/watch.ts";
import { unchanged } from "../apply/write.ts";
import { referencesOf, withReferredObjects } from "../plan/references.ts";
import { unpackerOf } from "../plan/unpacking.ts";
import { handlingRules } from "../state/handling.ts";
import {
  type ComponentInstance,
  type Contributor,
  entryKey,
  instanceKey,
  type ManifestSet,
} from "../state/inventory.ts";
import { unownedApply } from "./appliers.ts";
import { renderWorld } from "./render-world.ts";
import { advance, roundFor } from "./sequence.ts";
import { applyUnowned } from "./unowned.ts";

/**
 * Puts one revision's objects into the clusters, on behalf of one run. The intent to apply is saved here; the result
 * is left in the turn's inventory, for the caller to save with its own outcome.
 */
export class LiveDelivery implements Delivery {
  readonly #context: DeliveryContext;
  readonly #dispatcher: Dispatcher;
  readonly #renderer: RenderEnvironment;

  constructor(context: DeliveryContext) {
    const { turn, revision, run, clusters, checkpoint } = context;
    this.#context = context;
    this.#dispatcher = {
      turn,
      run,
      clusters,
      revision: revision.number,
      handlingOf: handlingRules(revision),
      checkpoint,
      step: context.watcher?.step,
    };
    const unpacker = unpackerOf(turn.services, revision, { ...context, uid: turn.head.uid });
    this.#renderer = { cue: turn.services.cue, world: renderWorld(context), unpacker };
  }

  async apply(cluster: string, given: readonly KubeObject[], call?: string): Promise<KubeObject[]> {
    const { turn, revision, clusters, checkpoint } = this.#context;
    const objects = await this.#admitted(stepObjects(revision, cluster, given));
    const unowned = async () => {
      await checkpoint();
      const apply = (rendered: RenderedObject) => {
        const write = unownedApply(turn, { step: this.#context.step, call }, objects, rendered);
        return turn.onCluster(cluster, (target) => applyUnowned(this.#context, target, write), clusters);
      };
      return new Map((await allFinished(objects.map(apply))).entries());
    };
    const lives = await (turn.head.kind === "Application"
      ? this.#dispatch({ objects }, { call })
      : applyAndWatch(this.#context, { objects }, unowned));
    return objects.flatMap((_object, index) => lives.get(index) ?? []);
  }

  async remove(name: string, live: KubeObject): Promise<void> {
    const { turn, checkpoint } = this.#context;
    const owner = ownerOf(live);
    if (turn.head.kind === "Application" && owner !== undefined && owner !== idOf(turn.head)) {
      throw new OwnershipError(`${describeRef(refOf(live))} belongs to application ${owner}`);
    }
    await checkpoint();
    const cluster = this.#context.clusters.open(name);
    const ref = await locate(cluster, live);
    await cluster.delete(ref, { uid: unchanged(live).uid });
    turn.entries.delete(entryKey({ cluster: homeOf(name, live), ref }));
    await turn.saveInventory();
  }

  async applyComponent(task: ComponentTask): Promise<ComponentResult> {
    const { turn, revision, run } = this.#context;
    const earlier = turn.instances.get(instanceKey(this.#placeOf(task)));
    const continuing = earlier?.run === run && earlier.digests.task === taskDigest(task) && !earlier.staged;
    if (continuing && earlier.health.healthy && task.statusOnly) return { outputs: {} };
    const hasLateTraits = task.component.traits?.some(
      ({ type }) => revision.definitions[definitionKey("TraitDefinition", type)]?.stage === "PostDispatch",
    );
    try {
      const first = await this.#deliver(task, Boolean(hasLateTraits) && !continuing, !(hasLateTraits && continuing));
      const { waits, objects } =
        first.instance.staged && !first.waits.unready ? await this.#deliver(task, false, false) : first;
      return { ...objects, ...waits };
    } catch (error) {
      // What is placed on the other clusters goes on.
      if (error instanceof ClusterError && error.failure === "unreachable" && task.statusOnly)
        return { outputs: {}, unready: error.message };
      throw error;
    }
  }

  async renderComponent(task: ComponentTask) {
    return componentObjects((await this.#render(task, false)).objects.filter(({ hook }) => !hook));
  }

  async applyPolicy(policy: Policy): Promise<void> {
    const { objects } = await attributed(
      `policy ${policy.name}`,
      renderPolicy(this.#renderer, this.#context.revision, policy),
    );
    await this.#dispatch({ objects: await this.#admitted(objects) }, { call: `policy ${policy.name}` });
  }

  async restore(): Promise<string | undefined> {
    const { turn, revision, run } = this.#context;
    const saved = turn.head.revisions.find(({ number }) => number === revision.number)?.delivered;
    if (!saved) throw new Error(`revision ${revision.name} has never been delivered`);
    const { entries: delivered, units, deployments } = await turn.get(saved);
    const entries = delivered.filter(({ handling }) => !handling.hook);
    for (const old of units) keepHooks(turn, run, old);
    const origin = { run, revision: revision.number };
    const unready: string[] = [];
    // In the order in which they were first applied, which had dependencies first.
    for (const id of new Set(entries.flatMap(({ manifest }) => manifest?.shipment ?? []))) {
      const manifestSet = await turn.get(id);
      const wanted = (_object: unknown, index: number) =>
        entries.some(({ manifest }) => manifest?.shipment === id && manifest.index === index);
      await this.#dispatch(manifestSet, undefined, id, wanted);
    }
    for (const { by, parts, ...old } of entries)
      Object.assign(turn.entries.get(entryKey(old)) ?? {}, { by, parts: parts?.map((part) => ({ ...part, run })) });
    for (const old of units) {
      const manifestSet = await turn.get(old.shipment);
      const lives = await readAndWatch(this.#context, manifestSet.objects);
      const judgement = await judgeComponent(turn, revision, manifestSet, lives);
      const instance = { ...old, ...origin, ...this.#masked(recordOf(judgement)) };
      turn.instances.set(instanceKey(instance), instance);
      const waits = waitsOf(instance, judgement);
      unready.push(waits.unready ?? waits.unsettled ?? "");
    }
    turn.deployments = deployments.map((deployment) => ({ ...deployment, ...origin }));
    return unready.find(Boolean);
  }

  isHealthy(component: string): boolean {
    const { turn, run } = this.#context;
    const instances = [...turn.instances.values()].filter(
      (instance) => instance.component === component && instance.run === run,
    );
    return instances.length > 0 && instances.every(({ health, passable }) => health.healthy || passable);
  }

  async noteDeployment(policies: readonly Policy[], placements: readonly Placement[]): Promise<void> {
    const { turn, revision, revisionBlob, run } = this.#context;
    const topologies = policiesOf(policies, "topology");
    if (!topologies.some(selectsByLabel)) return;
    const replaced = (other: { run: string; policies: Policy[] }) =>
      other.run === run
        ? jsonEqual(other.policies, policies)
        : jsonEqual(policiesOf(other.policies, "topology"), topologies);
    const deployment = {
      run,
      revision: revision.number,
      definitions: revisionBlob,
      policies: [...policies],
      placements: [...placements],
    };
    turn.deployments = [...turn.deployments.filter((other) => !replaced(other)), deployment];
  }

  clusters() {
    return this.#context.clusters.list({ fresh: true });
  }

  #placeOf({ component, placement, replicaKey }: ComponentTask) {
    const namespace = placement.namespace ?? this.#context.turn.head.namespace;
    return { component: component.name, cluster: placement.cluster, namespace, replicaKey };
  }

  async #render(task: ComponentTask, withoutPostDispatch: boolean): Promise<ManifestSet> {
    const { revision } = this.#context;
    const component = await withReferredObjects(referencesOf(this.#context), task.component);
    const { placement, replicaKey, patch } = task;
    const request = { revision, component, placement, replicaKey, patch, withoutPostDispatch };
    const { objects } = await attributed(`component ${component.name}`, renderComponent(this.#renderer, request));
    return { component, objects: await this.#admitted(objects), withoutPostDispatch };
  }

  #admitted(objects: readonly RenderedObject[]): Promise<RenderedObject[]> {
    const { clusters, redactor } = this.#context;
    redactor.add(secretsIn(objects));
    return allFinished(
      objects.map(async (rendered) => ({
        ...rendered,
        object: await clusters.rules.admit(rendered.cluster, rendered.object),
      })),
    );
  }

  /** Applies a component stage by stage, as far as health allows, and records its instance. */
  async #deliver(task: ComponentTask, staged: boolean, isComparable: boolean) {
    const { turn, revision, revisionBlob, run, clusters, watcher } = this.#context;
    const place = this.#placeOf(task);
    const earlier = turn.instances.get(instanceKey(place));
    clusters.rules.readAhead({ freezes: earlier?.run !== run });
    const rendered = await this.#render(task, staged);
    const hooks = rendered.objects.filter(isHook);
    const manifestSet = { ...rendered, objects: rendered.objects.filter(({ hook }) => !hook) };
    const digests = { task: taskDigest(task), shipment: contentHash(manifestSet).slice(0, 12) };
    const id = earlier?.digests.shipment === digests.shipment ? earlier.shipment : await turn.put(manifestSet);
    const judge = (lives: Map<number, KubeObject>) => judgeComponent(turn, revision, manifestSet, lives);
    const early = manifestSet.objects.flatMap(({ stage, origin }) =>
      stage === "PreDispatch" && origin.from === "outputs" ? [origin.trait] : [],
    );
    const by = { component: place.component };
    const apply = (chosen?: (rendered: RenderedObject) => boolean) => this.#dispatch(manifestSet, by, id, chosen);
    const attempt = { revision, run, step: watcher?.step, task: digests.task, isComparable };
    const round = roundFor(earlier, rendered.objects, attempt);
    const origin = { run, revision: revision.number, definitions: revisionBlob };
    const base = { ...place, ...origin, shipment: id, digests, staged: staged || undefined, hooks: round };
    const note = () => {
      const health = { healthy: false, workloadHealthy: false, message: "its hooks have not finished", traits: [] };
      turn.instances.set(instanceKey(place), { ...base, workload: earlier?.workload, health, underway: true });
    };
    const sequence = { context: this.#context, dispatcher: this.#dispatcher, place, hooks, round, apply, judge, note };
    const isSequenced = round !== undefined || manifestSet.objects.some(({ wave }) => wave);
    const applyAll = async (): ReturnType<typeof advance> =>
      isSequenced ? advance({ ...sequence, objects: manifestSet.objects }) : { lives: await apply() };
    let { lives, held } =
      early.length > 0
        ? { lives: await apply(({ stage }) => stage === "PreDispatch"), held: undefined }
        : await applyAll();
    let judgement = await judge(lives);
    if (early.length > 0 && early.every((trait) => trait !== undefined && !judgement.blocking.has(trait))) {
      ({ lives, held } = await applyAll());
      judgement = await judge(lives);
    }
    if (held !== undefined) {
      judgement = { ...judgement, health: { ...judgement.health, healthy: false, message: held }, unready: held };
      if (watcher) watcher.held = held;
    }
    const objects = componentObjects(manifestSet.objects, lives);
    const workload = objects.output && {
      apiVersion: objects.output.apiVersion,
      kind: objects.output.kind,
      name: objects.output.metadata.name,
    };
    const instance: ComponentInstance = {
      ...base,
      workload,
      underway: held !== undefined || (round && round.stage !== "done") ? true : undefined,
      ...this.#masked(recordOf(judgement)),
    };
    turn.instances.set(instanceKey(instance), instance);
    return { instance, objects, waits: waitsOf(instance, judgement) };
  }

  #dispatch(
    manifestSet: ManifestSet,
    by: Contributor | undefined,
    known?: BlobId<ManifestSet>,
    chosen?: Parameters<typeof dispatch>[2],
  ) {
    const { turn, revision, step, warn, redactor } = this.#context;
    const from = by && { by: { step, ...by }, revision, warn };
    redactor.add(secretsIn(manifestSet.objects.map(({ object }) => object)));
    const id = async () => known ?? turn.put(manifestSet);
    return applyAndWatch(this.#context, manifestSet, () =>
      dispatch(this.#dispatcher, { objects: manifestSet.objects, id, from }, chosen),
    );
  }

  #masked<T>(value: T): T {
    return this.#context.redactor.data(value);
  }
}

function taskDigest({ component, patch }: ComponentTask): string {
  return contentHash([component, patch]).slice(0, 12);
}
