import type { Cluster } from "../cluster/cluster.ts";
import { credentialsIn } from "../model/credentials.ts";
import { valueAt } from "../model/json.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import type { Redactor } from "../model/secrets.ts";
import { lookUp, readValues } from "./cluster-reads.ts";
import { cachedResult } from "./engine-cache.ts";
import type { AnsweredLookup, ChartObject, Engines, HelmRequest, HelmResult } from "./engines.ts";
import { within } from "./file-tree.ts";
import { blaming, type GatheredChart } from "./gather.ts";
import { hookEvents } from "./hooks.ts";
import type { ChartRequest, Unpacked } from "./request.ts";

/** One lookup can decide on the next, so a chart is rendered again until it has no more questions. */
const MAX_ROUNDS = 20;
const MAX_LOOKUPS = 200;
/** How far above a failing line to look for a question about the cluster. */
const CONDITION_LINES = 5;
/** No value and no cluster can mend these. */
const SYNTAX_FAULT =
  /^(unexpected |unclosed |unterminated |undefined variable|bad character|function "\w+" not defined)/;

export interface ChartSetting {
  engines: Engines;
  seed: string;
  /** Is told of the secrets among the values, and of those that are read from the cluster. */
  redactor: Redactor;
  /** Left out in a preview that has no cluster. */
  cluster?: Cluster;
  /** For such a preview. */
  kubeVersion?: string;
  /** Some of the values are known only at run time. */
  isPartial: boolean;
}

type Render = (known: Pick<HelmRequest, "capabilities" | "lookups">) => Promise<HelmResult>;

/** The objects of a chart for one cluster. Throws InvalidInputError and ClusterError. */
export async function unpackChart(
  request: ChartRequest,
  chart: GatheredChart,
  setting: ChartSetting,
): Promise<Unpacked> {
  const { engines, seed, cluster, redactor } = setting;
  const fromCluster = await Promise.all(
    request.valuesFrom.map((from) => (cluster ? readValues(cluster, from, redactor) : [])),
  );
  const values = [...chart.values, ...fromCluster.flat(), request.values ?? {}];
  redactor.add(credentialsIn(values));
  // A number that rose with each revision would change objects in a release that does not touch the chart.
  const release = { name: request.releaseName, namespace: request.namespace, revision: 1, isUpgrade: false };
  const render: Render = (known) => {
    const { packaged, since: time } = chart;
    const inputs = { values, release, seed, time, packaged, skipSchemaValidation: request.skipsSchema, ...known };
    return cachedResult([chart.digest, inputs], () => engines.helm({ ...inputs, files: chart.files }));
  };

  const gaps = cluster ? [] : request.valuesFrom.map(({ kind, name }) => `${kind} ${name} gives values at run time`);
  try {
    const result = cluster
      ? await renderFor(cluster, chart, render, request.includeCrds, redactor)
      : await render({ capabilities: { kubeVersion: setting.kubeVersion } });
    return { objects: objectsOf(result, request), notes: result.notes, gaps };
  } catch (error) {
    if (!(error instanceof InvalidInputError)) throw error;
    const located = new InvalidInputError(redactor.problems(error.problems.map((problem) => inChart(chart, problem))));
    const mayPassLater =
      !isSyntaxFault(error) &&
      (setting.isPartial || gaps.length > 0 || (!cluster && (await turnsOnCluster(error, chart, render, setting))));
    if (mayPassLater) return { objects: [], gaps: [...gaps, `the chart renders only at run time: ${located.message}`] };
    return blaming(request.chart.at.slice(0, 1), () => Promise.reject(located));
  }
}

