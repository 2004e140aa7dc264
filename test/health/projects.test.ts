import { describe, expect, it } from "vitest";
import { judgeObject } from "../../shared/health/judge.ts";
import type { Health } from "../../shared/health/verdict.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import { conditions, objectOf, withConditions } from "./objects.ts";

/** Text is a list of conditions. */
type Given = string | JsonObject;

const status = (fields: JsonObject) => ({ status: fields });
const ready = (parts: JsonObject, type = "Ready") => ({
  ...parts,
  status: { conditions: conditions(`${type}=True`), ...(parts.status as JsonObject) },
});
const annotated = (key: string, value: string) => ({ metadata: { annotations: { [key]: value } } });
const parent = (name: string, observedGeneration: number, ...written: string[]) => ({
  parentRef: { name },
  conditions: conditions(...written).map((one) => ({ ...one, observedGeneration })),
});
const route = (...parents: JsonObject[]) => ({
  spec: { parentRefs: [{ name: "a" }, { name: "b" }] },
  status: { parents },
});

const KINDS: Record<string, Partial<Record<Health, Given[]>>> = {
  "cert-manager.io/v1 Certificate": {
    healthy: ["Ready=True"],
    progressing: [{}, "Ready=False/DoesNotExist", "Ready=True Issuing=True/Renewing"],
    degraded: ["Ready=False/Expired", "Ready=True Issuing=False/Failed"],
  },
  "cert-manager.io/v1 CertificateRequest": {
    healthy: ["Approved=True Ready=True"],
    progressing: ["Approved=True", "Ready=False/Pending"],
    degraded: ["Denied=True", "Ready=False/Failed"],
  },
  "cert-manager.io/v1 ClusterIssuer": { healthy: ["Ready=True"], degraded: ["Ready=False"] },
  "acme.cert-manager.io/v1 Order": {
    healthy: [status({ state: "valid" })],
    progressing: [status({ state: "ready" })],
    degraded: [status({ state: "errored" })],
  },
  "external-secrets.io/v1 ExternalSecret": { healthy: ["Ready=True"], progressing: [{}], degraded: ["Ready=False"] },
  "external-secrets.io/v1 ClusterExternalSecret": {
    healthy: ["PartiallyReady=True Ready=True"],
    degraded: ["Ready=True NotReady=True", ready(status({ failedNamespaces: [{ namespace: "a" }] }))],
  },
  "generators.external-secrets.io/v1alpha1 Password": { healthy: [{}] },
  "bitnami.com/v1alpha1 SealedSecret": { healthy: ["Synced=True"], progressing: [{}], degraded: ["Synced=False"] },
  "gateway.networking.k8s.io/v1 GatewayClass": {
    healthy: ["Accepted=True"],
    progressing: ["Accepted=Unknown/Pending"],
  },
  "gateway.networking.k8s.io/v1 Gateway": {
    healthy: ["Accepted=True Programmed=True"],
    progressing: ["Accepted=True", "Accepted=True Programmed=False/AddressNotAssigned"],
    degraded: [
      "Accepted=False/InvalidParameters",
      ready(status({ listeners: [{ name: "web", conditions: conditions("Conflicted=True") }] }), "Programmed"),
    ],
  },
  "gateway.networking.k8s.io/v1 HTTPRoute": {
    healthy: [route(parent("a", 2, "Accepted=True"), parent("gone", 1, "Accepted=False"))],
    progressing: [route(), route(parent("a", 2, "Accepted=True"), parent("b", 1, "Accepted=True"))],
    degraded: [
      route(parent("a", 2, "Accepted=True"), parent("b", 2, "Accepted=False/NotAllowedByListeners")),
      route(parent("a", 2, "Accepted=True", "ResolvedRefs=False/BackendNotFound")),
    ],
  },
  "gateway.networking.k8s.io/v1 BackendTLSPolicy": {
    healthy: [status({ ancestors: [parent("a", 2, "Accepted=True")] })],
  },
  "gateway.networking.k8s.io/v1beta1 ReferenceGrant": { healthy: [{}] },
  "keda.sh/v1alpha1 ScaledObject": {
    healthy: ["Ready=True Active=False Fallback=False"],
    degraded: ["Ready=False", "Ready=True Fallback=True"],
    suspended: ["Ready=True Paused=True"],
  },
  "keda.sh/v1alpha1 TriggerAuthentication": { healthy: [{}] },
  "karpenter.sh/v1 NodeClaim": {
    healthy: ["Launched=True Ready=True Drifted=True"],
    progressing: ["Launched=True Registered=Unknown Ready=Unknown", "Ready=True DisruptionReason=True"],
    degraded: ["Launched=Unknown/LaunchFailed Ready=Unknown"],
  },
  "karpenter.sh/v1 NodePool": { healthy: ["Ready=True"], degraded: ["Ready=True NodeRegistrationHealthy=False"] },
  "karpenter.k8s.aws/v1 EC2NodeClass": { healthy: ["Ready=True"], degraded: ["Ready=False"] },
  "s3.services.k8s.aws/v1alpha1 Bucket": {
    healthy: ["ACK.ResourceSynced=True", "Ready=True"],
    progressing: [{}, "ACK.ResourceSynced=False", "ACK.ResourceSynced=True ACK.Recoverable=True"],
    degraded: ["ACK.ResourceSynced=True ACK.Terminal=True"],
  },
  "pkg.crossplane.io/v1 Provider": {
    healthy: ["Installed=True Healthy=True"],
    progressing: ["Installed=True", "Installed=False/UnpackingPackage"],
    degraded: ["Installed=True Healthy=False/UnhealthyPackageRevision"],
  },
  "pkg.crossplane.io/v1 ProviderRevision": {
    healthy: ["Healthy=True", "RevisionHealthy=True RuntimeHealthy=True"],
    degraded: ["RevisionHealthy=True RuntimeHealthy=False"],
    suspended: [{ spec: { desiredState: "Inactive" } }],
  },
  "apiextensions.crossplane.io/v1 CompositeResourceDefinition": { healthy: ["Established=True"], progressing: [{}] },
  "apiextensions.crossplane.io/v1 Composition": { healthy: [{}] },
  "apiextensions.crossplane.io/v1 CompositionRevision": { healthy: [{}], degraded: ["ValidPipeline=False"] },
  "ops.crossplane.io/v1alpha1 Operation": { healthy: ["Succeeded=True"], progressing: ["Succeeded=Unknown"] },
  "aws.upbound.io/v1beta1 ProviderConfig": { healthy: [{}, status({ users: 3 })] },
  "eks.aws.upbound.io/v1beta1 IdentityProviderConfig": { progressing: [{}] },
  "rds.aws.m.upbound.io/v1beta1 Instance": {
    healthy: ["Synced=True Ready=True"],
    progressing: ["Synced=True", "Synced=True Ready=False/Creating"],
    degraded: [
      "Synced=False/ReconcileError Ready=True",
      "Ready=True LastAsyncOperation=False",
      "Ready=False/Unavailable",
    ],
    suspended: ["Synced=False/ReconcilePaused", ready(annotated("crossplane.io/paused", "true"))],
  },
  "monitoring.coreos.com/v1 Prometheus": {
    healthy: ["Available=True Reconciled=True"],
    progressing: ["Available=Degraded/SomePodsNotReady"],
    degraded: ["Available=False", "Available=True Reconciled=False"],
    suspended: [ready({ spec: { paused: true } }, "Available")],
  },
  "monitoring.coreos.com/v1 ServiceMonitor": {
    healthy: [{}],
    degraded: [status({ bindings: [{ name: "main", conditions: conditions("Accepted=False") }] })],
  },
  "postgresql.cnpg.io/v1 Cluster": {
    healthy: [status({ phase: "Cluster in healthy state" })],
    progressing: [status({ phase: "Creating a new replica" })],
    degraded: [
      status({ phase: "Unable to create required cluster objects" }),
      status({ phase: "Cluster in healthy state", conditions: conditions("ContinuousArchiving=False") }),
    ],
    suspended: [annotated("cnpg.io/hibernation", "on")],
  },
  "postgresql.cnpg.io/v1 Backup": {
    healthy: [status({ phase: "completed" })],
    progressing: [status({ phase: "running" })],
    degraded: [status({ phase: "walArchivingFailing" })],
  },
  "postgresql.cnpg.io/v1 Database": {
    healthy: [status({ applied: true })],
    progressing: [status({ applied: true, observedGeneration: 1 })],
    degraded: [status({ applied: false })],
  },
  "postgresql.cnpg.io/v1 Pooler": {
    healthy: [status({ instances: 1 })],
    progressing: [{}, status({ phase: "inactive" })],
  },
  "postgresql.cnpg.io/v1 ScheduledBackup": {
    healthy: [status({ lastCheckTime: "2026-01-05T09:00:00Z" })],
    progressing: [{}],
  },
  "kafka.strimzi.io/v1 Kafka": {
    healthy: ["Warning=True Ready=True"],
    progressing: ["NotReady=True/Creating", ready(status({ observedGeneration: 1 }))],
    degraded: ["NotReady=True/TimeoutException"],
    suspended: [ready(status({ observedGeneration: 1 }), "ReconciliationPaused")],
  },
  "kafka.strimzi.io/v1 KafkaConnector": {
    degraded: [ready(status({ connectorStatus: { tasks: [{ state: "FAILED" }] } }))],
  },
  "kafka.strimzi.io/v1 KafkaRebalance": { progressing: ["Rebalancing=True"], suspended: ["ProposalReady=True"] },
  "kafka.strimzi.io/v1 KafkaNodePool": {
    healthy: [{ spec: { replicas: 3 }, status: { replicas: 3 } }],
    progressing: [{}],
  },
  "core.strimzi.io/v1 StrimziPodSet": {
    healthy: [status({ pods: 3, readyPods: 3, currentPods: 3 })],
    progressing: [status({ pods: 3, readyPods: 3, currentPods: 2 })],
  },
  "serving.knative.dev/v1 Revision": { healthy: ["Ready=True Active=False/NoTraffic"], degraded: ["Ready=False"] },
  "eventing.knative.dev/v1 Trigger": { healthy: ["Ready=True"], progressing: [{}, "Ready=Unknown"] },
};

describe.each(Object.entries(KINDS))("%s", (type, byHealth) => {
  const cases = Object.entries(byHealth).flatMap(([health, all]) => all.map((given) => [given, health] as const));
  it.each(cases)("with %j is %s", (given, health) => {
    const part = typeof given === "string" ? withConditions(...given.split(" ")) : given;
    expect(judgeObject(objectOf(type, part)).health).toBe(health);
  });
});

it("says which parent refuses a route, and why", () => {
  const refused = route(parent("b", 2, "Accepted=False/NoMatchingParent/no listener is named web"));
  expect(judgeObject(objectOf("gateway.networking.k8s.io/v1 GRPCRoute", refused)).message).toBe(
    "parent b: NoMatchingParent: no listener is named web",
  );
});
