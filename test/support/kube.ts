import { onTestFinished } from "vitest";
import { connectCluster } from "../../shared/cluster/connect.ts";
import type { Json } from "../../shared/model/json.ts";
import type { KubeObject, ObjectRef } from "../../shared/model/object.ts";
import { type ApiAccess, callApi } from "./api-server.ts";

const API_VERSIONS: Record<string, string> = {
  Deployment: "apps/v1",
  StatefulSet: "apps/v1",
  DaemonSet: "apps/v1",
  ReplicaSet: "apps/v1",
  EndpointSlice: "discovery.k8s.io/v1",
  Job: "batch/v1",
  HorizontalPodAutoscaler: "autoscaling/v2",
  CustomResourceDefinition: "apiextensions.k8s.io/v1",
  ClusterRole: "rbac.authorization.k8s.io/v1",
};

export type Kube = ReturnType<typeof openKube>;

/** A cluster as someone with kubectl sees it. A kind is its name, or `apiVersion:Kind` for an uncommon one. */
export function openKube(access: ApiAccess, defaultNamespace = "default") {
  const cluster = connectCluster("test", { type: "kubeconfig", kubeconfig: access.kubeconfig });
  onTestFinished(() => cluster.close());
  const refOf = (type: string, name: string, namespace = defaultNamespace): ObjectRef => {
    const [kind = "", apiVersion = API_VERSIONS[kind] ?? "v1"] = type.split(":").reverse();
    return { apiVersion, kind, name, namespace };
  };
  const collection = async ({ apiVersion, kind, namespace }: ObjectRef) => {
    const info = await cluster.discover(apiVersion, kind);
    return `/${apiVersion === "v1" ? "api" : "apis"}/${apiVersion}${info?.namespaced ? `/namespaces/${namespace}` : ""}/${info?.plural}`;
  };
  const call = async (method: string, path: string, body?: Json, contentType?: string) => {
    const reply = await callApi(access, method, path, body, contentType);
    if (reply.code >= 400) throw new Error(`${method} ${path}: ${reply.text}`);
    return reply.body as KubeObject;
  };
  const create = async (object: KubeObject) => {
    const { name, namespace } = object.metadata;
    return call("POST", await collection(refOf(`${object.apiVersion}:${object.kind}`, name, namespace)), object);
  };
  return {
    access,
    call,
    create,
    createNamespace: (name: string) => create({ apiVersion: "v1", kind: "Namespace", metadata: { name } }),
    get: (kind: string, name: string, namespace?: string) => cluster.get(refOf(kind, name, namespace)),
    list: (kind: string, namespace?: string) => cluster.list(refOf(kind, "", namespace)),
    /** A merge patch by the manager `tester`. `name` may end in a subresource, as in `web/status`. */
    edit: async (kind: string, name: string, patch: Json, namespace?: string) =>
      call("PATCH", `${await collection(refOf(kind, name, namespace))}/${name}`, patch),
    /** Replaces a running pod's first image, which is how a test breaks or mends a pod behind its workload's back. */
    setImage: (pod: string, image: string, namespace = defaultNamespace) =>
      call(
        "PATCH",
        `/api/v1/namespaces/${namespace}/pods/${pod}`,
        [{ op: "replace", path: "/spec/containers/0/image", value: image }],
        "application/json-patch+json",
      ),
    delete: async (kind: string, name: string, namespace?: string) =>
      call("DELETE", `${await collection(refOf(kind, name, namespace))}/${name}`),
  };
}
