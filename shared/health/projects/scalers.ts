import { decidedBy, rule, when } from "../checks.ts";
import { exists, type Project } from "./project.ts";

export const KEDA: Project = {
  groups: /^(eventing\.)?keda\.sh$/,
  kinds: {
    // Active is False whenever there is no work, which is no fault.
    "Scaled(Object|Job)": rule(
      when("Paused", true, "suspended"),
      when("Fallback", true, "degraded"),
      when("HPAActive", false, "degraded", /^(?!ScalingDisabled)/),
      decidedBy("Ready"),
    ),
    "(Cluster)?CloudEventSource": rule(decidedBy("Active"), decidedBy("Ready")),
    "(Cluster)?TriggerAuthentication": exists,
  },
};

export const KARPENTER: Project = {
  groups: /^karpenter\.(sh|k8s\.aws)$/,
  kinds: {
    // Drifted and Consolidatable only say that a node may be replaced.
    "NodeClaim|Machine": rule(
      ...["Disrupting", "DisruptionReason", "InstanceTerminating"].map((type) => when(type, true, "progressing")),
      ...["Launched", "Registered", "Initialized"].flatMap((stage) => [
        when(stage, false, "degraded"),
        when(stage, undefined, "degraded", /Failed|Error|Insufficient|Unauthorized/),
      ]),
      decidedBy("Ready"),
    ),
    NodePool: rule(when("NodeRegistrationHealthy", false, "degraded"), decidedBy("Ready")),
    "EC2NodeClass|NodeOverlay": rule(decidedBy("Ready"), decidedBy("ValidationSucceeded")),
  },
};
