import pLimit from "p-limit";
import type { Identity } from "../../auth/identity.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import { contentHash, valueAt } from "../../model/json.ts";
import { livesInTable } from "../../model/kinds.ts";
import { type KubeObject, LOCAL_CLUSTER } from "../../model/object.ts";
import { didYouMean, InvalidInputError } from "../../model/problem.ts";
import { Redactor, type SecretEntry } from "../../model/secrets.ts";
import { loadTreeRules, objectsIn, resourceTree } from "../../providers/resource-tree.ts";
import type { Store } from "../../store/store.ts";
import { clustersToRead } from "../access/guarded-cluster.ts";
import type { WorkerServices } from "../access/services.ts";
import type { Owner } from "../apply/ownership.ts";
import { asProblem, CLUSTER_PATIENCE_MS, within } from "../plan/diff-failures.ts";
import { type Head, requireHead } from "../state/head.ts";
import type { Entry } from "../state/inventory.ts";
import { secretsOfHead } from "../state/secrets.ts";

const PARALLEL_REQUESTS = 10;
const RULES_PATIENCE_MS = 5_000;
const KEY_LENGTH = 12;
const MAX_CONTAINERS = 50;
const MAX_READ_BYTES = 1_048_576;
/** The answer passes through one item of the table. */
const MAX_ANSWER_BYTES = 200_000;
const MAX_LINE_CHARACTERS = 8_000;

export interface PodLogsQuestion extends Owner {
  component?: string;
  cluster?: string;
  container?: string;
  /** How many lines to go back in a container that the cursor does not know. */
  tail: number;
  /** From the previous answer. */
  cursor?: string;
}

export interface ContainerRef {
  cluster: string;
  namespace: string;
  component?: string;
  pod: string;
  container: string;
}

export interface ContainerLog extends ContainerRef {
  lines: { time: string; text: string }[];
}

export interface PodLogs {
  containers: ContainerLog[];
  /** Holds the time of the last line given, for each container. */
  cursor: string;
  /** Lines were left for the next question. */
  more: boolean;
  warnings: string[];
}

/** The logs of an Application's pods, as `by` may read them, with the secret values that Skysail knows masked. */
export async function answerPodLogs(
  services: WorkerServices,
  by: Identity,
  question: PodLogsQuestion,
): Promise<PodLogs> {
  const { namespace, name, tail, cursor = "" } = question;
  const reached = new Map(cursor.split(",").map((entry) => [entry.slice(0, KEY_LENGTH), entry.slice(KEY_LENGTH)]));
  const head = await requireHead(services, { kind: "Application", namespace, name });
  const { entries } = await services.store.blobs.unpack(head.uid, head.inventory);
  const applied = entries.filter(({ manifest, ref }) => manifest && !livesInTable(ref));
  const chosen = choose(choose(applied, "component", question.component), "cluster", question.cluster);
  const access = clustersToRead(services, { namespace, by });
  const redactor = await redactorOf(services.store, head);
  const warnings = new Set<string>();
  const warn = (error: unknown): [] => {
    warnings.add(redactor.text(asProblem(error)));
    return [];
  };
  const hasDefault = (await access.list({ fresh: true })).some((cluster) => cluster.name === LOCAL_CLUSTER);
  const loadRules = () => loadTreeRules(access.open(LOCAL_CLUSTER), (warning) => warnings.add(warning));
  const rules = hasDefault ? await within(RULES_PATIENCE_MS, (inTime) => inTime(loadRules)).catch(warn) : [];

  const logs = await within(CLUSTER_PATIENCE_MS, async (inTime) => {
    const limit = pLimit(PARALLEL_REQUESTS);
    const containersUnder = async (entry: Entry) => {
      const cluster = access.open(entry.cluster);
      const live = await cluster.get(entry.ref);
      const below = live ? objectsIn(await resourceTree(cluster, live, rules)) : [];
      return below.filter(({ kind }) => kind === "Pod").flatMap((pod) => containersOf(entry, pod, question.container));
    };
    const found = (await limit.map(chosen, (entry) => inTime(() => containersUnder(entry)).catch(warn))).flat();
    const distinct = [...new Map(found.map((ref) => [keyOf(ref), ref])).values()];
    if (distinct.length > MAX_CONTAINERS)
      warnings.add(`only ${MAX_CONTAINERS} of ${distinct.length} containers are read; name a component or a cluster`);
    return limit.map(distinct.slice(0, MAX_CONTAINERS), async (ref) => {
      const read = () => readLog(access.open(ref.cluster), ref, reached.get(keyOf(ref)), tail);
      return { ref, ...(await inTime(read).catch((error) => ({ lines: warn(error), cut: false }))) };
    });
  });

  const containers: ContainerLog[] = [];
  let more = false;
  for (const { ref, lines, cut } of logs) {
    const masked = lines.map(({ time, text }) => ({ time, text: redactor.text(text).slice(0, MAX_LINE_CHARACTERS) }));
    const given = fitting(masked, MAX_ANSWER_BYTES / logs.length);
    const [key, before] = [keyOf(ref), reached.get(keyOf(ref))];
    containers.push({ ...ref, lines: tail === 0 && before === undefined ? [] : given });
    more ||= given.length < lines.length || (cut && given.length > 0);
    // Moved to the end, so that the pods that have been gone longest are the ones forgotten.
    reached.delete(key);
    reached.set(key, given.at(-1)?.time ?? before ?? "");
  }
  const next = [...reached].slice(-2 * MAX_CONTAINERS).map(([key, time]) => key + time);
  return { containers, cursor: next.filter(Boolean).join(","), more, warnings: [...warnings] };
}

