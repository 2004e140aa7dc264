import { eventsNotRun, hookEvents, type Timing, timingOf } from "../charts/hooks.ts";
import { readRequest } from "../charts/parameters.ts";
import type { PackageObject, PackageRequest, Unpacked } from "../charts/request.ts";
import type { ProviderCall } from "../cue/cue.ts";
import { contentHash, formatPath, isJsonObject, type JsonObject, valueAt } from "../model/json.ts";
import { LOCAL_CLUSTER } from "../model/object.ts";
import { didYouMean, InvalidInputError, type Problem, problemsOf } from "../model/problem.ts";
import type { RenderEnvironment } from "./rendered.ts";
import type { Usage } from "./template.ts";

/** The kinds that make the best main workload come first. */
const WORKLOAD_KINDS = ["Deployment", "Rollout", "StatefulSet", "DaemonSet", "CronJob", "Job", "Pod"];
const MAX_LABEL_LENGTH = 63;

/** What a chart or an overlay gives a component. */
export interface PackagedObjects {
  output?: JsonObject;
  outputs: Record<string, JsonObject>;
  /** When the main workload is applied, and each of `outputs`. */
  timings: { output: Timing; outputs: Map<string, Timing> };
  /** For objects that name none. */
  namespace: string;
  createsNamespace: boolean;
  warnings: Problem[];
  deferred: Problem[];
}

/** Renders a component of a type that `unpacks`. `placedIn` is its placement's namespace. Throws InvalidInputError. */
export async function unpackComponent(
  env: RenderEnvironment,
  usage: Usage,
  placedIn: string | undefined,
): Promise<PackagedObjects> {
  const { definition, properties, context, pending } = usage;
  const asNote = (message: string): Problem => ({ path: [], message: `component ${context.name}: ${message}` });
  const early = pending.find(
    ([, field]) => !["values", "valuesFrom", "release", "releaseName"].includes(String(field)),
  );
  if (early) {
    const message = "an input cannot set this, since a revision freezes its files; use an override policy";
    throw new InvalidInputError([{ path: early, message }]);
  }
  const setting = { at: ["properties"], name: String(context.name), namespace: String(context.namespace), placedIn };
  const { request, warnings } = readRequest(definition.unpacks ?? "helmchart", properties, setting);
  const { objects, gaps } = await unpack(env, usage, request);
  const main = mainWorkload(objects, properties.workload, gaps.length > 0);
  const outputs: Record<string, JsonObject> = {};
  const timings: PackagedObjects["timings"] = { output: {}, outputs: new Map() };
  const notRun: string[] = [];
  for (const { object } of objects) {
    const title = `${object.kind} ${nameOf(object)}`;
    const [timing, events] = [timingOf(object, title), eventsNotRun(object)];
    if (events.length > 0) notRun.push(`the hook ${title} is not run at ${events.join(", ")}`);
    if (!timing) continue;
    if (object === main) timings.output = timing;
    else {
      const key = keyOf(object, outputs);
      outputs[key] = object;
      timings.outputs.set(key, timing);
    }
  }
  const isEmpty = objects.length + gaps.length === 0;
  return {
    output: main,
    outputs,
    timings,
    namespace: request.namespace,
    createsNamespace: request.engine === "helm" && request.createNamespace,
    warnings: [...warnings, ...(isEmpty ? [asNote("it renders no objects")] : []), ...notRun.map(asNote)],
    deferred: [...gaps, ...pending.map((path) => `${formatPath(path)} is known only at run time`)].map(asNote),
  };
}

/** Makes a template's `helm.#Render` call. Throws InvalidInputError. */
export async function renderForTemplate(env: RenderEnvironment, usage: Usage, { path, fields }: ProviderCall) {
  const { context } = usage;
  const setting = { at: [path, "$params"], name: String(context.name), namespace: String(context.namespace) };
  try {
    const { request } = readRequest("helmchart", fields.$params, setting);
    const { objects, notes, gaps } = withoutHooks(await unpack(env, usage, request));
    const resources = objects.map(({ object }) => {
      const metadata = isJsonObject(object.metadata) ? object.metadata : {};
      return { ...object, metadata: { ...metadata, namespace: metadata.namespace || request.namespace } };
    });
    const created = request.engine === "helm" && request.createNamespace ? request.namespace : undefined;
    return { returns: objects.length === 0 && gaps.length > 0 ? undefined : { resources, notes }, gaps, created };
  } catch (error) {
    const inTemplate = (problem: Problem): Problem =>
      problem.file ? problem : { path: usage.at, message: new InvalidInputError([problem]).message };
    throw new InvalidInputError(problemsOf(error).map(inTemplate));
  }
}

