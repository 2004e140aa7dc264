import type { ClusterVersion } from "../cluster/cluster.ts";
import type { JsonObject } from "../model/json.ts";
import type { Revision } from "../model/revision.ts";

/** What `context.clusterVersion` says where no cluster can be asked. */
export const ASSUMED_CLUSTER_VERSION = {
  major: "1",
  minor: 34,
  gitVersion: "v1.34.0",
  platform: "linux/amd64",
} as const satisfies ClusterVersion;

/** The version that text such as `1.33` or `v1.33.2-eks-1` stands for. */
export function clusterVersionOf(text: string): ClusterVersion {
  const [major = "", minor = "", ...rest] = text.replace(/^v/, "").split(".");
  const gitVersion = `v${major}.${minor}.${rest.join(".") || 0}`;
  return { ...ASSUMED_CLUSTER_VERSION, major, minor: Number(minor), gitVersion };
}

/**
 * The `context` of an Application's step, less the step's own fields; components and policies add to it.
 * `clusterVersion` is the assumed one, for a caller with a cluster to replace.
 */
export function applicationContext({ application, name, number }: Revision): JsonObject {
  const { metadata } = application;
  return {
    name: metadata.name,
    namespace: metadata.namespace,
    appName: metadata.name,
    appRevision: name,
    appRevisionNum: number,
    appLabels: metadata.labels ?? {},
    appAnnotations: metadata.annotations ?? {},
    publishVersion: metadata.annotations?.["app.oam.dev/publishVersion"] ?? "",
    workflowName: metadata.annotations?.["app.oam.dev/workflowName"] ?? "",
    cluster: "",
    clusterVersion: ASSUMED_CLUSTER_VERSION,
    revision: "",
    replicaKey: "",
    components: null,
  };
}
