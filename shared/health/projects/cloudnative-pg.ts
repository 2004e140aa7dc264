import { byPhase, type Check, decidedBy, failedBy, rule, suspendedBy, suspendedByAnnotation, when } from "../checks.ts";
import { degraded, healthy, progressing } from "../verdict.ts";
import { exists, type Project } from "./project.ts";

const clusterPhase = byPhase(
  "status.phase",
  {
    healthy: /^Cluster in healthy state$/,
    suspended: /^(Waiting for user action|Cluster upgrade delayed)$/,
    degraded: /^Failing over$|cannot|invalid|unrecoverable|^Unable/i,
  },
  "status.phaseReason",
);

/** The phase says nothing of the archive, and can lag behind the instances. */
const cluster: Check = (object) => {
  const verdict = clusterPhase(object);
  if (verdict?.health !== "healthy") return verdict;
  return (
    when("Ready", false, "progressing")(object) ?? when("ContinuousArchiving", false, "degraded")(object) ?? verdict
  );
};

const applied: Check = (object) => {
  const [done, message] = [object.flag("status.applied"), object.text("status.message")];
  if (done === undefined) return message ? progressing(message) : undefined;
  return done ? healthy("applied") : degraded(message || "not applied");
};

/** Before a Pooler had a phase, it only counted its pods. */
const pooled: Check = (object) => {
  const [have, wanted] = [object.count("status.instances"), object.number("spec.instances") ?? 1];
  return object.has("status") ? (have < wanted ? progressing : healthy)(`${have}/${wanted} instances`) : undefined;
};

export const CLOUDNATIVE_PG: Project = {
  groups: /^postgresql\.cnpg\.io$/,
  kinds: {
    Cluster: rule(
      suspendedByAnnotation("cnpg.io/hibernation", "on"),
      suspendedByAnnotation("cnpg.io/reconciliationLoop", "disabled"),
      cluster,
      decidedBy("Ready", /^ClusterIsNotReady$/),
    ),
    Backup: rule(byPhase("status.phase", { healthy: /^completed$/, degraded: /fail|invalid/i }, "status.error")),
    ScheduledBackup: rule(suspendedBy("spec.suspend"), failedBy("status.error"), (object) =>
      object.has("status.lastCheckTime") ? healthy("scheduled") : undefined,
    ),
    Pooler: rule(
      suspendedBy("spec.pgbouncer.paused"),
      failedBy("status.error"),
      byPhase(
        "status.phase",
        { healthy: /^active$/, suspended: /^paused$/, degraded: /^failed$/ },
        "status.phaseReason",
      ),
      pooled,
    ),
    "Database(Role)?|Publication|Subscription": rule(applied),
    "(Cluster)?ImageCatalog|FailoverQuorum": exists,
  },
};
