import { decidedBy, rule, when } from "../checks.ts";
import { exists, type Project } from "./project.ts";

const ANY_REASON = /(?:)/;

export const ACK: Project = {
  groups: /(^|\.)services\.k8s\.aws$/,
  kinds: {
    IAMRoleSelector: exists,
    AdoptedResource: rule(decidedBy("ACK.Adopted")),
    // Only a terminal error stops the controller. It tries again after any other.
    ".+": rule(
      when("ACK.Terminal", true, "degraded"),
      when("ACK.Recoverable", true, "progressing"),
      when("ACK.ReferencesResolved", false, "progressing"),
      decidedBy("Ready", ANY_REASON),
      decidedBy("ACK.ResourceSynced", ANY_REASON),
    ),
  },
};
