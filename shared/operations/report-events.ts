import type { AuditEvent } from "../delivery/state/audit-event.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { idOf } from "../model/kinds.ts";
import { METRIC_OF_ACTION, type MetricName } from "../telemetry/metrics.ts";

const METRICS: ReadonlyMap<string, MetricName> = new Map(Object.entries(METRIC_OF_ACTION));

/** Logs and counts audit events. Their detail is left out, since it may quote a person or a cluster. */
export async function reportEvents({ log, operations }: CoreServices, events: readonly AuditEvent[]): Promise<void> {
  for (const event of events) {
    const { action, revision, by } = event;
    // The head may be in a later run by now, which the log would otherwise name.
    log.info("event", { application: idOf(event), run: undefined, action, revision, by });
    const metric = METRICS.get(action);
    if (metric) operations.meter(metric);
  }
}
