import pLimit from "p-limit";
import type { Identity } from "../../auth/identity.ts";
import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import type { Verdict } from "../../health/verdict.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { idOf, livesInTable } from "../../model/kinds.ts";
import { LOCAL_CLUSTER, type ObjectRef, refOf } from "../../model/object.ts";
import { loadTreeRules, type ResourceNode, resourceTree, type TreeRule } from "../../providers/resource-tree.ts";
import { clustersToRead } from "../access/guarded-cluster.ts";
import type { WorkerServices } from "../access/services.ts";
import { type Judge, judgeFor, judgeLive } from "../apply/judgement.ts";
import type { Owner } from "../apply/ownership.ts";
import { asProblem, CLUSTER_PATIENCE_MS, type InTime, within } from "../plan/diff-failures.ts";
import { requireHead } from "../state/head.ts";
import type { Entry } from "../state/inventory.ts";
import { type ObjectStatus, statusOf, summaryOf } from "./tree-status.ts";

const PARALLEL_OBJECTS_PER_CLUSTER = 10;
const RULES_PATIENCE_MS = 5_000;

export interface TreeNode extends ObjectRef, ObjectStatus {
  /** For an object that the Application applied. */
  component?: string;
  /** Why it, or what it owns, could not be read. */
  problem?: string;
  children: TreeNode[];
  /** For a child Application. */
  clusters?: ClusterBranch[];
}

export interface ClusterBranch {
  cluster: string;
  /** Why the cluster could not be read. */
  unreachable?: string;
  resources: TreeNode[];
}

export interface ApplicationTree extends Owner {
  clusters: ClusterBranch[];
  warnings: string[];
}

interface Walk {
  services: WorkerServices;
  by: Identity;
  rules: readonly TreeRule[];
  inTime: InTime;
  /** The Applications above this one. */
  ancestors: readonly string[];
}

/** What an Application has applied, and what that owns, as `by` may see it. */
export async function answerTree(services: WorkerServices, by: Identity, application: Owner): Promise<ApplicationTree> {
  const warnings: string[] = [];
  const access = clustersToRead(services, { namespace: application.namespace, by });
  const hasDefault = (await access.list({ fresh: true })).some(({ name }) => name === LOCAL_CLUSTER);
  const load = () => loadTreeRules(access.open(LOCAL_CLUSTER), (warning) => warnings.push(warning));
  const rules = await within(RULES_PATIENCE_MS, async (inTime) => (hasDefault ? inTime(load) : [])).catch((error) => {
    warnings.push(`custom topology rules are left out: ${asProblem(error)}`);
    return [];
  });
  const clusters = await within(CLUSTER_PATIENCE_MS, (inTime) =>
    branchesOf({ services, by, rules, inTime, ancestors: [] }, application),
  );
  return { ...application, clusters, warnings };
}

async function branchesOf(outer: Walk, application: Owner): Promise<ClusterBranch[]> {
  const { services, by, rules, inTime } = outer;
  const walk = { ...outer, ancestors: [...outer.ancestors, idOf(application)] };
  const head = await requireHead(services, { kind: "Application", ...application });
  const { entries } = await services.store.blobs.unpack(head.uid, head.inventory);
  const access = clustersToRead(services, { namespace: application.namespace, by });
  const judge = await judgeFor(services, head);
  const names = [...new Set(entries.map(({ cluster }) => cluster))].sort();
  return Promise.all(
    names.map(async (name) => {
      const cluster = access.open(name);
      const branch: ClusterBranch = { cluster: name, resources: [] };
      const visit = async (entry: Entry): Promise<TreeNode> => {
        const { ref, component } = entry;
        const node: TreeNode = { ...ref, component, status: "unknown", health: "unknown", children: [] };
        const inTable = livesInTable(ref);
        try {
          if (branch.unreachable && !inTable) return { ...node, status: "unreachable" };
          const live = await (inTable ? cluster.get(ref) : inTime(() => cluster.get(ref)));
          if (!live && entry.once?.ended) return { ...node, ...statusOf("cleaned up", recordedVerdict(entry)) };
          if (!live && entry.handling.hook && entry.health === "healthy")
            return { ...node, ...statusOf("cleaned up", recordedVerdict(entry)) };
          if (!live) return { ...node, status: "missing", health: entry.once ? "unknown" : "degraded", healthy: false };
          const judged = () => judgeLive(judge, cluster, live);
          Object.assign(node, statusOf(summaryOf(live), await (inTable ? judged() : inTime(judged))));
          const child = { namespace: ref.namespace ?? "", name: ref.name };
          if (!inTable)
            node.children = await inTime(async () =>
              nodesBelow(judge, cluster, await resourceTree(cluster, live, rules)),
            );
          else if (ref.kind === "Application" && !walk.ancestors.includes(idOf(child)))
            node.clusters = await branchesOf(walk, child);
          return node;
        } catch (error) {
          const problem = asProblem(error);
          const failure =
            error instanceof ClusterError ? error.failure : error instanceof ForbiddenError ? "denied" : "unreachable";
          if (failure === "unreachable") branch.unreachable ??= problem;
          return { ...node, status: node.status === "unknown" ? failure : node.status, problem };
        }
      };
      const here = entries.filter((entry) => entry.cluster === name && entry.manifest);
      branch.resources = (await pLimit(PARALLEL_OBJECTS_PER_CLUSTER).map(here, visit)).sort(byName);
      return branch;
    }),
  );
}

function recordedVerdict({ health = "unknown", cause = "" }: Entry): Verdict {
  return { health, message: cause };
}

async function nodesBelow(judge: Judge, cluster: Cluster, { children }: ResourceNode): Promise<TreeNode[]> {
  const nodes = children.map(async (child) => {
    const { object } = child;
    // What it owns is listed below it, with the causes.
    const verdict = await judgeLive(judge, cluster, object, []);
    return {
      ...refOf(object),
      ...statusOf(summaryOf(object), verdict),
      children: await nodesBelow(judge, cluster, child),
    };
  });
  return (await Promise.all(nodes)).sort(byName);
}

function byName(left: ObjectRef, right: ObjectRef): number {
  const key = ({ namespace = "", kind, name }: ObjectRef) => `${namespace} ${kind} ${name}`;
  return key(left).localeCompare(key(right), "en", { numeric: true });
}
