import type { Cluster } from "../../cluster/cluster.ts";
import { requireTimeLeft } from "../../model/invocation.ts";
import { livesInTable } from "../../model/kinds.ts";
import { describeRef, type KubeObject, LOCAL_CLUSTER, type ObjectRef, refOf } from "../../model/object.ts";
import type { ClusterSummary } from "../../render/placement.ts";
import { type Caller, limitedCluster } from "./limited-cluster.ts";
import { allowsCluster } from "./limits.ts";
import { Rulebook, type Writer } from "./rulebook.ts";
import type { WorkerServices } from "./services.ts";

/** A cluster whose every request is held to an identity and a namespace limit, and every write to the rules and the deadline too. */
export interface GuardedCluster extends Cluster {
  /**
   * For bringing one object to its manifest. Guardrails judge the manifest in place of each write to that object, since
   * those also carry live values that others own, such as an autoscaler's replicas.
   */
  forManifest(manifest: KubeObject): GuardedCluster;
}

/** The one way to the clusters. */
export interface ClusterAccessor {
  /** `""` is the default cluster. An unknown name fails on first use. */
  open(name: string): GuardedCluster;
  list(options?: { fresh?: boolean }): Promise<ClusterSummary[]>;
}

export interface WritableClusters extends ClusterAccessor {
  /** The rules that each write will meet. Asking them first lets a caller refuse a whole batch, or take what they fill in. */
  rules: Rulebook;
}

/** The cluster name under which an object is tracked. OAM kinds are one object wherever they are placed. */
export function homeOf(cluster: string, object: { apiVersion: string; kind: string }): string {
  return livesInTable(object) ? LOCAL_CLUSTER : cluster || LOCAL_CLUSTER;
}

/** Clusters that answer reads and dry runs, and refuse any write. */
export function clustersToRead(services: WorkerServices, caller: Caller): ClusterAccessor {
  return accessor(services, caller, undefined);
}

export function clustersToWrite(services: WorkerServices, writer: Caller & Writer): WritableClusters {
  const rules = new Rulebook(services, writer);
  return { ...accessor(services, writer, rules), rules };
}

function accessor(services: WorkerServices, caller: Caller, rules: Rulebook | undefined): ClusterAccessor {
  return {
    open: (name) => guarded(limitedCluster(services, caller, name || LOCAL_CLUSTER), rules),
    async list(options) {
      const { clusters, limits } = await services.fleet.roster(options);
      return clusters.filter(({ name }) => allowsCluster(limits.get(caller.namespace), name));
    },
  };
}

function guarded(cluster: Cluster, rules: Rulebook | undefined, manifest?: KubeObject): GuardedCluster {
  const { name } = cluster;
  /** Returns the rules if they have yet to judge what is written. The admission judges what goes to the table. */
  async function permit(ref: ObjectRef): Promise<Rulebook | undefined> {
    if (!rules) throw new Error(`cluster ${name} was opened for reading, and ${describeRef(ref)} cannot be changed`);
    requireTimeLeft();
    await rules.permit(name, ref);
    if (livesInTable(ref)) return undefined;
    if (manifest?.kind !== ref.kind || manifest.metadata.name !== ref.name) return rules;
    await rules.admit(name, manifest);
    return undefined;
  }
  return {
    ...cluster,
    forManifest: (given) => guarded(cluster, rules, given),
    async apply(object, options) {
      const judge = options?.dryRun ? undefined : await permit(refOf(object));
      return cluster.apply(judge ? await judge.admit(name, object) : object, options);
    },
    async patch(ref, type, patch, options) {
      const judge = options?.dryRun ? undefined : await permit(ref);
      if (judge && (await judge.guardrails()).length > 0)
        await judge.admit(name, await cluster.patch(ref, type, patch, { ...options, dryRun: true }));
      return cluster.patch(ref, type, patch, options);
    },
    async delete(ref, precondition, options) {
      if (!options?.dryRun) await permit(ref);
      return cluster.delete(ref, precondition, options);
    },
  };
}
