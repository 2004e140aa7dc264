import type { Cluster } from "../../shared/cluster/cluster.ts";
import type { PlacedObject } from "../../shared/delivery/plan/diff.ts";
import { describeRef, type ObjectRef } from "../../shared/model/object.ts";
import type { OwnClusters } from "./kubeconfig.ts";

const SHORT_NAMES = new Map(
  Object.entries({
    cj: "cronjobs",
    cm: "configmaps",
    crd: "customresourcedefinitions",
    deploy: "deployments",
    ds: "daemonsets",
    hpa: "horizontalpodautoscalers",
    ing: "ingresses",
    netpol: "networkpolicies",
    ns: "namespaces",
    pdb: "poddisruptionbudgets",
    pv: "persistentvolumes",
    pvc: "persistentvolumeclaims",
    sa: "serviceaccounts",
    sts: "statefulsets",
    svc: "services",
  }),
);

export type TypeRef = Pick<ObjectRef, "apiVersion" | "kind">;

/** Reads a type as kubectl does: `deploy`, `deployment`, `deployments.apps` or `deployments.v1.apps`. */
export async function resolveType(cluster: Cluster, text: string): Promise<TypeRef> {
  const [resource = "", ...rest] = text.split(".");
  const version = /^v\d+((alpha|beta)\d+)?$/.test(rest[0] ?? "") ? rest.shift() : undefined;
  const group = rest.join(".");
  const type = await cluster.findResource(SHORT_NAMES.get(resource) ?? resource, group || undefined);
  if (!type) throw new Error(`cluster ${cluster.name} serves no resource "${text}"`);
  return version && group ? { ...type, apiVersion: `${group}/${version}` } : type;
}

/** The live object that `TYPE/NAME`, `TYPE/NAMESPACE/NAME` or `TYPE/CLUSTER/NAMESPACE/NAME` stands for. */
export async function readSubject(clusters: OwnClusters, subject: string, fallback: string): Promise<PlacedObject> {
  const [type, ...parts] = subject.split("/");
  const [name, namespace, cluster = clusters.home] = parts.toReversed();
  if (!type || !name || !cluster || parts.length > 3)
    throw new Error(`"${subject}" is not TYPE/NAME, TYPE/NAMESPACE/NAME or TYPE/CLUSTER/NAMESPACE/NAME`);
  const connection = await clusters.open(cluster);
  const ref = { ...(await resolveType(connection, type)), name, namespace: namespace || fallback };
  const object = await connection.get(ref);
  if (!object) throw new Error(`${describeRef(ref)} does not exist in cluster ${cluster}`);
  return { cluster, object };
}
