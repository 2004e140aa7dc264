import { type Check, decidedBy, type Judge, rule, suspendedByAnnotation, when, worstOf } from "../checks.ts";
import { conditionsOf } from "../conditions.ts";
import { Fields } from "../fields.ts";
import { EXISTS, progressing, suspended } from "../verdict.ts";
import { exists, type Project } from "./project.ts";

/** Every Crossplane controller can be paused, and reports a failed reconciliation, in the same way. */
function reconciled(...checks: Check[]): Judge {
  return rule(
    suspendedByAnnotation("crossplane.io/paused"),
    when("Synced", false, "suspended", /^ReconcilePaused$/),
    when("Synced", false, "degraded"),
    ...checks,
  );
}

/** For kinds that get a condition only from some releases, or only when something is wrong. */
const unlessFaulted: Judge = (object) =>
  worstOf(conditionsOf(object).map(({ type }) => decidedBy(type)(object))) ?? EXISTS;

const inactive: Check = (object) =>
  object.text("spec.desiredState") === "Inactive" || object.text("spec.state") === "Inactive"
    ? suspended("inactive")
    : undefined;

const healthyPackage = decidedBy("Healthy", /^(AwaitingActivation|UnknownPackageRevisionHealth)$/);

const MANAGED = reconciled(
  when("LastAsyncOperation", false, "degraded"),
  when("Healthy", false, "degraded"),
  decidedBy("Ready", /^(?!Unavailable$)/),
);

export const CROSSPLANE: Project[] = [
  {
    groups: /^pkg\.crossplane\.io$/,
    kinds: {
      "Provider|Configuration|Function": reconciled(when("Installed", false, "progressing"), (object) =>
        worstOf([healthyPackage(object) ?? progressing("not healthy yet"), decidedBy("Installed")(object)]),
      ),
      ".+Revision": reconciled(
        inactive,
        when("Verified", false, "degraded"),
        (object) => worstOf(["RevisionHealthy", "RuntimeHealthy"].map((type) => decidedBy(type)(object))),
        healthyPackage,
      ),
      Lock: unlessFaulted,
      ".+Config": exists,
    },
  },
  {
    groups: /^(apiextensions|ops|secrets)\.crossplane\.io$/,
    kinds: {
      CompositeResourceDefinition: reconciled(
        when("Offered", false, "progressing"),
        decidedBy("Established", /^Terminating/),
      ),
      ManagedResourceDefinition: reconciled(inactive, decidedBy("Established", /^(Pending|Terminating)/)),
      ManagedResourceActivationPolicy: reconciled(decidedBy("Healthy")),
      "Composition(Revision)?|.+Config": unlessFaulted,
      Operation: reconciled(when("ValidPipeline", false, "degraded"), decidedBy("Succeeded")),
      CronOperation: reconciled(when("Scheduling", false, "suspended", /Paused/), decidedBy("Scheduling")),
      WatchOperation: reconciled(when("Watching", false, "suspended", /Paused/), decidedBy("Watching")),
    },
  },
  {
    // What packages were before 1.0. They kept their conditions one level down.
    groups: /^(stacks|packages)\.crossplane\.io$/,
    kinds: { ".+Install": (object) => MANAGED(new Fields({ status: object.at("status.conditionedStatus").value })) },
  },
  {
    groups: /\.(crossplane|upbound)\.io$/,
    kinds: {
      // EKS has an IdentityProviderConfig, which is a managed resource.
      "(Cluster)?ProviderConfig(Usage)?|StoreConfig": unlessFaulted,
      ".+": MANAGED,
    },
  },
];
