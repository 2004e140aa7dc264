import { byPhase, decidedBy, rule, when } from "../checks.ts";
import type { Project } from "./project.ts";

export const CERT_MANAGER: Project = {
  groups: /^((acme|trust)\.)?cert-manager\.io$|^certmanager\.k8s\.io$/,
  kinds: {
    Certificate: rule(
      when("Issuing", true, "progressing"),
      // A renewal that failed leaves Ready True until the certificate expires.
      when("Issuing", false, "degraded", /Failed|Denied|Invalid/),
      decidedBy("Ready", /^(DoesNotExist|InProgress|Pending)$/),
    ),
    CertificateRequest: rule(
      when("Denied", true, "degraded"),
      when("InvalidRequest", true, "degraded"),
      decidedBy("Ready", /^Pending$/),
    ),
    "(Cluster)?Issuer": rule(decidedBy("Ready")),
    "Order|Challenge": rule(
      byPhase("status.state", { healthy: /^valid$/, degraded: /^(invalid|expired|errored)$/ }, "status.reason"),
    ),
    Bundle: rule(decidedBy("Synced")),
  },
};
