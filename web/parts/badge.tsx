import type { ApplicationSummary } from "../../functions/console-applications.ts";
import type { ApplicationPhase } from "../../shared/delivery/inspect/view.ts";
import type { Health } from "../../shared/health/verdict.ts";
import type { StepStatus } from "../../shared/workflow/status.ts";
import { Icon, type IconName } from "./icon.tsx";

/** A state is told by its word and its icon, and never by colour alone. */
export interface Look {
  label: string;
  tone: "good" | "bad" | "waiting" | "busy" | "neutral";
  icon: IconName;
}

const ICON_OF_TONE = { good: "check", bad: "cross", waiting: "pause", busy: "spinner", neutral: "stop" } as const;

export function look(label: string, tone: Look["tone"], icon: IconName = ICON_OF_TONE[tone]): Look {
  return { label, tone, icon };
}

const APPLICATION_LOOKS: Record<ApplicationPhase, Look> = {
  running: look("Healthy", "good"),
  runningWorkflow: look("Delivering", "busy"),
  workflowSuspending: look("Suspended", "waiting"),
  workflowFailed: look("Failed", "bad"),
  unhealthy: look("Unhealthy", "bad", "alert"),
  workflowTerminated: look("Terminated", "neutral"),
  deleting: look("Deleting", "busy"),
};

export const STEP_LOOKS: Record<StepStatus["phase"], Look> = {
  pending: look("Not begun", "neutral", "ring"),
  running: look("Running", "busy"),
  suspending: look("Waiting", "waiting"),
  succeeded: look("Succeeded", "good"),
  skipped: look("Skipped", "neutral"),
  failed: look("Failed", "bad"),
};

export const HEALTH_LOOKS: Record<Health, Look> = {
  healthy: look("Healthy", "good"),
  progressing: look("Progressing", "busy"),
  degraded: look("Degraded", "bad"),
  suspended: look("Suspended", "waiting"),
  unknown: look("Unknown", "neutral", "ring"),
};

export function applicationLook({ phase, gates }: ApplicationSummary): Look {
  return gates > 0 ? look("Needs approval", "waiting") : APPLICATION_LOOKS[phase];
}

export function Badge({ label, tone, icon }: Look) {
  return (
    <span className={`badge ${tone}`}>
      <Icon name={icon} />
      {label}
    </span>
  );
}
