import { parseDuration } from "../../model/duration.ts";
import type { Head } from "./head.ts";

/** Metadata of an Application that changes what the engine does. */
export const ANNOTATION = {
  publishVersion: "app.oam.dev/publishVersion",
  autoUpdate: "app.oam.dev/autoUpdate",
  restart: "app.oam.dev/restart-workflow",
  reconcileInterval: "app.oam.dev/reconcile-interval",
  workflowRunDebug: "workflowrun.oam.dev/debug",
} as const;
export const PAUSE_LABEL = "controller.core.oam.dev/pause";
/** Makes collection release objects instead of deleting them. */
export const ORPHAN_FINALIZER = "app.oam.dev/orphan-resource";

/** Reads the restart annotation: `true`, an RFC 3339 time, or a duration that recurs. Anything else is no request. */
export function restartSchedule(text: string | undefined, now: number): Head["restart"] {
  if (text === undefined) return undefined;
  if (text === "true") return { at: now };
  const everyMs = parseDuration(text);
  if (everyMs) return { everyMs };
  const at = /^\d{4}-\d\d-\d\dT/.test(text) ? Date.parse(text) : Number.NaN;
  return Number.isNaN(at) ? undefined : { at };
}

/** Reads the interval annotation. As in KubeVela, one that is invalid or under ten seconds is no request. */
export function resyncInterval(text: string | undefined): number | undefined {
  const interval = parseDuration(text ?? "");
  return interval !== undefined && interval >= 10_000 ? interval : undefined;
}
