import type { Identity } from "../auth/identity.ts";
import { ClusterError } from "../cluster/cluster.ts";
import { clustersToRead } from "../delivery/access/guarded-cluster.ts";
import { impersonationOf } from "../delivery/access/impersonation.ts";
import type { WorkerServices } from "../delivery/access/services.ts";
import { errorMessage } from "../model/problem.ts";
import { type Finding, failed, ok, warning } from "./finding.ts";

const REACH =
  "Check that its API server is up, and open to the worker. A private endpoint needs the worker in a VPC (docs/deploy.md).";

/** Runs in the worker. It tries a write as a dry run, which passes through authorization and stores nothing. */
export async function checkCluster(
  services: WorkerServices,
  by: Identity,
  { cluster, namespace }: { cluster: string; namespace: string },
): Promise<Finding> {
  const { fleet, settings } = services;
  const check = `cluster ${cluster}`;
  const failureOf = (error: unknown) => (error instanceof ClusterError ? error.failure : undefined);
  let version: string;
  try {
    version = (await fleet.probe(cluster)).gitVersion;
  } catch (error) {
    const signIn = `On EKS, give the worker's role an access entry (docs/deploy.md). Otherwise renew the credentials: \`skysail cluster join KUBECONFIG --name ${cluster} --overwrite\`.`;
    return failed(check, errorMessage(error), failureOf(error) === "unreachable" ? REACH : signIn);
  }
  const impersonation = impersonationOf(settings, by);
  const writer = impersonation?.user ?? "the worker";
  const probe = { apiVersion: "v1", kind: "ConfigMap", metadata: { name: "skysail-doctor", namespace } };
  try {
    // The question is about the cluster's RBAC, so it comes from no namespace, and no namespace's limit applies.
    await clustersToRead(services, { namespace: "", by }).open(cluster).apply(probe, { dryRun: true });
    return ok(check, `Kubernetes ${version}; ${writer} may write in namespace ${namespace}`);
  } catch (error) {
    const elsewhere = "name a namespace that you deliver to with `skysail doctor -n NAMESPACE`.";
    if (failureOf(error) === "unreachable") return failed(check, errorMessage(error), REACH);
    if (failureOf(error) === "denied")
      return failed(
        check,
        errorMessage(error),
        `Bind a role or an EKS access policy that lets ${writer} write, or ${elsewhere}`,
      );
    return warning(check, `writing could not be tried: ${errorMessage(error)}`, `To try it, ${elsewhere}`);
  }
}
