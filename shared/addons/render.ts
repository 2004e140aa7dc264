import { basename } from "node:path/posix";
import * as z from "zod";
import type { Cue } from "../cue/cue.ts";
import { APPLICATION_API_VERSION, type Application, parseApplication, type Step } from "../model/application.ts";
import { declaredSecrets } from "../model/declared-secrets.ts";
import { isJsonObject, type Json, type JsonObject, toJsonObject, valueAt } from "../model/json.ts";
import { type KubeObject, LOCAL_CLUSTER, SYSTEM_NAMESPACE } from "../model/object.ts";
import { InvalidInputError, type Problem, problemsOf } from "../model/problem.ts";
import { jsonObjectSchema, optional, parseWith } from "../model/schema.ts";
import { Redactor } from "../model/secrets.ts";
import { defaultSteps } from "../render/default-workflow.ts";
import { ADDON_LABEL, type Addon, applicationOf, fileIn, filesUnder, VERSION_LABEL } from "./addon.ts";
import { inFile, readConfigTemplates, readDefinitions, readYamlValues, type Sourced, sourced } from "./contents.ts";
import type { CueFile } from "./cue-package.ts";
import { ADDON_DEFINITION_KINDS } from "./definitions.ts";
import { CLUSTERS_PARAMETER } from "./parameters.ts";
import { openTemplates, PARAMETER_FILES, type Settings, type Templates } from "./templates.ts";

const BINDINGS = ["addon.oam.dev/bind-component", "addon.oam.dev/ignore-without-component"];
const PASSED_OVER = { views: "Skysail has no VelaQL", schemas: "they are forms for VelaUX" };

const frameSchema = z.object({
  metadata: optional(z.looseObject({ labels: optional(jsonObjectSchema) })),
  spec: optional(
    z.looseObject({ components: optional(z.array(z.unknown())), policies: optional(z.array(jsonObjectSchema)) }),
  ),
});

export interface RenderedAddon {
  application: Sourced;
  definitions: Sourced[];
  parameters: JsonObject;
  /** What NOTES.cue has to say. */
  notes?: string;
  warnings: Problem[];
}

/** Translates an addon into the Application `addon-NAME` and its definitions. Throws InvalidInputError. */
export async function renderAddon(cue: Cue, addon: Addon, settings: Settings): Promise<RenderedAddon> {
  const templates = await openTemplates(cue, addon, settings);
  const { parameters } = templates;
  const resources = await readResources(cue, addon, templates);
  const { file, frame, outputs } = await renderTemplate(cue, addon, templates, resources.inPackage);
  const labels = { [ADDON_LABEL]: addon.name, [VERSION_LABEL]: addon.version.replaceAll("+", "_") };
  const { application, dropped } = inFile(file, () => {
    const { metadata, spec } = parseWith(frameSchema, frame);
    const { kind, ...identity } = applicationOf(addon.name);
    const policies = [...(spec?.policies ?? []), ...topologyOf(addon, spec?.policies ?? [], parameters)];
    return parseLeniently({
      apiVersion: APPLICATION_API_VERSION,
      kind,
      metadata: { ...metadata, ...identity, labels: { ...metadata?.labels, ...labels } },
      spec: {
        ...spec,
        components: [...namespacesOf(addon), ...(spec?.components ?? []), ...resources.components],
        policies: policies.length > 0 ? policies : undefined,
      },
    });
  });

  const others = [...outputs, ...(await readDefinitions(cue, addon)), ...(await readConfigTemplates(cue, addon))]
    .filter(({ object }) => isWanted(object, application))
    .map(({ file, object }) => ({ file, object: labelled(object, labels) }));
  const definitions = others.filter(({ object }) => ADDON_DEFINITION_KINDS.some((kind) => kind === object.kind));
  const auxiliaries = others.filter((other) => !definitions.includes(other)).map(({ object }) => object);
  const object = toJsonObject(inFile(file, () => withAuxiliaries(application, auxiliaries))) as KubeObject;
  const notes = await renderNotes(addon, templates, settings);
  const warnings = Object.entries(PASSED_OVER)
    .filter(([folder]) => filesUnder(addon, folder).length > 0)
    .map(([folder, cause]) => ({ file: fileIn(addon, folder), message: `passed over: ${cause}` }));
  return {
    application: { file, object },
    definitions,
    parameters,
    notes: notes && new Redactor(declaredSecrets(object)).text(notes),
    warnings: [...dropped.map((problem) => ({ file, ...problem })), ...warnings],
  };
}

/** `vela` leaves an addon's unknown fields out of its Application, and published addons count on that. */
function parseLeniently(value: object): { application: Application; dropped: Problem[] } {
  try {
    return { application: parseApplication(value), dropped: [] };
  } catch (error) {
    const unknown = problemsOf(error).filter(({ message }) => message.startsWith("unknown field"));
    const known = toJsonObject(value);
    for (const { path = [] } of unknown) {
      const parent = valueAt(known, path.slice(0, -1));
      if (isJsonObject(parent)) delete parent[String(path.at(-1))];
    }
    const dropped = unknown.map((problem) => ({ ...problem, message: `passed over: ${problem.message}` }));
    return { application: parseApplication(known), dropped };
  }
}

