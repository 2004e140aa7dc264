import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Cluster } from "../../shared/cluster/cluster.ts";
import { LABEL } from "../../shared/model/labels.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { duration, millisecondsOf, range, rounded, table, times } from "../figures.ts";
import { OBJECTS_PER_APPLICATION, shop } from "../rig/applications.ts";
import { childUsages } from "../rig/child-processes.ts";
import { type Account, type CountedServer, type Requests, startCountedServer } from "../rig/counted-server.ts";
import { withInstallation } from "../rig/installation.ts";
import { type Chart, readChart } from "../rig/kubevela-chart.ts";
import { installChart, startController } from "../rig/kubevela-controller.ts";
import { NO_USAGE, type Usage } from "../rig/usage.ts";
import type { Row } from "../row.ts";

/** A side that has sent no request for this long has finished. */
const QUIET_MS = 3000;
const QUIET_ATTEMPTS = 100;
const KINDS = [
  { apiVersion: "apps/v1", kind: "Deployment" },
  ...["Service", "ConfigMap", "Secret", "ServiceAccount"].map((kind) => ({ apiVersion: "v1", kind })),
];

interface Side {
  namespace: string;
  account: Account;
  /** What the command lines of its processes hold. */
  command: string;
  deliver(applications: readonly KubeObject[]): Promise<Usage>;
  resync(applications: readonly KubeObject[]): Promise<Usage>;
}

interface Cost extends Requests, Pick<Usage, "tableReads" | "tableWrites"> {
  milliseconds: number;
  cpuSeconds: number;
  serverCpuSeconds: number;
  benchCpuSeconds: number;
}

interface Measured {
  delivery: Cost;
  resync: Cost;
  peaksMb: number[];
  /** The kind and name of each object delivered. */
  objects: string[];
}

const LINES: Record<string, (side: Measured) => number> = {
  "Delivery, seconds": ({ delivery }) => delivery.milliseconds / 1000,
  "Kubernetes reads": ({ delivery }) => delivery.reads,
  "Kubernetes writes, without Events": ({ delivery }) => delivery.writes,
  "Events written": ({ delivery }) => delivery.events,
  "Table reads": ({ delivery }) => delivery.tableReads,
  "Table writes": ({ delivery }) => delivery.tableWrites,
  "CPU seconds: the controller, or the functions": ({ delivery }) => delivery.cpuSeconds,
  "CPU seconds: the API server and etcd": ({ delivery }) => delivery.serverCpuSeconds,
  "CPU seconds: the benchmark, with the emulated table": ({ delivery }) => delivery.benchCpuSeconds,
  "Peak memory of the largest process, MB": ({ peaksMb }) => Math.max(...peaksMb),
  "Peak memory, summed over the processes, MB": ({ peaksMb }) => sum(peaksMb),
  "Re-sync: Kubernetes reads": ({ resync }) => resync.reads,
  "Re-sync: Kubernetes writes, without Events": ({ resync }) => resync.writes,
  "Re-sync: Events written": ({ resync }) => resync.events,
  "Re-sync: table requests": ({ resync }) => resync.tableReads + resync.tableWrites,
  "Re-sync: CPU seconds of the controller, or the functions": ({ resync }) => resync.cpuSeconds,
};

export const kubevela: Row = async ({ applications }) => {
  const { KUBEVELA_CONTROLLER: binary, KUBEVELA_CHART: folder, KUBEVELA_VERSION: version } = process.env;
  if (!binary || !folder)
    return { skipped: "set KUBEVELA_CONTROLLER to KubeVela's controller, and KUBEVELA_CHART to its chart's folder" };
  if (process.platform !== "linux") return { skipped: "it reads CPU time and memory from Linux's /proc" };
  const chart = readChart(folder);
  const server = await startCountedServer();
  try {
    // KubeVela goes first, so that its caches hold nothing of Skysail's.
    const theirs = await measureKubeVela(server, resolve(binary), chart, applications);
    const ours = await measureSkysail(server, applications);
    if (!isDeepStrictEqual(ours.objects, theirs.objects)) throw new Error("the two sides delivered different objects");
    const both = (figure: (side: Measured) => string) => `${figure(ours)} against ${figure(theirs)}`;
    const rival = `KubeVela ${version || "(version not given)"}`;
    const work = `${rounded(applications)} applications of ${OBJECTS_PER_APPLICATION} objects`;
    return {
      work: `Deliver ${work} to a real API server, beside ${rival}`,
      figure:
        `${times(ours.delivery.milliseconds / theirs.delivery.milliseconds)} its time: ` +
        `${both(({ delivery }) => duration(delivery.milliseconds))}. ` +
        `Kubernetes requests: ${both(({ delivery }) => rounded(delivery.reads + delivery.writes + delivery.events))}. ` +
        `Memory of all processes: ${both(({ peaksMb }) => `${rounded(sum(peaksMb))} MB`)}`,
      details: table(
        [work, "Skysail", rival],
        Object.entries(LINES).map(([label, figure]) => [label, rounded(figure(ours)), rounded(figure(theirs))]),
      ),
    };
  } finally {
    await server.stop();
  }
};

