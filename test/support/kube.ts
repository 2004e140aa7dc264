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
  /** Replaces a running pod's first image, which is how a test breaks or mends a pod behind its workload's back. */
  const setImage = (pod: string, image: string, namespace = defaultNamespace) => {
    const patch = [{ op: "replace", path: "/spec/containers/0/image", value: image }];
    return call("PATCH", `/api/v1/namespaces/${namespace}/pods/${pod}`, patch, "application/json-patch+json");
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
    setImage,
    /** Makes the pods of a Deployment crash, and leaves its spec alone. Those that replace them are sound. */
    async crashPods(deployment: string, namespace = defaultNamespace): Promise<void> {
      const pods = await cluster.list(refOf("Pod", "", namespace));
      const own = pods
        .map(({ metadata }) => metadata.name)
        .filter((name) => name.replace(/(-\w+){2}$/, "") === deployment);
      if (own.length === 0) throw new Error(`Deployment ${deployment} has no pods`);
      for (const name of own) await setImage(name, "crash", namespace);
    },
    delete: async (kind: string, name: string, namespace?: string) =>
      call("DELETE", `${await collection(refOf(kind, name, namespace))}/${name}`),
  };
}
