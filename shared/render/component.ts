import { exportTree, fieldOf, type Tree, treeOf } from "../cue/tree.ts";
import { formatPath, isJsonObject, type Json, type JsonObject, type Path, valueAt } from "../model/json.ts";
import { LIMITS, tooMany } from "../model/limits.ts";
import { mergePatch } from "../model/merge-patch.ts";
import { type KubeObject, LOCAL_CLUSTER } from "../model/object.ts";
import { InvalidInputError } from "../model/problem.ts";
import { assembleComponent, destinationOf, typeLabel } from "./assemble.ts";
import { componentHash } from "./component-hash.ts";
import { applicationContext } from "./context.ts";
import { Draft, type DraftObject, dataOf, pathOf } from "./draft.ts";
import { evaluateTemplate } from "./evaluation.ts";
import { applyJsonPatch } from "./json-patch.ts";
import { mentionsWord } from "./mentions.ts";
import type { Manifest } from "./metadata.ts";
import { directive, PatchError, strategicMerge } from "./patch.ts";
import type { ComponentRequest, RenderEnvironment, Rendered, RenderedObject } from "./rendered.ts";
import { definitionIn, describeDefinition, loadTemplate, type Template, type Usage } from "./template.ts";
import { blamingTemplate, withoutLiterals } from "./template-faults.ts";
import { misappliedTrait, traitConflicts } from "./trait-rules.ts";
import { type PackagedObjects, unpackComponent } from "./unpack.ts";

interface AttachedTrait extends Template {
  index: number;
  properties: JsonObject;
}

/** Renders a component and its traits for one placement. Throws InvalidInputError, with paths from the component. */
export async function renderComponent(env: RenderEnvironment, request: ComponentRequest): Promise<Rendered> {
  const { revision, component } = request;
  const template = await loadTemplate(env.cue, definitionIn(revision, "ComponentDefinition", component.type, []));
  const attached = await Promise.all(
    (component.traits ?? []).map(async ({ type, properties = {} }, index) => {
      const definition = definitionIn(revision, "TraitDefinition", type, ["traits", index]);
      return { ...(await loadTemplate(env.cue, definition)), index, properties };
    }),
  );
  const conflicts = traitConflicts(attached.map(({ definition }) => definition));
  if (conflicts.length > 0) throw new InvalidInputError(conflicts);
  const traits = attached.filter(
    ({ definition }) => !(request.withoutPostDispatch && definition.stage === "PostDispatch"),
  );

  const render = new ComponentRender(env, request, await componentContext(env, request, [template, ...traits]));
  await render.addComponent(template, traits);
  checkObjectCount(render.draft);
  for (const trait of traits) {
    await render.addTrait(trait, template, traits);
    checkObjectCount(render.draft);
  }
  await render.applyStepPatch();

  const { draft } = render;
  const isManaged = attached.some(({ definition }) => definition.manageWorkload);
  const objects = assembleComponent(draft, render.request).filter(
    ({ origin }) => !(isManaged && origin.from === "workload"),
  );
  return {
    objects: objects.map((rendered) => render.timed(rendered)),
    warnings: draft.warnings,
    deferred: draft.deferred,
  };
}

function checkObjectCount({ objects }: Draft): void {
  if (objects.length <= LIMITS.objectsOfComponent) return;
  const message = `it renders ${tooMany("objects", LIMITS.objectsOfComponent, "split the component")}`;
  throw new InvalidInputError([{ path: [], message }]);
}

async function componentContext(
  { world, clusterVersion }: RenderEnvironment,
  { revision, component, placement, replicaKey }: ComponentRequest,
  templates: readonly Template[],
): Promise<JsonObject> {
  const isRead = (field: string) => templates.some((template) => template.mayReadContext(field));
  const cluster = placement.cluster || LOCAL_CLUSTER;
  return {
    ...applicationContext(revision),
    name: component.name,
    namespace: placement.namespace || revision.application.metadata.namespace,
    cluster,
    ...(clusterVersion && { clusterVersion: { ...clusterVersion } }),
    ...(world && isRead("clusterVersion") ? { clusterVersion: { ...(await world.clusterVersion(cluster)) } } : {}),
    revision: isRead("revision") ? componentHash(component) : "",
    replicaKey: replicaKey ?? "",
    components: revision.application.spec.components,
    parameter: component.properties,
  };
}

