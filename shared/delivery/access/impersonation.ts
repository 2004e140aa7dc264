import { type Coauthor, describeParty, type Identity, type Principal } from "../../auth/identity.ts";
import { type Cluster, ClusterError, type Impersonation } from "../../cluster/cluster.ts";
import type { ClusterConnection } from "../../cluster/connect.ts";
import { jsonEqual } from "../../model/json.ts";
import { matchesWildcard } from "../../model/wildcard.ts";
import type { Settings } from "../state/settings.ts";

/** A request to a cluster. As a `trial`, it must change nothing. */
export type Request<T> = (cluster: Cluster, trial: boolean) => Promise<T>;

export function impersonationOf(
  { impersonation }: Settings,
  { subject, groups }: Principal,
): Impersonation | undefined {
  if (!impersonation) return undefined;
  const { withUser, defaultUser, groupPatterns } = impersonation;
  return {
    user: withUser ? subject : defaultUser,
    groups: groups.filter((group) => groupPatterns.some((pattern) => matchesWildcard(pattern, group))),
  };
}

/**
 * Makes a request as an identity. A request has one user, so it is first tried as each coauthor: only the cluster knows
 * its RBAC, its rule against granting more than one has, and its admission policies.
 */
export async function requestAs<T>(
  settings: Settings,
  connection: ClusterConnection,
  by: Identity,
  request: Request<T>,
): Promise<T> {
  const own = impersonationOf(settings, by);
  if (!own) return request(connection, false);
  for (const coauthor of by.coauthors ?? []) {
    const theirs = coauthor.unrecorded ? undefined : impersonationOf(settings, coauthor);
    if (!theirs || jsonEqual(theirs, own)) continue;
    await request(connection.as(theirs), true).catch((error) => {
      throw naming(coauthor, error);
    });
  }
  return request(connection.as(own), false);
}

function naming(coauthor: Coauthor, error: unknown): unknown {
  if (!(error instanceof ClusterError) || error.failure !== "denied") return error;
  return new ClusterError("denied", `${describeParty(coauthor)} may not do this: ${error.message}`);
}
