import { ClusterError } from "../../cluster/cluster.ts";
import type { Policy } from "../../model/application.ts";
import { allFinished } from "../../model/concurrency.ts";
import { definitionKey } from "../../model/definition.ts";
import { contentHash, jsonEqual } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { describeRef, type KubeObject, refOf } from "../../model/object.ts";
import type { BlobId } from "../../model/parcel.ts";
import { policiesOf } from "../../model/policies.ts";
import type { Placement, Revision } from "../../model/revision.ts";
import { type Redactor, secretsIn } from "../../model/secrets.ts";
import type { ComponentResult, ComponentTask, Delivery } from "../../providers/scope.ts";
import { renderComponent } from "../../render/component.ts";
import { selectsByLabel } from "../../render/placement.ts";
import { renderPolicy } from "../../render/policy.ts";
import type { RenderEnvironment, RenderedObject } from "../../render/rendered.ts";
import { type Dispatcher, dispatch, locate } from "../apply/dispatch.ts";
import { handlingRules } from "../apply/handling.ts";
import { OwnershipError, ownerOf } from "../apply/ownership.ts";
import { unchanged } from "../apply/write.ts";
import { homeOf } from "../fleet/access.ts";
import { entryKey, type Shipment, type Unit, unitKey } from "../inventory.ts";
import type { Rulebook } from "../rulebook.ts";
import { describeUnready, judgeShipment } from "./health.ts";
import type { Job } from "./job.ts";
import { withReferredObjects } from "./references.ts";
import { renderWorld } from "./render-world.ts";
import { attributed, componentObjects, stepObjects } from "./step-objects.ts";

/** A WorkflowRun applies under its own name, so that it never removes a field that an Application applied. */
const WORKFLOW_RUN_MANAGER = "skysail-workflowrun";

export interface DeliveryContext {
  job: Job;
  revision: Revision;
  revisionBlob: BlobId<Revision>;
  run: string;
  redactor: Redactor;
  rules: Rulebook;
  checkpoint(justWritten?: boolean): Promise<void>;
}

/**
 * Puts one revision's objects into the clusters, on behalf of one run. The intent to apply is saved here; the result
 * is left in the job's inventory, for the caller to save with its own outcome.
 */
export class LiveDelivery implements Delivery {
  readonly #context: DeliveryContext;
  readonly #dispatcher: Dispatcher;
  readonly #renderer: RenderEnvironment;

  constructor(context: DeliveryContext) {
    const { job, revision, run, rules, checkpoint } = context;
    this.#context = context;
    this.#dispatcher = { job, run, rules, revision: revision.number, handlingOf: handlingRules(revision), checkpoint };
    this.#renderer = { cue: job.services.cue, world: renderWorld(context) };
  }

  async apply(cluster: string, given: readonly KubeObject[]): Promise<KubeObject[]> {
    const { job, revision, rules, checkpoint } = this.#context;
    const objects = stepObjects(revision, cluster, given);
    if (job.head.kind === "Application") {
      const lives = await this.#dispatch({ objects: await this.#admitted(objects) });
      return objects.flatMap((_object, index) => lives.get(index) ?? []);
    }
    await checkpoint();
    const apply = (object: KubeObject) =>
      job.onCluster(cluster, (target) => rules.binding(target).apply(object, { manager: WORKFLOW_RUN_MANAGER }));
    return allFinished(objects.map(({ object }) => apply(object)));
  }

  async remove(name: string, live: KubeObject): Promise<void> {
    const { job, checkpoint } = this.#context;
    const owner = ownerOf(live);
    if (job.head.kind === "Application" && owner !== undefined && owner !== idOf(job.head)) {
      throw new OwnershipError(`${describeRef(refOf(live))} belongs to application ${owner}`);
    }
    await checkpoint();
    const cluster = this.#context.rules.binding(job.clusters.open(name));
    const ref = await locate(cluster, live);
    await cluster.delete(ref, { uid: unchanged(live).uid });
    job.entries.delete(entryKey({ cluster: homeOf(name, live), ref }));
    await job.saveInventory();
  }

