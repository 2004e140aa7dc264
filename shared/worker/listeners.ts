import type { Listeners } from "../delivery/worker/publish.ts";
import { reportRunStatuses } from "../gitops/run-statuses.ts";
import { reportEvents } from "../operations/report-events.ts";
import { putLifecycleEvents } from "../triggers/lifecycle.ts";

/** Who is told of each Application's events. */
export const LISTENERS: Listeners = {
  "log and metrics": reportEvents,
  EventBridge: putLifecycleEvents,
  "commit statuses": reportRunStatuses,
};
