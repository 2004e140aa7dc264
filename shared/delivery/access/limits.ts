import * as z from "zod";
import { ForbiddenError } from "../../model/errors.ts";
import { closedObject, optional } from "../../model/schema.ts";
import { matchesWildcard } from "../../model/wildcard.ts";
import type { Collection } from "../../store/collection.ts";
import { REMOVE } from "../../store/records.ts";
import { type Author, updateConfiguration } from "../state/audit-configuration.ts";
import type { CoreServices } from "../state/services.ts";

/** Where the Applications and WorkflowRuns of one namespace may read and write. Names may hold `*`. */
export const namespaceLimitSchema = closedObject({
  clusters: optional(z.array(z.string())),
  targetNamespaces: optional(z.array(z.string())),
  /** With `targetNamespaces`, cluster-scoped kinds are refused unless this is set: a ClusterRoleBinding reaches everywhere. */
  allowClusterScoped: optional(z.boolean()),
});
export type NamespaceLimit = z.output<typeof namespaceLimitSchema>;

/** By namespace. One that has no record has no limit. */
export const NAMESPACE_LIMITS: Collection<NamespaceLimit> = { name: "NamespaceLimit", shards: 1 };

/** Replaces a namespace's limit, or with none removes it. */
export async function setNamespaceLimit(
  services: CoreServices,
  by: Author,
  namespace: string,
  limit: NamespaceLimit | undefined,
): Promise<void> {
  await updateConfiguration(
    services,
    by,
    { kind: "NamespaceLimit", namespace, name: namespace, collection: NAMESPACE_LIMITS, id: namespace },
    () => limit ?? REMOVE,
  );
}

function allows(patterns: string[] | undefined, name: string): boolean {
  return patterns?.some((pattern) => matchesWildcard(pattern, name)) ?? true;
}

export function allowsCluster(limit: NamespaceLimit | undefined, cluster: string): boolean {
  return allows(limit?.clusters, cluster);
}

export function checkCluster(namespace: string, limit: NamespaceLimit | undefined, cluster: string): void {
  if (allowsCluster(limit, cluster)) return;
  throw new ForbiddenError(
    `namespace ${namespace} is limited to the clusters ${limit?.clusters?.join(", ")}, and cannot use ${cluster}`,
  );
}

/** `target` is a namespace, or says that the request is for a cluster-scoped kind or for all namespaces. */
export function checkTarget(
  namespace: string,
  limit: NamespaceLimit | undefined,
  target: { namespace?: string } | "cluster-scoped",
) {
  if (!limit?.targetNamespaces) return;
  if (
    target === "cluster-scoped"
      ? limit.allowClusterScoped
      : target.namespace && allows(limit.targetNamespaces, target.namespace)
  )
    return;
  const wanted = target === "cluster-scoped" ? "cluster-scoped kinds" : (target.namespace ?? "all namespaces");
  throw new ForbiddenError(
    `namespace ${namespace} is limited to the target namespaces ${limit.targetNamespaces.join(", ")}, and cannot use ${wanted}`,
  );
}