async function renderFor(
  cluster: Cluster,
  chart: GatheredChart,
  render: Render,
  addsCrds: boolean,
  redactor: Redactor,
) {
  const [{ gitVersion, major, minor }, served] = await Promise.all([
    cluster.version(),
    mayAskForKinds(chart) ? cluster.apiVersions() : undefined,
  ]);
  const kubeVersion = /^v[1-9]/.test(gitVersion) ? gitVersion : `v${major}.${minor}.0`;
  let apiVersions = served?.toSorted();
  const lookups: AnsweredLookup[] = [];
  for (let round = 0; round < MAX_ROUNDS && lookups.length <= MAX_LOOKUPS; round++) {
    const result = await render({ capabilities: { kubeVersion, apiVersions }, lookups: [...lookups] });
    // Helm installs `crds/` before it asks the cluster, so a chart sees its own kinds.
    const own = addsCrds ? result.crds.flatMap(kindsOf).filter((kind) => apiVersions?.includes(kind) === false) : [];
    if (own.length + result.unanswered.length === 0) return result;
    apiVersions = apiVersions && [...new Set([...apiVersions, ...own])].sort();
    for (const lookup of result.unanswered.slice(0, MAX_LOOKUPS + 1))
      lookups.push({ ...lookup, result: await lookUp(cluster, lookup, redactor) });
  }
  throw new InvalidInputError(`the chart makes over ${MAX_LOOKUPS} lookups, or over ${MAX_ROUNDS} one after another`);
}

/** Listing a cluster's kinds takes a request for each group. An archive is not opened to find out. */
function mayAskForKinds({ files }: GatheredChart): boolean {
  return [...files].some(
    ([path, { buffer, byteOffset, length }]) =>
      path.endsWith(".tgz") || Buffer.from(buffer, byteOffset, length).includes("APIVersions"),
  );
}

function kindsOf({ object }: ChartObject): string[] {
  const [group, kind, versions] = [["group"], ["names", "kind"], ["versions"]].map((path) =>
    valueAt(object.spec, path),
  );
  return (Array.isArray(versions) ? versions : [])
    .filter((version) => valueAt(version, ["served"]) !== false)
    .map((version) => `${group}/${valueAt(version, ["name"])}`)
    .flatMap((apiVersion) => [apiVersion, `${apiVersion}/${kind}`]);
}

function isSyntaxFault({ problems }: InvalidInputError): boolean {
  return problems.some(({ message }) => SYNTAX_FAULT.test(message));
}

/** Whether a chart that fails with no cluster may be failing for want of one. */
async function turnsOnCluster(error: InvalidInputError, chart: GatheredChart, render: Render, setting: ChartSetting) {
  const { kubeVersion } = setting;
  const asksCluster = ({ file = "", line = 0, message }: Problem) => {
    const lines = Buffer.from(chart.files.get(pathInChart(chart, file)) ?? []).toString();
    const above = lines.split("\n").slice(Math.max(line - 1 - CONDITION_LINES, 0), line);
    return (
      above.join().includes("APIVersions") ||
      (!kubeVersion && /kubeVersion|needs Kubernetes/i.test(above.join() + message))
    );
  };
  if (!/not a valid manifest|nil pointer/.test(error.message) && error.problems.some(asksCluster)) return true;
  const asking = await render({ capabilities: { kubeVersion }, lookups: [] }).catch(() => undefined);
  return !!asking?.unanswered.length;
}

/** Helm puts the chart's name before a file's path. */
function pathInChart({ files }: GatheredChart, file: string): string {
  return files.has(file) ? file : file.slice(file.indexOf("/") + 1);
}

function inChart(chart: GatheredChart, problem: Problem): Problem {
  return problem.file ? { ...problem, file: within(chart.base, pathInChart(chart, problem.file)) } : problem;
}

function objectsOf({ crds, objects }: HelmResult, { includeCrds, skipHooks }: ChartRequest): Unpacked["objects"] {
  const isWanted = ({ object }: ChartObject) => {
    const events = hookEvents(object);
    return events.length === 0 || (!skipHooks && events.some((event) => !event.startsWith("test")));
  };
  return [...(includeCrds ? crds : []), ...objects.filter(isWanted)].map(({ file, object }) => ({
    object,
    isDependency: file.split("/")[1] === "charts",
  }));
}
