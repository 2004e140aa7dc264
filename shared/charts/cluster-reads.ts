import { type Cluster, ClusterError } from "../cluster/cluster.ts";
import { type Json, type JsonObject, parsePath, valueAt, withValueAt } from "../model/json.ts";
import { describeRef, type KubeObject } from "../model/object.ts";
import { InvalidInputError, problemsOf } from "../model/problem.ts";
import { leavesOf, type Redactor, secretsIn } from "../model/secrets.ts";
import type { Lookup } from "./engines.ts";
import { valuesIn } from "./gather.ts";
import type { ValuesReference } from "./request.ts";

/** What a chart's `lookup` finds. Throws ClusterError. */
export async function lookUp(cluster: Cluster, lookup: Lookup, redactor: Redactor): Promise<JsonObject> {
  const { apiVersion, kind, name } = lookup;
  const served = await cluster.discover(apiVersion, kind);
  if (!served) return {};
  const namespace = (served.namespaced && lookup.namespace) || undefined;
  const lean = (object: KubeObject) => ({ ...object, metadata: { ...object.metadata, managedFields: undefined } });
  if (name && served.namespaced && !namespace) return {};
  const found = name
    ? await cluster.get({ apiVersion, kind, namespace, name }).then((object) => (object ? lean(object) : {}))
    : { apiVersion, kind: `${kind}List`, items: (await cluster.list({ apiVersion, kind, namespace })).map(lean) };
  redactor.add(secretsIn(found));
  return found;
}

/** The values in a Secret or ConfigMap. Throws ClusterError if it is missing, since it may yet be created. */
export async function readValues(cluster: Cluster, from: ValuesReference, redactor: Redactor): Promise<JsonObject[]> {
  const { kind, name, namespace, key, targetPath, optional, at } = from;
  const ref = { apiVersion: "v1", kind, name, namespace };
  const live = await cluster.get(ref);
  const stored = valueAt(live, ["data", key]);
  const subject = `${describeRef(ref)} in cluster ${cluster.name}`;
  if (typeof stored !== "string") {
    if (optional) return [];
    throw new ClusterError("not-found", `valuesFrom: ${subject} ${live ? `has no key "${key}"` : "does not exist"}`);
  }
  const bytes = Buffer.from(stored, kind === "Secret" ? "base64" : "utf8");
  let values: JsonObject[];
  try {
    const single = () => withValueAt({}, pathOf(targetPath ?? ""), typed(bytes.toString())) as JsonObject;
    values = targetPath ? [single()] : valuesIn(bytes, key);
  } catch (error) {
    // The cause could quote the Secret.
    const line = problemsOf(error)[0]?.line;
    const message = `the key "${key}" of ${subject} is not a YAML map${line ? `; see its line ${line}` : ""}`;
    throw new InvalidInputError([{ path: at, message }]);
  }
  if (kind === "Secret") redactor.add(leavesOf(values));
  return values;
}

/** As in `helm --set`, where `\.` is a dot inside a key. */
function pathOf(text: string) {
  const steps = parsePath(text.replaceAll("\\.", "\0"));
  return steps.map((step) => (typeof step === "string" ? step.replaceAll("\0", ".") : step));
}

/** As in `helm --set`. Quotes keep a value a string. */
function typed(text: string): Json {
  if (/^(true|false|0|-?[1-9]\d{0,14})$/.test(text)) return JSON.parse(text);
  return /^(["']).*\1$/s.test(text) ? text.slice(1, -1) : text;
}
