import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { Fields } from "../../health/fields.ts";
import { judgeObject, type KindFacts } from "../../health/judge.ts";
import { judgeWithRules } from "../../health/judge-with-rules.ts";
import { degraded, EXISTS, healthy, progressing, suspended, type Verdict } from "../../health/verdict.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { isJsonObject, type Json } from "../../model/json.ts";
import { isRunnableKind, livesInTable } from "../../model/kinds.ts";
import { groupOf, type KubeObject, type ObjectRef } from "../../model/object.ts";
import { Redactor } from "../../model/secrets.ts";
import type { WorkerServices } from "../access/services.ts";
import type { Head } from "../state/head.ts";
import { secretsOfHead } from "../state/secrets.ts";
import { HealthRules } from "./health-rules.ts";

/** On whose behalf objects are judged. */
export interface Judge {
  services: WorkerServices;
  /** The Application's. */
  namespace: string;
  redactor: Redactor;
  rules: HealthRules;
}

/** For those who look at an Application's objects without holding its lease. */
export async function judgeFor(
  services: WorkerServices,
  head: Head,
  rules = new HealthRules(services.store),
): Promise<Judge> {
  return {
    services,
    namespace: head.namespace,
    redactor: new Redactor(await secretsOfHead(services.store, head)),
    rules,
  };
}

type Type = Pick<ObjectRef, "apiVersion" | "kind">;

/** The kinds for which a run waits unless told otherwise, and whose pods tell why. */
export function isWorkload({ apiVersion, kind }: Type): boolean {
  return /^(apps\/(Deployment|StatefulSet|DaemonSet)|batch\/Job)$/.test(`${groupOf(apiVersion)}/${kind}`);
}

/**
 * The one judgement of a live object, for runs, re-sync and the tree. Only for an unready workload is more read, to
 * find the cause. `known` saves that, for a caller that has read what the object owns.
 */
export async function judgeLive(
  judge: Judge,
  cluster: Cluster,
  live: KubeObject,
  known?: KubeObject[],
): Promise<Verdict & { related?: KubeObject[] }> {
  const verdict = await verdictOn(judge, cluster, live, known ?? []);
  const wantsCause = !known && (verdict.health === "progressing" || verdict.health === "degraded");
  const related = wantsCause && isWorkload(live) && hasReport(live) ? await readRelated(cluster, live) : [];
  return related.length > 0 ? { ...(await verdictOn(judge, cluster, live, related)), related } : verdict;
}

async function verdictOn(
  { services, namespace, redactor, rules }: Judge,
  cluster: Cluster,
  live: KubeObject,
  related: readonly KubeObject[],
): Promise<Verdict> {
  const masked = (object: KubeObject) => withMaskedReports(object, redactor);
  const mask = (text: string) => redactor.text(text);
  const { health, message } = livesInTable(live)
    ? judgeOwnKind(live)
    : await judgeWithRules(services.cue, await rules.serving(namespace), masked(live), related.map(masked), {
        ...(await factsOf(cluster, live)),
        mask,
      });
  return { health, message: mask(message) };
}

/** Only discovery tells a custom object that will never have a status from one that has none yet. */
async function factsOf(cluster: Cluster, { apiVersion, kind, status }: KubeObject): Promise<KindFacts> {
  if (!groupOf(apiVersion).includes(".") || new Fields(status).entries().length > 0) return {};
  return { hasStatusSubresource: (await cluster.discover(apiVersion, kind))?.hasStatus };
}

/** A verdict cuts what it quotes and puts it on one line, after which a secret in it could no longer be found. */
function withMaskedReports(object: KubeObject, redactor: Redactor): KubeObject {
  const mask = (value: Json | undefined, key: string): Json | undefined => {
    if (Array.isArray(value)) return value.map((item) => mask(item, key) ?? null);
    if (isJsonObject(value))
      return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, mask(inner, name)]));
    return typeof value === "string" && /message|note|error|description/i.test(key) ? redactor.text(value) : value;
  };
  return object.kind === "Event" ? (mask(object, "") as KubeObject) : { ...object, status: mask(object.status, "") };
}

/** An object in the table has no controller but Skysail. */
function judgeOwnKind(live: KubeObject): Verdict {
  const object = new Fields(live);
  if (!isRunnableKind(live.kind)) return EXISTS;
  if (object.has("status.skysail.rolledBack")) return degraded("rolled back");
  const phase = object.text("status.status");
  if (phase === "running" || phase === "succeeded") return healthy(phase);
  if (/suspending/i.test(phase)) return suspended(phase);
  return /failed|terminated|unhealthy/i.test(phase) ? degraded(phase) : progressing(phase);
}

/** Until its controller has acted on this spec, a workload's pods are those of the last. */
export function hasReport(workload: KubeObject): boolean {
  const object = new Fields(workload);
  if (workload.kind === "Job") return object.entries("status").length > 0;
  return object.count("status.observedGeneration") >= Math.max(object.count("metadata.generation"), 1);
}

async function readRelated(cluster: Cluster, workload: KubeObject): Promise<KubeObject[]> {
  const { namespace, name } = workload.metadata;
  const list = (apiVersion: string, kind: string, query: { labelSelector?: string; fieldSelector?: string }) =>
    cluster.list({ apiVersion, kind, namespace, ...query }).catch((error) => {
      // The health is known already, so a refusal loses only the detail.
      if (error instanceof ClusterError || error instanceof ForbiddenError) return [];
      throw error;
    });
  const labelSelector = selectorOf(new Fields(workload).at("spec.selector")) || `job-name=${name}`;
  const [pods, sets] = await Promise.all([
    list("v1", "Pod", { labelSelector }),
    workload.kind === "Deployment" ? list("apps/v1", "ReplicaSet", { labelSelector }) : [],
  ]);
  const explained = pods.some((pod) => judgeObject(pod).health === "degraded");
  return [...sets, ...pods, ...(explained ? [] : await list("v1", "Event", { fieldSelector: "type=Warning" }))];
}

function selectorOf(selector: Fields): string {
  const labels = selector.entries("matchLabels").map(([key, { value }]) => `${key}=${value}`);
  const expressions = selector.list("matchExpressions").map((one) => {
    const [key, operator] = [one.text("key"), one.text("operator")];
    if (!operator.endsWith("In")) return operator === "Exists" ? key : `!${key}`;
    return `${key} ${operator.toLowerCase()} (${one.list("values").map(({ value }) => value)})`;
  });
  return [...labels, ...expressions].join(",");
}