async function unpack(
  { unpacker, world }: RenderEnvironment,
  usage: Usage,
  request: PackageRequest,
): Promise<Unpacked> {
  const where = { cluster: String(usage.context.cluster ?? LOCAL_CLUSTER), isPartial: usage.pending.length > 0 };
  if (unpacker) return unpacker.unpack(request, where);
  if (world) throw new InvalidInputError("a chart or an overlay can be rendered only for an Application's revision");
  return { objects: [], gaps: ["its files are read when it is submitted"] };
}

/** A template would give a hook as an ordinary object, at the wrong time and for good. */
function withoutHooks(unpacked: Unpacked): Unpacked {
  const hooks = unpacked.objects.filter(({ object }) => hookEvents(object).length > 0);
  if (hooks.length === 0) return unpacked;
  const names = hooks.map(({ object }) => `${object.kind} ${nameOf(object)} (${hookEvents(object).join(", ")})`);
  const message = `helm.#Render runs no hooks, and the chart has ${names.join(", ")}; use a helmchart component, or options.skipHooks`;
  throw new InvalidInputError([{ path: ["properties"], message }]);
}

/** The object that traits patch: the one that is asked for, else the chart's own workload with the plainest name. */
function mainWorkload(objects: readonly PackageObject[], wanted: unknown, isPartial: boolean): JsonObject | undefined {
  const candidates = objects.filter(({ object }) => hookEvents(object).length === 0);
  const titleOf = ({ object }: PackageObject) => `${object.kind}/${nameOf(object)}`;
  if (typeof wanted === "string") {
    const found = candidates.find((candidate) => titleOf(candidate) === wanted);
    if (found || isPartial) return found?.object;
    const known = candidates.map(titleOf);
    const hint = didYouMean(wanted, known) || `; write KIND/NAME, as in ${known.at(-1) ?? "Deployment/web"}`;
    throw new InvalidInputError([{ path: ["properties", "workload"], message: `there is no ${wanted}${hint}` }]);
  }
  const rank = ({ object, isDependency }: PackageObject) => {
    const position = WORKLOAD_KINDS.indexOf(String(object.kind));
    const isFoundation = object.kind === "CustomResourceDefinition" || object.kind === "Namespace";
    const isWorkload = position >= 0;
    return [+!isWorkload, +isFoundation, +!!isDependency, position, isWorkload ? nameOf(object).length : 0];
  };
  const compare = (left: PackageObject, right: PackageObject) => {
    const other = rank(right);
    return rank(left).reduce((order, part, index) => order || part - (other[index] ?? 0), 0);
  };
  return candidates.toSorted(compare)[0]?.object;
}

function nameOf(object: JsonObject): string {
  return String(valueAt(object, ["metadata", "name"]) ?? valueAt(object, ["metadata", "generateName"]) ?? "");
}

/** Such as `service-web`. It goes into a label, so it must not change when other objects come and go. */
function keyOf(object: JsonObject, taken: Record<string, JsonObject>): string {
  const plain = `${object.kind}-${nameOf(object)}`
    .toLowerCase()
    .replace(/[^a-z0-9.]+/g, "-")
    .replace(/\W+$/, "");
  let key = plain;
  for (let repeat = 0; key.length > MAX_LABEL_LENGTH || Object.hasOwn(taken, key); repeat++) {
    const hash = contentHash([plain, valueAt(object, ["metadata", "namespace"]), repeat]).slice(0, 8);
    key = `${plain.slice(0, MAX_LABEL_LENGTH - hash.length - 1)}-${hash}`;
  }
  return key;
}
