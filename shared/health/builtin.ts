import type { Judge } from "./checks.ts";
import { behind, conditionOf, conditionsOf, describe, holding, joined, UNREPORTED } from "./conditions.ts";
import { Fields } from "./fields.ts";
import { judgePod } from "./pod.ts";
import { degraded, EXISTS, healthy, progressing, suspended, unknown, type Verdict } from "./verdict.ts";
import {
  judgeCronJob,
  judgeDaemonSet,
  judgeDeployment,
  judgeJob,
  judgeReplicaSet,
  judgeStatefulSet,
  unobserved,
} from "./workloads.ts";

function judgeAddress(object: Fields): Verdict {
  const [first] = object.list("status.loadBalancer.ingress");
  if (!first) return progressing("waiting for a load balancer's address");
  const address = first.text("hostname") || first.text("ip");
  return healthy(address ? `reachable at ${address}` : "has a load balancer");
}

function judgeClaim(claim: Fields): Verdict {
  const phase = claim.text("status.phase");
  if (phase === "Lost") return degraded("Lost: its volume is gone");
  if (phase !== "Bound") return progressing("Pending: no volume is bound");
  const failure = conditionsOf(claim).find(({ type, holds }) => holds && type.endsWith("Error"));
  return failure ? degraded(describe(failure)) : healthy("Bound");
}

function judgeVolume(volume: Fields): Verdict {
  const phase = volume.text("status.phase") || "Pending";
  if (phase === "Failed") return degraded(joined(phase, volume.text("status.message")));
  if (phase === "Released") return suspended("Released: its claim is gone, and it cannot be bound again as it is");
  return phase === "Bound" || phase === "Available" ? healthy(phase) : progressing(phase);
}

/** autoscaling/v1 has no field for conditions, and carries them in an annotation. */
function annotatedConditions(autoscaler: Fields): Fields {
  try {
    return new Fields({ conditions: JSON.parse(autoscaler.annotation("autoscaling.alpha.kubernetes.io/conditions")) });
  } catch {
    return new Fields(undefined);
  }
}

function judgeAutoscaler(autoscaler: Fields): Verdict {
  const conditions = [
    ...conditionsOf(autoscaler),
    ...conditionsOf(autoscaler, "conditions", annotatedConditions(autoscaler)),
  ];
  const failure = conditions.find(
    ({ type, holds, reason }) =>
      /^(Failed|Invalid|Ambiguous)/.test(reason) ||
      // Scaling is disabled, and rightly, while the target has been scaled to zero. A back-off passes by itself.
      (holds === false && /^(AbleToScale|ScalingActive)$/.test(type) && !/^(ScalingDisabled|Backoff)/.test(reason)),
  );
  if (failure) return behind(autoscaler) ?? degraded(describe(failure));
  if (!conditions.some(({ type }) => type === "AbleToScale")) return progressing(UNREPORTED);
  const [current, desired] = ["current", "desired"].map((which) => autoscaler.count(`status.${which}Replicas`));
  return behind(autoscaler) ?? healthy(`${current} replicas, ${desired} wanted`);
}

function judgeBudget(budget: Fields): Verdict {
  const allowed = conditionOf(budget, "DisruptionAllowed");
  if (allowed?.reason === "SyncFailed") return degraded(describe(allowed));
  const [have, wanted] = [budget.count("status.currentHealthy"), budget.count("status.desiredHealthy")];
  const counts = `${have} pods healthy, ${wanted} needed`;
  return unobserved(budget) ?? (have < wanted ? progressing(counts) : healthy(counts));
}

function judgeDefinition(definition: Fields): Verdict {
  const names = conditionOf(definition, "NamesAccepted");
  const fault = names?.holds === false ? names : holding(definition, "NonStructuralSchema");
  if (fault) return degraded(describe(fault));
  const established = conditionOf(definition, "Established");
  if (holding(definition, "Terminating")) return progressing("being deleted");
  if (established?.holds) return healthy("Established");
  if (!established) return progressing("not established yet");
  return (established.reason === "Installing" ? progressing : degraded)(describe(established));
}