function choose(entries: readonly Entry[], field: "component" | "cluster", wanted: string | undefined) {
  const known = [...new Set(entries.flatMap((entry) => entry[field] ?? []))];
  if (wanted === undefined || entries.length === 0) return entries;
  if (known.includes(wanted)) return entries.filter((entry) => entry[field] === wanted);
  const hint = didYouMean(wanted, known) || `; there is ${known.join(", ")}`;
  throw new InvalidInputError(`nothing is delivered for ${field} "${wanted}"${hint}`);
}

/** A log can quote an earlier revision's secret, and is masked a line at a time. */
async function redactorOf(store: Store, head: Head): Promise<Redactor> {
  return new Redactor(
    (await secretsOfHead(store, head)).flatMap(([key, value]) =>
      [value, ...value.split(/\r?\n/)].map((part): SecretEntry => [key, part]),
    ),
  );
}

/** Init containers are read only when named. */
function containersOf({ cluster, component }: Entry, pod: KubeObject, wanted: string | undefined): ContainerRef[] {
  const { name, namespace = "" } = pod.metadata;
  return (wanted ? ["initContainers", "containers"] : ["containers"])
    .flatMap((field) => valueAt(pod, ["spec", field]) ?? [])
    .map((container) => String(valueAt(container, ["name"])))
    .filter((container) => !wanted || container === wanted)
    .map((container) => ({ cluster, namespace, component, pod: name, container }));
}

/** Short, since a cursor goes in a URL. */
function keyOf({ cluster, namespace, pod, container }: ContainerRef): string {
  return contentHash([cluster, namespace, pod, container]).slice(0, KEY_LENGTH);
}

/** `cursor` is "" for a container that had written nothing. With a `tail` of 0, one line is read for its time. */
async function readLog(cluster: Cluster, ref: ContainerRef, cursor: string | undefined, tail: number) {
  const { namespace, pod, container } = ref;
  const start =
    cursor === undefined ? { tailLines: Math.max(tail, 1) } : cursor && { sinceTime: `${cursor.slice(0, 19)}Z` };
  const log = await cluster.logs({ namespace, pod, container, timestamps: true, limitBytes: MAX_READ_BYTES, ...start });
  const cut = Buffer.byteLength(log) >= MAX_READ_BYTES;
  // A line that is cut short could end in part of a secret, which would not be masked.
  const whole = log.split(/\r?\n/).slice(0, cut ? -1 : undefined);
  const lines = whole.flatMap((line) => {
    const [, seconds = "", fraction = "", zone = "", text = ""] =
      /^([\d-]{10}T[\d:]{8})(?:\.(\d+))?(Z|[+-][\d:]{5}) ?(.*)$/s.exec(line) ?? [];
    const at = Date.parse(seconds + zone);
    if (Number.isNaN(at)) return [];
    return [{ time: `${new Date(at).toISOString().slice(0, 19)}.${fraction.padEnd(9, "0")}Z`, text }];
  });
  return { lines: lines.filter(({ time }) => !cursor || time > cursor), cut };
}

/** At least one line, and never some but not all of those that share a time, since the cursor could not tell them apart. */
function fitting(lines: ContainerLog["lines"], bytes: number): ContainerLog["lines"] {
  let size = 0;
  const end = lines.findIndex((line, index) => {
    size += Buffer.byteLength(JSON.stringify(line));
    return index > 0 && size > bytes && line.time !== lines[index - 1]?.time;
  });
  return end < 0 ? lines : lines.slice(0, end);
}
