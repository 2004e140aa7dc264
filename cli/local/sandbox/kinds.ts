import { valueAt } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { listAt, mapsAt, textAt } from "./fields.ts";

export type Subresource = "status" | "scale" | "log";

/** A kind at one version. */
export interface Kind {
  group: string;
  version: string;
  kind: string;
  plural: string;
  shortNames: string[];
  namespaced: boolean;
  subresources: Subresource[];
  /** Defined by a CustomResourceDefinition, so none of the rules for built-in kinds apply. */
  custom: boolean;
}

interface Traits {
  short?: string;
  cluster?: true;
  status?: true;
  scale?: true;
  log?: true;
  custom?: true;
}

function builtIn(apiVersion: string, kind: string, plural: string, traits: Traits = {}): Kind {
  const [version = "", group = ""] = apiVersion.split("/").reverse();
  return {
    group,
    version,
    kind,
    plural,
    shortNames: traits.short ? [traits.short] : [],
    namespaced: !traits.cluster,
    subresources: (["status", "scale", "log"] as const).filter((name) => traits[name]),
    custom: traits.custom ?? false,
  };
}

const [cluster, status, scale, custom] = [true, true, true, true] as const;

export const NAMESPACE = builtIn("v1", "Namespace", "namespaces", { short: "ns", cluster, status });
export const CRD = builtIn("apiextensions.k8s.io/v1", "CustomResourceDefinition", "customresourcedefinitions", {
  short: "crd",
  cluster,
  status,
});

/** A group's preferred version comes first. */
export const BUILT_IN_KINDS: readonly Kind[] = [
  NAMESPACE,
  builtIn("v1", "ConfigMap", "configmaps", { short: "cm" }),
  builtIn("v1", "Endpoints", "endpoints", { short: "ep" }),
  builtIn("v1", "Event", "events", { short: "ev" }),
  builtIn("v1", "LimitRange", "limitranges", { short: "limits" }),
  builtIn("v1", "Node", "nodes", { short: "no", cluster, status }),
  builtIn("v1", "PersistentVolume", "persistentvolumes", { short: "pv", cluster, status }),
  builtIn("v1", "PersistentVolumeClaim", "persistentvolumeclaims", { short: "pvc", status }),
  builtIn("v1", "Pod", "pods", { short: "po", status, log: true }),
  builtIn("v1", "ResourceQuota", "resourcequotas", { short: "quota", status }),
  builtIn("v1", "Secret", "secrets"),
  builtIn("v1", "Service", "services", { short: "svc", status }),
  builtIn("v1", "ServiceAccount", "serviceaccounts", { short: "sa" }),
  builtIn("apps/v1", "ControllerRevision", "controllerrevisions"),
  builtIn("apps/v1", "DaemonSet", "daemonsets", { short: "ds", status }),
  builtIn("apps/v1", "Deployment", "deployments", { short: "deploy", status, scale }),
  builtIn("apps/v1", "ReplicaSet", "replicasets", { short: "rs", status, scale }),
  builtIn("apps/v1", "StatefulSet", "statefulsets", { short: "sts", status, scale }),
  builtIn("autoscaling/v2", "HorizontalPodAutoscaler", "horizontalpodautoscalers", { short: "hpa", status }),
  builtIn("autoscaling/v1", "HorizontalPodAutoscaler", "horizontalpodautoscalers", { short: "hpa", status }),
  builtIn("batch/v1", "CronJob", "cronjobs", { short: "cj", status }),
  builtIn("batch/v1", "Job", "jobs", { status }),
  // Stored, so that charts which bring them can be tried. The sandbox calls no webhook.
  builtIn("admissionregistration.k8s.io/v1", "MutatingWebhookConfiguration", "mutatingwebhookconfigurations", {
    cluster,
  }),
  builtIn("admissionregistration.k8s.io/v1", "ValidatingWebhookConfiguration", "validatingwebhookconfigurations", {
    cluster,
  }),
  builtIn("discovery.k8s.io/v1", "EndpointSlice", "endpointslices"),
  builtIn("networking.k8s.io/v1", "Ingress", "ingresses", { short: "ing", status }),
  builtIn("networking.k8s.io/v1", "IngressClass", "ingressclasses", { cluster }),
  builtIn("networking.k8s.io/v1", "NetworkPolicy", "networkpolicies", { short: "netpol" }),
  builtIn("policy/v1", "PodDisruptionBudget", "poddisruptionbudgets", { short: "pdb", status }),
  builtIn("rbac.authorization.k8s.io/v1", "ClusterRole", "clusterroles", { cluster }),
  builtIn("rbac.authorization.k8s.io/v1", "ClusterRoleBinding", "clusterrolebindings", { cluster }),
  builtIn("rbac.authorization.k8s.io/v1", "Role", "roles"),
  builtIn("rbac.authorization.k8s.io/v1", "RoleBinding", "rolebindings"),
  builtIn("scheduling.k8s.io/v1", "PriorityClass", "priorityclasses", { short: "pc", cluster }),
  builtIn("storage.k8s.io/v1", "StorageClass", "storageclasses", { short: "sc", cluster }),
  CRD,
  builtIn("gateway.networking.k8s.io/v1", "HTTPRoute", "httproutes", { status, custom }),
  builtIn("gateway.networking.k8s.io/v1beta1", "HTTPRoute", "httproutes", { status, custom }),
];

/** The kinds that a CustomResourceDefinition serves, its storage version first. */
export function kindsDefinedBy({ spec }: KubeObject): Kind[] {
  return mapsAt(spec, "versions")
    .filter((version) => version.served === true)
    .sort((left, right) => Number(right.storage === true) - Number(left.storage === true))
    .map((version) => ({
      group: textAt(spec, "group"),
      version: textAt(version, "name"),
      kind: textAt(spec, "names", "kind"),
      plural: textAt(spec, "names", "plural"),
      shortNames: listAt(spec, "names", "shortNames").map(String),
      namespaced: textAt(spec, "scope") === "Namespaced",
      subresources: valueAt(version, ["subresources", "status"]) ? ["status"] : [],
      custom: true,
    }));
}

export function apiVersionOf({ group, version }: Kind): string {
  return group ? `${group}/${version}` : version;
}

export function hasGeneration({ group }: Kind): boolean {
  return !["", "rbac.authorization.k8s.io", "storage.k8s.io"].includes(group);
}

/** The name that every version of a kind shares, such as `deployments.apps`. */
export function qualified({ group, plural }: Kind): string {
  return group ? `${plural}.${group}` : plural;
}

/** The kind's name if the rules for built-in kinds apply to it. */
export function builtInName(kind: Kind): string | undefined {
  return kind.custom ? undefined : kind.kind;
}
