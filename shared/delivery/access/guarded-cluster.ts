import type { Identity } from "../../auth/identity.ts";
import type { Cluster, Impersonation } from "../../cluster/cluster.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { livesInTable } from "../../model/kinds.ts";
import { LOCAL_CLUSTER } from "../../model/object.ts";
import { matchesWildcard } from "../../model/wildcard.ts";
import type { ClusterSummary } from "../../render/placement.ts";
import type { Settings } from "../state/settings.ts";
import { allowsCluster, checkCluster, checkTarget } from "./limits.ts";
import type { WorkerServices } from "./services.ts";

/** The clusters as one namespace and one identity may use them. Nothing else reaches a cluster for a user. */
export interface ClusterAccessor {
  /** `""` is the default cluster. An unknown name fails on first use. */
  open(name: string): Cluster;
  list(options?: { fresh?: boolean }): Promise<ClusterSummary[]>;
}

interface TypeRef {
  apiVersion: string;
  kind: string;
}

/** The cluster name under which an object is tracked. OAM kinds are one object wherever they are placed. */
export function homeOf(cluster: string, object: TypeRef): string {
  return livesInTable(object) ? LOCAL_CLUSTER : cluster || LOCAL_CLUSTER;
}

export function impersonationOf({ impersonation }: Settings, { subject, groups }: Identity): Impersonation | undefined {
  if (!impersonation) return undefined;
  const { withUser, defaultUser, groupPatterns } = impersonation;
  return {
    user: withUser ? subject : defaultUser,
    groups: groups.filter((group) => groupPatterns.some((pattern) => matchesWildcard(pattern, group))),
  };
}

export function clustersFor(
  services: WorkerServices,
  actor: { namespace: string; submitter: Identity },
): ClusterAccessor {
  const { fleet, settings } = services;
  const impersonation = impersonationOf(settings, actor.submitter);
  const hub = services.openHub(services, actor.submitter);
  const limit = async () => (await fleet.roster()).limits.get(actor.namespace);

  function open(given: string): Cluster {
    const name = given || LOCAL_CLUSTER;
    const remote = async <T>(request: (cluster: Cluster) => Promise<T>) => {
      checkCluster(actor.namespace, await limit(), name);
      return fleet.use(name, (connection) => request(impersonation ? connection.as(impersonation) : connection));
    };
    const on = async <T>(type: TypeRef, namespace: string | undefined, request: (cluster: Cluster) => Promise<T>) => {
      const limited = await limit();
      if (livesInTable(type)) {
        // An Application in another namespace would be outside this one's limit.
        if (limited && namespace !== actor.namespace) {
          throw new ForbiddenError(
            `namespace ${actor.namespace} has a limit, so it can use ${type.kind} objects of its own only`,
          );
        }
        return request(hub);
      }
      return remote(async (cluster) => {
        const kind = limited?.targetNamespaces && (await cluster.discover(type.apiVersion, type.kind));
        checkTarget(actor.namespace, limited, kind && !kind.namespaced ? "cluster-scoped" : { namespace });
        return request(cluster);
      });
    };
    return {
      name,
      version: () => remote((cluster) => cluster.version()),
      discover: (apiVersion, kind) =>
        livesInTable({ apiVersion, kind })
          ? hub.discover(apiVersion, kind)
          : remote((cluster) => cluster.discover(apiVersion, kind)),
      servedVersion: (group, kind) => remote((cluster) => cluster.servedVersion(group, kind)),
      findResource: (resource, group) => remote((cluster) => cluster.findResource(resource, group)),
      get: (ref) => on(ref, ref.namespace, (cluster) => cluster.get(ref)),
      list: (query) => on(query, query.namespace, (cluster) => cluster.list(query)),
      apply: (object, options) => on(object, object.metadata.namespace, (cluster) => cluster.apply(object, options)),
      patch: (ref, ...rest) => on(ref, ref.namespace, (cluster) => cluster.patch(ref, ...rest)),
      delete: (ref, precondition) => on(ref, ref.namespace, (cluster) => cluster.delete(ref, precondition)),
      logs: (query) => on({ apiVersion: "v1", kind: "Pod" }, query.namespace, (cluster) => cluster.logs(query)),
    };
  }

  return {
    open,
    async list(options) {
      const { clusters, limits } = await fleet.roster(options);
      return clusters.filter(({ name }) => allowsCluster(limits.get(actor.namespace), name));
    },
  };
}
