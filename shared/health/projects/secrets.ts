import { type Check, decidedBy, rule, verdictOf } from "../checks.ts";
import { conditionsOf, describe, joined } from "../conditions.ts";
import { degraded } from "../verdict.ts";
import { exists, type Project } from "./project.ts";

const failedNamespace: Check = (object) => {
  const [first] = object.list("status.failedNamespaces");
  return first && degraded(joined(`failed in namespace ${first.text("namespace")}`, first.text("reason")));
};

/** Earlier releases appended a True condition for each outcome: Ready, PartiallyReady or NotReady. */
const latestOutcome: Check = (object) => {
  const latest = conditionsOf(object).findLast(({ type, holds }) => type === "Ready" || holds);
  return latest && (latest.type === "Ready" ? verdictOf(latest) : degraded(describe(latest)));
};

export const EXTERNAL_SECRETS: Project[] = [
  {
    groups: /^external-secrets\.io$/,
    kinds: {
      "Cluster(External|Push)Secret": rule(failedNamespace, latestOutcome),
      "(External|Push)Secret|(Cluster)?SecretStore": rule(decidedBy("Ready")),
    },
  },
  {
    groups: /^generators\.external-secrets\.io$/,
    kinds: { GeneratorState: rule(decidedBy("Ready")), ".+": exists },
  },
];

export const SEALED_SECRETS: Project = {
  groups: /^bitnami\.com$/,
  kinds: { SealedSecret: rule(decidedBy("Synced")) },
};