/** A CUE file in `package main` is part of the template. Any other is a component, and so are all YAML files together. */
async function readResources(cue: Cue, addon: Addon, templates: Templates) {
  const objects: Json[] = [];
  const components: JsonObject[] = [];
  const inPackage: CueFile[] = [];
  for (const path of filesUnder(addon, "resources").filter((name) => !PARAMETER_FILES.includes(name))) {
    if (!path.endsWith(".cue")) {
      objects.push(...(await readYamlValues(cue, addon, path)));
      continue;
    }
    const source = await templates.read(path);
    if (source.packageName === "main") {
      inPackage.push(source);
      continue;
    }
    const [output] = await templates.evaluate([source], ["output"]);
    if (output === undefined) continue;
    const component = inFile(source.file, () => parseWith(jsonObjectSchema, output, ["output"]));
    components.push({ ...component, name: component.name || basename(path, ".cue").replaceAll(".", "-") });
  }
  const plain = { name: `${addon.name}-resources`, type: "k8s-objects", properties: { objects } };
  return { inPackage, components: objects.length > 0 ? [plain, ...components] : components };
}

async function renderTemplate(cue: Cue, addon: Addon, templates: Templates, inPackage: readonly CueFile[]) {
  if (!("template.cue" in addon.files)) {
    const [frame = {}] = await readYamlValues(cue, addon, "template.yaml");
    return {
      file: "template.yaml" in addon.files ? fileIn(addon, "template.yaml") : addon.location,
      frame,
      outputs: [],
    };
  }
  const file = fileIn(addon, "template.cue");
  if ("template.yaml" in addon.files)
    throw new InvalidInputError([{ file, message: "the addon has template.yaml too; keep one of them" }]);
  const files = [await templates.read("template.cue"), ...inPackage];
  const [frame, outputs = {}] = await templates.evaluate(files, ["output", "outputs"]);
  if (frame === undefined)
    throw new InvalidInputError([{ file, path: ["output"], message: "required: an Application" }]);
  const named = Object.entries(inFile(file, () => parseWith(jsonObjectSchema, outputs, ["outputs"])));
  return { file, frame, outputs: named.map(([name, value]) => sourced(file, value, "outputs", name)) };
}

function namespacesOf({ needNamespace = [] }: Addon) {
  return needNamespace
    .filter((name) => name !== SYSTEM_NAMESPACE)
    .map((name) => ({
      name: `${name}-namespace`,
      type: "k8s-objects",
      properties: { objects: [{ apiVersion: "v1", kind: "Namespace", metadata: { name } }] },
    }));
}

/** `deployTo` serves an addon that does not choose its own clusters, as a CUE template or a topology does. */
function topologyOf({ deployTo, files }: Addon, policies: readonly JsonObject[], parameters: JsonObject) {
  const choosesItself = "template.cue" in files || policies.some(({ type }) => type === "topology");
  if (choosesItself || !(deployTo?.runtimeCluster || deployTo?.runtime_cluster)) return [];
  const named = parameters[CLUSTERS_PARAMETER];
  if (!Array.isArray(named) || named.length === 0)
    return [{ name: "deploy-addon-to-all-clusters", type: "topology", properties: { clusterLabelSelector: {} } }];
  const clusters = [...new Set([...named, LOCAL_CLUSTER])];
  return [{ name: "deploy-addon-to-specified-clusters", type: "topology", properties: { clusters } }];
}

/** False for an object that is bound to a component which the parameters have left out. */
function isWanted(object: KubeObject, { spec }: Application): boolean {
  const bound = BINDINGS.map((key) => valueAt(object, ["metadata", "annotations", key])).find(Boolean);
  return !bound || spec.components.some(({ name }) => name === bound);
}

function labelled(object: KubeObject, labels: Record<string, string>): KubeObject {
  const { metadata } = object;
  const namespace = metadata.namespace || SYSTEM_NAMESPACE;
  return { ...object, metadata: { ...metadata, namespace, labels: { ...metadata.labels, ...labels } } };
}

/** As last steps, they go to the default cluster whatever the topology, and after any CRD that they need. */
function withAuxiliaries(application: Application, objects: readonly KubeObject[]): Application {
  if (objects.length === 0) return application;
  const { workflow } = application.spec;
  if (workflow?.ref) {
    const message = "an addon with auxiliary objects must list its steps, since they are applied by further ones";
    throw new InvalidInputError([{ path: ["spec", "workflow", "ref"], message }]);
  }
  const steps = workflow?.steps?.length ? workflow.steps : defaultSteps(application);
  const mode = workflow ? workflow.mode : { steps: "DAG" as const };
  const last: Step = {
    name: "addon-auxiliaries",
    type: "step-group",
    dependsOn: mode?.steps === "DAG" && steps.length > 0 ? steps.map(({ name }) => name) : undefined,
    subSteps: objects.map((value, index) => ({
      name: `addon-auxiliary-${index + 1}`,
      type: "apply-object",
      properties: { value },
    })),
  };
  return { ...application, spec: { ...application.spec, workflow: { mode, steps: [...steps, last] } } };
}

async function renderNotes(addon: Addon, templates: Templates, { earlier }: Settings): Promise<string | undefined> {
  if (!("NOTES.cue" in addon.files)) return undefined;
  const source = await templates.read("NOTES.cue");
  const [notes] = await templates.evaluate([source], ["notes"], { installer: earlier ? { upgrade: true } : {} });
  return inFile(source.file, () => parseWith(z.string(), notes, ["notes"]));
}
