import type { Unpacker } from "../../charts/request.ts";
import type { Cue } from "../../cue/cue.ts";
import type { Component, Policy } from "../../model/application.ts";
import { jsonEqual, type Path, valueAt } from "../../model/json.ts";
import { idOf, livesInTable } from "../../model/kinds.ts";
import { LIMITS, tooMany } from "../../model/limits.ts";
import type { KubeObject } from "../../model/object.ts";
import { policiesOf } from "../../model/policies.ts";
import { errorMessage, type Problem, problemsOf, under } from "../../model/problem.ts";
import type { Placement, Revision } from "../../model/revision.ts";
import type { ComponentObjects, ComponentTask, Delivery } from "../../providers/scope.ts";
import { renderComponent } from "../../render/component.ts";
import { type ClusterSummary, place, selectsByLabel } from "../../render/placement.ts";
import { renderPolicy } from "../../render/policy.ts";
import type { RenderEnvironment, Rendered, RenderedObject } from "../../render/rendered.ts";
import { guardSpec } from "../../rules/guard-spec.ts";
import { type Guardrail, guard } from "../../rules/guardrail.ts";
import { componentObjects, stepObjects } from "../apply/step-objects.ts";
import { PlannedObjects } from "./planned-objects.ts";
import { REFERENCE_TYPE, type ReferenceReader, withReferredObjects } from "./references.ts";

export interface Surroundings {
  /** Without them, a selector is placed on one cluster named after it. */
  clusters?: readonly ClusterSummary[];
  guardrails?: readonly Guardrail[];
  /** For guardrails alone: a cluster that is not joined yet is no fault of a submission. */
  joined?: readonly ClusterSummary[];
  /** Without it, what `ref-objects` refers to is left to run time. */
  references?: ReferenceReader;
  /** Without it, so are the objects of charts and overlays. */
  unpacker?: Unpacker;
  clusterVersion?: RenderEnvironment["clusterVersion"];
}

/** Collects what steps would apply, with every problem on the way, located in the user's document. */
export class PreviewDelivery implements Delivery {
  readonly errors: Problem[] = [];
  readonly warnings: Problem[] = [];
  readonly deferred: Problem[] = [];
  /** Paths in the component that the inputs of the step being previewed will fill. */
  stepInputs: Path[] = [];
  /** The one being previewed. */
  step: { name: string; path: Path } | undefined;
  /** Some step could not be followed to its end. */
  incomplete = false;
  readonly #cue: Cue;
  readonly #revision: Revision;
  readonly #objects: PlannedObjects;
  readonly #reached = new Set<string>();
  readonly #surroundings: Surroundings;
  /** The joined clusters that selectors match. */
  readonly #selected: Placement[] = [];
  #deployed = false;

  constructor(cue: Cue, revision: Revision, surroundings: Surroundings) {
    this.#surroundings = surroundings;
    this.#cue = cue;
    this.#revision = revision;
    this.#objects = new PlannedObjects(revision);
  }

  get #renderer(): RenderEnvironment {
    const { unpacker, clusterVersion } = this.#surroundings;
    return { cue: this.#cue, unpacker, clusterVersion };
  }

  /** An object that several steps apply is listed once, as the run leaves it. */
  get objects(): { cluster: string; object: KubeObject }[] {
    return this.#objects.objects;
  }

  get mergeWarnings(): Problem[] {
    return this.#objects.warnings;
  }