async function measureKubeVela(server: CountedServer, binary: string, chart: Chart, count: number): Promise<Measured> {
  await installChart(server.cluster, chart);
  const account = await server.addAccount("kubevela");
  const controller = startController(server, binary, chart, account.kubeconfig);
  return measure(server.cluster, count, {
    namespace: "kubevela",
    account,
    command: binary,
    deliver: (applications) => controller.deliver(applications).then(() => NO_USAGE),
    resync: (applications) => controller.resync(applications).then(() => NO_USAGE),
  }).finally(controller.stop);
}

function measureSkysail(server: CountedServer, count: number): Promise<Measured> {
  return withInstallation(async (installation) => {
    const account = await server.addAccount("skysail");
    await installation.join("local", account.kubeconfig);
    const measured = await measure(server.cluster, count, {
      namespace: "skysail",
      account,
      command: "function-process",
      deliver: installation.deliver,
      resync: () => installation.tick("resync"),
    });
    await installation.expectDelivered(count + warmUpSize(count));
    return measured;
  });
}

const warmUpSize = (count: number) => Math.ceil(count / 10);
const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);

async function measure(cluster: Cluster, count: number, side: Side): Promise<Measured> {
  const { namespace } = side;
  await cluster.apply({ apiVersion: "v1", kind: "Namespace", metadata: { name: namespace } });
  const all = range(count + warmUpSize(count))
    .map((index) => shop(index))
    .map((application) => ({ ...application, metadata: { ...application.metadata, namespace } }));
  await side.deliver(all.slice(count));
  await requestsOnceQuiet(side.account);
  const delivery = await costOf(side, () => side.deliver(all.slice(0, count)));
  const objects = await deliveredObjects(cluster, namespace, all);
  const resync = await costOf(side, () => side.resync(all));
  if (delivery.writes < count * OBJECTS_PER_APPLICATION || resync.reads < objects.length)
    throw new Error(`the API server counted fewer requests from ${namespace} than there are objects`);
  return { delivery, resync, objects, peaksMb: processesOf(side.command).map(({ peakMb }) => peakMb) };
}

/** The time is that of `work`. The rest includes what the side goes on to do, such as KubeVela's last reconcile. */
async function costOf({ account, command }: Side, work: () => Promise<Usage>): Promise<Cost> {
  const before = { ...(await account.requests()), ...cpuSoFar(command) };
  let usage = NO_USAGE;
  const milliseconds = await millisecondsOf(async () => {
    usage = await work();
  });
  const spent = { ...(await requestsOnceQuiet(account)), ...cpuSoFar(command) };
  for (const key of Object.keys(spent) as (keyof typeof spent)[]) spent[key] -= before[key];
  return { ...spent, milliseconds, tableReads: usage.tableReads, tableWrites: usage.tableWrites };
}

async function requestsOnceQuiet(account: Account): Promise<Requests> {
  let last = await account.requests();
  for (const _attempt of range(QUIET_ATTEMPTS)) {
    await sleep(QUIET_MS);
    const next = await account.requests();
    if (isDeepStrictEqual(next, last)) return next;
    last = next;
  }
  throw new Error(`requests still came ${duration(QUIET_ATTEMPTS * QUIET_MS)} after the work was done`);
}

function cpuSoFar(command: string) {
  const secondsOf = (text: string) => sum(processesOf(text).map(({ cpuSeconds }) => cpuSeconds));
  const { user, system } = process.cpuUsage();
  return {
    cpuSeconds: secondsOf(command),
    serverCpuSeconds: secondsOf("skysail-apiserver-"),
    benchCpuSeconds: (user + system) / 1e6,
  };
}

function processesOf(text: string) {
  const found = childUsages().filter(({ command }) => command.includes(text));
  if (found.length === 0) throw new Error(`no process is running ${text}`);
  return found;
}

/** Throws unless the cluster holds all the objects of each application. */
async function deliveredObjects(cluster: Cluster, namespace: string, applications: readonly KubeObject[]) {
  const lists = KINDS.map((type) => cluster.list({ ...type, namespace, labelSelector: LABEL.component }));
  const objects = (await Promise.all(lists)).flat();
  for (const { name } of applications.map(({ metadata }) => metadata)) {
    const { length } = objects.filter(({ metadata }) => metadata.labels?.[LABEL.application] === name);
    if (length !== OBJECTS_PER_APPLICATION) throw new Error(`${namespace}/${name} has ${length} objects`);
  }
  return objects.map(({ kind, metadata }) => `${kind}/${metadata.name}`).sort();
}