class ComponentRender {
  readonly draft: Draft;
  readonly #env: RenderEnvironment;
  #request: ComponentRequest;
  #context: JsonObject;
  #timings: PackagedObjects["timings"] | undefined;
  #live: Promise<KubeObject | undefined> | undefined;

  constructor(env: RenderEnvironment, request: ComponentRequest, context: JsonObject) {
    this.draft = new Draft(env);
    this.#env = env;
    this.#request = request;
    this.#context = context;
  }

  get request(): ComponentRequest {
    return this.#request;
  }

  /** A trait's objects go in the wave of the workload that they serve. */
  timed(rendered: RenderedObject): RenderedObject {
    if (!this.#timings) return rendered;
    const { origin } = rendered;
    const own = origin.from === "outputs" && origin.trait === undefined && this.#timings.outputs.get(origin.key);
    return { ...rendered, ...(own || this.#timings.output) };
  }

  async addComponent(template: Template, traits: readonly AttachedTrait[]): Promise<void> {
    let usage = this.#usage(template, [], this.#request.component.properties ?? {}, {});
    if (template.definition.unpacks) return this.#addPackage(usage);
    const reads = [
      { path: "output", as: this.#formFor(traits, "patch") },
      { path: "outputs", as: this.#formFor(traits, "patchOutputs") },
    ] as const;
    let { values, skipped, namespaces } = await evaluateTemplate(this.#env, usage, reads);
    if (values[0] && template.mayReadContext("output")) {
      // Only the rendered workload can say which live object it is.
      const output = await this.#liveWorkload(dataOf({ tree: values[0] }));
      usage = { ...usage, context: { ...usage.context, output } };
      if (output) ({ values, skipped } = await evaluateTemplate(this.#env, usage, reads));
    }
    const [output, outputs] = values;
    for (const namespace of namespaces) this.draft.createdNamespaces.add(namespace);
    if (skipped.length > 0 || usage.pending.length > 0) this.draft.expectGaps(skipped);
    this.draft.addWorkload(usage, output);
    this.draft.addOutputs(usage, outputs);
    if (!output && !outputs) this.draft.noteGap(["output"], { path: [], message: "the template gives no output" });
    await this.draft.settle(usage);
  }

  /** The template only checks the properties. A chart's objects can be megabytes, and do not pass through it. */
  async #addPackage(usage: Usage): Promise<void> {
    const { draft } = this;
    await evaluateTemplate(this.#env, usage, []);
    const unpacked = await unpackComponent(this.#env, usage, this.#request.placement.namespace);
    const { output, outputs, namespace, warnings, deferred } = unpacked;
    this.#request = { ...this.#request, releaseNamespace: namespace };
    this.#context = { ...this.#context, namespace };
    this.#timings = unpacked.timings;
    if (unpacked.createsNamespace) draft.createdNamespaces.add(namespace);
    if (deferred.length > 0) draft.expectGaps(deferred);
    draft.warnings.push(...warnings);
    draft.addWorkload(usage, output && treeOf(output));
    draft.addOutputs(usage, treeOf(outputs));
    await draft.settle(usage);
  }

  async addTrait(trait: AttachedTrait, component: Template, traits: readonly AttachedTrait[]): Promise<void> {
    const { draft } = this;
    const usage = this.#usage(trait, ["traits", trait.index], trait.properties, await this.#traitContext(trait));
    const misuse = misappliedTrait(
      trait.definition,
      component.definition,
      draft.workload ? dataOf(draft.workload) : {},
    );
    if (misuse) draft.warnings.push({ path: [...usage.at, "type"], message: misuse });

    const { values, skipped } = await evaluateTemplate(this.#env, usage, [
      { path: "outputs", as: this.#formFor(traits, "patchOutputs") },
      { path: "patch", as: "tree" },
      { path: "patchOutputs", as: "tree" },
    ]);
    const [outputs, patch, outputPatches] = values;
    if (skipped.length > 0 || usage.pending.length > 0) draft.expectGaps(skipped);
    draft.addOutputs(usage, outputs, trait.index);
    draft.noteUnfinished("patchOutputs", outputPatches);
    const author = describeDefinition(trait.definition);
    await blamingTemplate(usage, async () => {
      for (const object of draft.objects) {
        const { origin } = object;
        const own = origin.from === "workload" ? patch : fieldOf(outputPatches, origin.key);
        if (own) await this.#patch(object, own, usage.at, author);
      }
    });
    await draft.settle(usage);
  }

  async applyStepPatch(): Promise<void> {
    const { workload, traits } = this.#request.patch ?? {};
    for (const object of this.draft.objects) {
      const patch = object.origin.from === "workload" ? workload : valueAt(traits, [object.origin.key]);
      if (patch) await this.#patch(object, treeOf(patch), [], "the step");
    }
  }

  async #patch(object: DraftObject, patch: Tree, at: Path, author: string): Promise<void> {
    const strategy = object.origin.from === "workload" ? directive(patch, "patchStrategy") : undefined;
    try {
      if (strategy !== "jsonMergePatch" && strategy !== "jsonPatch") {
        object.tree = await strategicMerge(this.#env.cue, object.tree, patch);
        return;
      }
      const { value = {}, incomplete } = exportTree(patch);
      for (const issue of incomplete) this.draft.noteGap(["patch", ...issue.path], issue);
      if (strategy === "jsonMergePatch") object.tree = treeOf(mergePatch(dataOf(object), value));
      else if (incomplete.length === 0)
        object.tree = treeOf(applyJsonPatch(dataOf(object), valueAt(value, ["operations"])));
    } catch (error) {
      if (!(error instanceof PatchError)) throw error;
      const { kind } = dataOf(object);
      const target = [formatPath(error.path), `the ${kind ?? "object"} (${formatPath(pathOf(object.origin))})`];
      const cause = kind === "Secret" ? withoutLiterals(error.message) : error.message;
      const problem = { path: at, message: `${author} cannot patch ${target.filter(Boolean).join(" of ")}: ${cause}` };
      // What a JSON patch looks for may be among the things that a preview has left out.
      if (strategy !== "jsonPatch" || !this.draft.isPartial) throw new InvalidInputError([problem]);
      this.draft.deferred.push(problem);
    }
  }

  #usage(template: Template, at: Path, properties: JsonObject, context: JsonObject): Usage {
    const own = [...at, "properties"];
    const pending = (this.#request.pendingInputs ?? [])
      .filter((path) => own.every((step, index) => String(step) === String(path[index])))
      .map((path) => path.slice(at.length));
    return { ...template, at, properties, pending, context: { ...this.#context, ...context } };
  }

  /** A tree keeps the defaults and constraints that a patch meets, but plain data is quicker. */
  #formFor(traits: readonly AttachedTrait[], field: "patch" | "patchOutputs"): "tree" | "data" {
    return this.#request.patch || traits.some(({ code }) => mentionsWord(code, field)) ? "tree" : "data";
  }

  async #traitContext({ code, mayReadContext }: AttachedTrait): Promise<JsonObject> {
    const { workload, objects } = this.draft;
    let output = workload && dataOf(workload);
    if (output && mayReadContext("output") && mentionsWord(code, "status")) {
      const status = (await this.#liveWorkload(output))?.status;
      if (status !== undefined) output = { ...output, status };
    }
    const outputs = objects.flatMap((object): [string, Json][] =>
      object.origin.from === "outputs" ? [[object.origin.key, dataOf(object)]] : [],
    );
    return {
      componentType: typeLabel(this.#request.component.type),
      output,
      outputs: outputs.length > 0 ? Object.fromEntries(outputs) : undefined,
    };
  }

  async #liveWorkload({ apiVersion, kind, metadata }: JsonObject): Promise<KubeObject | undefined> {
    const { world } = this.#env;
    if (!world) this.draft.expectGaps();
    if (!world || typeof apiVersion !== "string" || typeof kind !== "string") return undefined;
    const given: Manifest["metadata"] = isJsonObject(metadata) ? metadata : {};
    const { cluster, namespace } = destinationOf({ metadata: given }, this.#request);
    this.#live ??= world.read(cluster, {
      apiVersion,
      kind,
      namespace,
      name: given.name || this.#request.component.name,
    });
    return this.#live;
  }
}