  async apply(cluster: string, objects: readonly KubeObject[], call?: string): Promise<KubeObject[]> {
    const rendered = { objects: stepObjects(this.#revision, cluster, objects), warnings: [], deferred: [] };
    const guarded = await this.#recording(Promise.resolve(rendered), (problems) => [...problems]);
    return this.#collect(guarded, { call }).map(({ object }) => object);
  }

  async applyComponent(task: ComponentTask): Promise<ComponentObjects> {
    return componentObjects(this.#collect(await this.#render(task), task));
  }

  async renderComponent(task: ComponentTask): Promise<ComponentObjects> {
    return componentObjects(await this.#render(task));
  }

  /** A component that no step was seen to apply is still checked. As `vela dry-run` does, it is listed unless a deploy passed it over. */
  async checkUnreached(task: ComponentTask): Promise<void> {
    const { component } = task;
    if (this.#reached.has(component.name)) return;
    this.stepInputs = [];
    this.step = undefined;
    const [errors, objects] = [this.errors.length, await this.#render(task)];
    // An override may be what supplies its properties, in a deploy that is not in this workflow.
    if (this.#deployed) this.warnings.push(...this.errors.splice(errors));
    else this.#collect(objects, task);
    if (!this.incomplete && this.errors.length === 0) {
      this.warnings.push({
        path: this.#locate(component, []),
        message: `no step applies the component "${component.name}"`,
      });
    }
  }

  async applyPolicy(policy: Policy): Promise<void> {
    const at = ["spec", "policies", this.#revision.policies.indexOf(policy)];
    this.#collect(
      await this.#recording(renderPolicy(this.#renderer, this.#revision, policy), (problems) => under(at, problems)),
      { call: `policy ${policy.name}` },
    );
  }

  async noteDeployment(policies: readonly Policy[]): Promise<void> {
    this.#deployed = true;
    const selectors = policiesOf(policies, "topology").filter(selectsByLabel);
    const optional = selectors.map((topology) => ({ ...topology, allowEmpty: true }));
    if (optional.length > 0) this.#selected.push(...place(optional, this.#surroundings.joined ?? []));
  }

  async remove(): Promise<void> {}

  async restore(): Promise<undefined> {}

  isHealthy(): boolean {
    return true;
  }

  async clusters() {
    return this.#surroundings.clusters?.slice();
  }

  async #render({
    component,
    placement,
    replicaKey,
    patch,
    pendingInputs = [],
  }: ComponentTask): Promise<RenderedObject[]> {
    this.#reached.add(component.name);
    if (this.#objects.size > LIMITS.objectsOfApplication) return [];
    const locate = (problems: readonly Problem[]) =>
      problems.map((problem) =>
        problem.file ? problem : { ...problem, path: this.#locate(component, problem.path ?? []) },
      );
    const { references } = this.#surroundings;
    const unread = (cause: string) => {
      this.deferred.push(...locate([{ message: `the objects that component ${component.name} refers to ${cause}` }]));
      return undefined;
    };
    const resolved = references
      ? await withReferredObjects(references, component).catch((error) =>
          unread(`cannot be read: ${errorMessage(error)}`),
        )
      : component.type === REFERENCE_TYPE
        ? unread("are read at run time")
        : component;
    if (!resolved) return [];
    const request = {
      revision: this.#revision,
      component: resolved,
      placement,
      replicaKey,
      patch,
      pendingInputs: [...pendingInputs, ...this.stepInputs],
    };
    return this.#recording(renderComponent(this.#renderer, request), locate);
  }

  async #recording(rendering: Promise<Rendered>, locate: (problems: readonly Problem[]) => Problem[]) {
    try {
      const { objects, warnings, deferred } = await rendering;
      this.warnings.push(...locate(warnings));
      this.deferred.push(...locate(deferred));
      const guarded = await Promise.all(objects.map(({ cluster, object }) => this.#guard(cluster, object)));
      // What is missing from an object may be what the run will supply, and delivery checks it again.
      (deferred.length > 0 ? this.deferred : this.errors).push(...locate(guarded.flatMap(({ errors }) => errors)));
      this.warnings.push(...locate(guarded.flatMap((result) => result.warnings)));
      return objects.map((rendered, index) => ({ ...rendered, object: guarded[index]?.object ?? rendered.object }));
    } catch (error) {
      this.errors.push(...locate(problemsOf(error)));
      return [];
    }
  }

  /** Judges the spec itself, once it is known where it delivers. */
  async guardSpec(): Promise<void> {
    const places = this.objects
      .filter(({ object }) => !livesInTable(object))
      .map(({ cluster, object }) => ({ cluster, namespace: object.metadata.namespace }));
    const { guardrails = [] } = this.#surroundings;
    const { errors, warnings } = await guardSpec(this.#cue, guardrails, this.#revision, [...places, ...this.#selected]);
    this.errors.push(...errors);
    this.warnings.push(...warnings);
  }

  #guard(cluster: string, object: KubeObject) {
    const target = {
      cluster,
      namespace: object.metadata.namespace,
      application: idOf(this.#revision.application.metadata),
    };
    return guard(this.#cue, this.#surroundings.guardrails ?? [], object, target);
  }

  #collect(objects: RenderedObject[], { component, call }: { component?: Component; call?: string }): RenderedObject[] {
    this.#objects.add({ step: this.step?.name, component: component?.name, call }, objects, ({ origin }) => {
      const trait = origin.from === "outputs" ? origin.trait : undefined;
      if (!component) return this.step?.path ?? ["spec"];
      return this.#locate(component, trait === undefined ? [] : ["traits", trait]);
    });
    if (objects.length > 0 && this.#objects.size > LIMITS.objectsOfApplication) {
      const excess = tooMany("objects over all clusters", LIMITS.objectsOfApplication);
      this.errors.push({ path: ["spec"], message: `it renders ${excess}` });
    }
    return objects;
  }

  /** Finds where a field of a component, as overridden, was written: in the component, or in an override. */
  #locate(component: Component, path: Path): Path {
    const { components, policies = [] } = this.#revision.application.spec;
    const index = components.findIndex(({ name }) => name === component.name);
    const overrides = policies.flatMap(({ type, properties }, policy) => {
      const patches = type === "override" && Array.isArray(properties?.components) ? properties.components : [];
      return patches.map((written, inner) => ({
        written,
        at: ["spec", "policies", policy, "properties", "components", inner],
      }));
    });
    const own = index < 0 ? [] : [{ written: components[index], at: ["spec", "components", index] }];
    const places = [...own, ...overrides.toReversed()].flatMap(({ written, at }) => {
      const inner = pathIn(written, component, path);
      return inner ? [{ value: valueAt(written, inner), path: [...at, ...inner] }] : [];
    });
    const value = valueAt(component, path);
    return (
      (places.find((place) => value !== undefined && jsonEqual(place.value, value)) ?? places[0])?.path ?? [
        "spec",
        "components",
      ]
    );
  }
}

/** Overrides add and remove traits, so a trait is found again by its type. */
function pathIn(written: unknown, component: Component, path: Path): Path | undefined {
  const [field, position, ...rest] = path;
  if (field !== "traits" || typeof position !== "number") return path;
  const type = component.traits?.[position]?.type;
  if (valueAt(written, ["traits", position, "type"]) === type) return path;
  const traits = valueAt(written, ["traits"]);
  const index = Array.isArray(traits) ? traits.findIndex((trait) => valueAt(trait, ["type"]) === type) : -1;
  return index < 0 ? undefined : ["traits", index, ...rest];
}