function judgeApiService(service: Fields): Verdict {
  const available = conditionOf(service, "Available");
  if (!available) return progressing(UNREPORTED);
  return (available.holds ? healthy : progressing)(describe(available));
}

function judgeNode(node: Fields): Verdict {
  const ready = conditionOf(node, "Ready");
  if (!ready) return progressing(UNREPORTED);
  if (!ready.holds) return (ready.holds === false ? degraded : unknown)(describe(ready));
  const strain = conditionsOf(node).find(({ type, holds }) => holds && /Pressure$|^NetworkUnavailable$/.test(type));
  if (strain) return degraded(describe(strain));
  return node.flag("spec.unschedulable") ? suspended("cordoned") : healthy("Ready");
}

function judgeSigningRequest(request: Fields): Verdict {
  const refusal = holding(request, "Denied") ?? holding(request, "Failed");
  if (refusal) return degraded(describe(refusal));
  if (request.has("status.certificate")) return healthy("issued");
  return progressing(holding(request, "Approved") ? "waiting for its signer" : "waiting for approval");
}

function judgeAttachment(attachment: Fields): Verdict {
  if (attachment.flag("status.attached")) return healthy("attached");
  const failure = attachment.text("status.attachError.message");
  return failure ? degraded(failure) : progressing("not attached yet");
}

const APPS: Record<string, Judge> = {
  Deployment: judgeDeployment,
  StatefulSet: judgeStatefulSet,
  DaemonSet: judgeDaemonSet,
  ReplicaSet: judgeReplicaSet,
};

/** Kubernetes' own groups, each with those of its kinds whose status tells of health. The rest need only exist. */
const GROUPS: Record<string, Record<string, Judge>> = {
  "": {
    Pod: judgePod,
    ReplicationController: judgeReplicaSet,
    Service: (service) => (service.text("spec.type") === "LoadBalancer" ? judgeAddress(service) : EXISTS),
    PersistentVolumeClaim: judgeClaim,
    PersistentVolume: judgeVolume,
    Namespace: (namespace) =>
      namespace.text("status.phase") === "Terminating" ? progressing("being deleted") : EXISTS,
    Node: judgeNode,
  },
  apps: APPS,
  extensions: { ...APPS, Ingress: judgeAddress },
  batch: { Job: judgeJob, CronJob: judgeCronJob },
  autoscaling: { HorizontalPodAutoscaler: judgeAutoscaler },
  policy: { PodDisruptionBudget: judgeBudget },
  "networking.k8s.io": { Ingress: judgeAddress },
  "apiextensions.k8s.io": { CustomResourceDefinition: judgeDefinition },
  "apiregistration.k8s.io": { APIService: judgeApiService },
  "certificates.k8s.io": { CertificateSigningRequest: judgeSigningRequest },
  "storage.k8s.io": { VolumeAttachment: judgeAttachment },
  "admissionregistration.k8s.io": {},
  "coordination.k8s.io": {},
  "discovery.k8s.io": {},
  "events.k8s.io": {},
  "flowcontrol.apiserver.k8s.io": {},
  "node.k8s.io": {},
  "rbac.authorization.k8s.io": {},
  "resource.k8s.io": {},
  "scheduling.k8s.io": {},
};

/** Undefined for a kind that is not Kubernetes' own. */
export function judgeBuiltin(object: Fields): Verdict | undefined {
  const kinds = Object.hasOwn(GROUPS, object.group) ? GROUPS[object.group] : undefined;
  if (!kinds) return undefined;
  if (Object.hasOwn(kinds, object.kind)) return kinds[object.kind]?.(object);
  // An apiVersion that lost its group must not make a custom kind healthy.
  return object.group === "" && !CORE_WITHOUT_HEALTH.has(object.kind) ? undefined : EXISTS;
}

const CORE_WITHOUT_HEALTH = new Set([
  "ConfigMap",
  "Secret",
  "ServiceAccount",
  "Endpoints",
  "Event",
  "LimitRange",
  "PodTemplate",
  "ResourceQuota",
]);
