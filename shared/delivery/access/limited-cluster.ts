import type { Identity } from "../../auth/identity.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { ClusterConnection } from "../../cluster/connect.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { livesInTable } from "../../model/kinds.ts";
import { Fleet } from "./fleet.ts";
import { type Request, requestAs } from "./impersonation.ts";
import { checkCluster, checkTarget } from "./limits.ts";
import type { WorkerServices } from "./services.ts";

/** Who uses the clusters. */
export interface Caller {
  /** Whose limit applies. */
  namespace: string;
  by: Identity;
  /** It only repeats what a cluster has already allowed each coauthor, so clusters are not asked about them again. */
  repeats?: boolean;
}

/** A cluster within a caller's rights and namespace limit. OAM kinds go to the table. It knows nothing of rules. */
export function limitedCluster(
  services: WorkerServices,
  { namespace: home, by, repeats }: Caller,
  name: string,
): Cluster {
  const { fleet, settings } = services;
  const hub = services.openHub(services, by);
  const limit = async () => (await fleet.roster()).limits.get(home);
  const inClusters = repeats ? { ...by, coauthors: undefined } : by;
  const remote = async <T>(request: (connection: ClusterConnection) => Promise<T>) => {
    checkCluster(home, await limit(), name);
    return Fleet.use(fleet, name, request);
  };
  /** Discovery and the version are the same for everyone. */
  const about = <T>(request: Request<T>) =>
    remote((connection) => requestAs(settings, connection, { ...by, coauthors: undefined }, request));
  const on = async <T>(
    type: { apiVersion: string; kind: string },
    namespace: string | undefined,
    request: Request<T>,
  ) => {
    const limited = await limit();
    if (livesInTable(type)) {
      // An Application in another namespace would be outside this one's limit.
      if (limited && namespace !== home)
        throw new ForbiddenError(`namespace ${home} has a limit, so it can use ${type.kind} objects of its own only`);
      return request(hub, false);
    }
    return remote(async (connection) => {
      const kind = limited?.targetNamespaces && (await connection.discover(type.apiVersion, type.kind));
      checkTarget(home, limited, kind && !kind.namespaced ? "cluster-scoped" : { namespace });
      return requestAs(settings, connection, inClusters, request);
    });
  };
  const tried = <Options>(options: Options, trial: boolean) => (trial ? { ...options, dryRun: true } : options);
  return {
    name,
    version: () => about((cluster) => cluster.version()),
    discover: (apiVersion, kind) =>
      livesInTable({ apiVersion, kind })
        ? hub.discover(apiVersion, kind)
        : about((cluster) => cluster.discover(apiVersion, kind)),
    servedVersion: (group, kind) => about((cluster) => cluster.servedVersion(group, kind)),
    findResource: (resource, group) => about((cluster) => cluster.findResource(resource, group)),
    apiVersions: () => about((cluster) => cluster.apiVersions()),
    get: (ref) => on(ref, ref.namespace, (cluster) => cluster.get(ref)),
    list: (query) => on(query, query.namespace, (cluster) => cluster.list(query)),
    logs: (query) => on({ apiVersion: "v1", kind: "Pod" }, query.namespace, (cluster) => cluster.logs(query)),
    apply: (object, options) =>
      on(object, object.metadata.namespace, (cluster, trial) => cluster.apply(object, tried(options, trial))),
    patch: (ref, type, patch, options) =>
      on(ref, ref.namespace, (cluster, trial) => cluster.patch(ref, type, patch, tried(options, trial))),
    delete: (ref, precondition, options) =>
      on(ref, ref.namespace, (cluster, trial) => cluster.delete(ref, precondition, tried(options, trial))),
  };
}
