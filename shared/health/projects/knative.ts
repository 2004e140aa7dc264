import { decidedBy, rule } from "../checks.ts";
import { exists, type Project } from "./project.ts";

export const KNATIVE: Project = {
  groups: /\.knative\.dev$/,
  kinds: {
    "ClusterDomainClaim|Image": exists,
    // Ready sums up the conditions that matter. Others, such as Active at zero replicas, are only information.
    ".+": rule(decidedBy("Ready")),
  },
};