  async applyComponent(task: ComponentTask): Promise<ComponentResult> {
    const { job, revision, run } = this.#context;
    const earlier = job.units.get(unitKey(this.#placeOf(task)));
    const continuing = earlier?.run === run && earlier.digests.task === taskDigest(task) && !earlier.staged;
    if (continuing && earlier.health.healthy && task.statusOnly) return { outputs: {} };
    const hasLateTraits = task.component.traits?.some(
      ({ type }) => revision.definitions[definitionKey("TraitDefinition", type)]?.stage === "PostDispatch",
    );
    try {
      const first = await this.#deliver(task, Boolean(hasLateTraits) && !continuing);
      const { unit, objects } =
        first.unit.staged && first.unit.health.healthy ? await this.#deliver(task, false) : first;
      return { ...objects, unready: describeUnready(unit) };
    } catch (error) {
      // What is placed on the other clusters goes on.
      if (error instanceof ClusterError && error.failure === "unreachable" && task.statusOnly)
        return { outputs: {}, unready: error.message };
      throw error;
    }
  }

  async renderComponent(task: ComponentTask) {
    return componentObjects((await this.#render(task, false)).objects);
  }

  async applyPolicy(policy: Policy): Promise<void> {
    const { objects } = await attributed(
      `policy ${policy.name}`,
      renderPolicy(this.#renderer, this.#context.revision, policy),
    );
    await this.#dispatch({ objects: await this.#admitted(objects) });
  }

  async restore(): Promise<string | undefined> {
    const { job, revision, run } = this.#context;
    const saved = job.head.revisions.find(({ number }) => number === revision.number)?.delivered;
    if (!saved) throw new Error(`revision ${revision.name} has never been delivered`);
    const { entries, units, deployments } = await job.get(saved);
    const origin = { run, revision: revision.number };
    const unready: string[] = [];
    // In the order in which they were first applied, which had dependencies first.
    for (const id of new Set(entries.flatMap(({ manifest }) => manifest?.shipment ?? []))) {
      const shipment = await job.get(id);
      const wanted = (_object: unknown, index: number) =>
        entries.some(({ manifest }) => manifest?.shipment === id && manifest.index === index);
      await this.#dispatch(shipment, id, wanted);
    }
    for (const old of units) {
      const shipment = await job.get(old.shipment);
      const lives = await readShipment(job, shipment);
      const unit = {
        ...old,
        ...origin,
        health: this.#masked(await judgeShipment(job.services, revision, shipment, lives)),
      };
      job.units.set(unitKey(unit), unit);
      unready.push(describeUnready(unit) ?? "");
    }
    job.deployments = deployments.map((deployment) => ({ ...deployment, ...origin }));
    return unready.find(Boolean);
  }

  isHealthy(component: string): boolean {
    const { job, run } = this.#context;
    const units = [...job.units.values()].filter((unit) => unit.component === component && unit.run === run);
    return units.length > 0 && units.every(({ health }) => health.healthy);
  }

  async noteDeployment(policies: readonly Policy[], placements: readonly Placement[]): Promise<void> {
    const { job, revision, revisionBlob, run } = this.#context;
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
    job.deployments = [...job.deployments.filter((other) => !replaced(other)), deployment];
  }

  clusters() {
    return this.#context.job.clusters.list({ fresh: true });
  }

  #placeOf({ component, placement, replicaKey }: ComponentTask) {
    const namespace = placement.namespace ?? this.#context.job.head.namespace;
    return { component: component.name, cluster: placement.cluster, namespace, replicaKey };
  }

  async #render(task: ComponentTask, withoutPostDispatch: boolean): Promise<Shipment> {
    const { job, revision } = this.#context;
    const component = await withReferredObjects(job.references, task.component);
    const { placement, replicaKey, patch } = task;
    const request = { revision, component, placement, replicaKey, patch, withoutPostDispatch };
    const { objects } = await attributed(`component ${component.name}`, renderComponent(this.#renderer, request));
    return { component, objects: await this.#admitted(objects), withoutPostDispatch };
  }

  #admitted(objects: readonly RenderedObject[]): Promise<RenderedObject[]> {
    const { rules, redactor } = this.#context;
    redactor.add(secretsIn(objects));
    return allFinished(
      objects.map(async (rendered) => ({ ...rendered, object: await rules.admit(rendered.cluster, rendered.object) })),
    );
  }

  /** Applies a component stage by stage, as far as health allows, and records its unit. */
  async #deliver(task: ComponentTask, staged: boolean) {
    const { job, revision, revisionBlob, run, rules } = this.#context;
    const place = this.#placeOf(task);
    const earlier = job.units.get(unitKey(place));
    rules.readAhead({ freezes: earlier?.run !== run });
    const shipment = await this.#render(task, staged);
    const digests = { task: taskDigest(task), shipment: contentHash(shipment).slice(0, 12) };
    const id = earlier?.digests.shipment === digests.shipment ? earlier.shipment : await job.put(shipment);
    const judge = (lives: Map<number, KubeObject>) => judgeShipment(job.services, revision, shipment, lives);
    const early = shipment.objects.flatMap(({ stage, origin }) =>
      stage === "PreDispatch" && origin.from === "outputs" ? [origin.trait] : [],
    );
    let lives = await this.#dispatch(shipment, id, ({ stage }) => early.length === 0 || stage === "PreDispatch");
    let health = await judge(lives);
    if (early.length > 0 && early.every((trait) => health.traits[trait ?? -1]?.healthy)) {
      lives = await this.#dispatch(shipment, id);
      health = await judge(lives);
    }
    const objects = componentObjects(shipment.objects, lives);
    const workload = objects.output && {
      apiVersion: objects.output.apiVersion,
      kind: objects.output.kind,
      name: objects.output.metadata.name,
    };
    const origin = { run, revision: revision.number, definitions: revisionBlob };
    const unit: Unit = {
      ...place,
      ...origin,
      workload,
      shipment: id,
      digests,
      staged: staged || undefined,
      health: this.#masked(health),
    };
    job.units.set(unitKey(unit), unit);
    return { unit, objects };
  }

  #dispatch(shipment: Shipment, known?: BlobId<Shipment>, chosen?: Parameters<typeof dispatch>[2]) {
    const { job, redactor } = this.#context;
    redactor.add(secretsIn(shipment.objects.map(({ object }) => object)));
    return dispatch(
      this.#dispatcher,
      { objects: shipment.objects, id: async () => known ?? job.put(shipment) },
      chosen,
    );
  }

  #masked<T>(value: T): T {
    return this.#context.redactor.data(value);
  }
}

function taskDigest({ component, patch }: ComponentTask): string {
  return contentHash([component, patch]).slice(0, 12);
}

/** The live objects of a shipment, by index. */
export async function readShipment(job: Job, { objects }: Shipment): Promise<Map<number, KubeObject>> {
  const lives = await allFinished(
    objects.map(({ cluster, object }) => job.onCluster(cluster, (target) => target.get(refOf(object)))),
  );
  return new Map(lives.flatMap((live, index) => (live ? [[index, live] as const] : [])));
}
