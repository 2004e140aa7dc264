import { errorMessage } from "../../model/problem.ts";
import type { WorkerServices } from "../access/services.ts";
import { appendToAudit } from "../state/audit.ts";
import type { AuditEvent } from "../state/audit-event.ts";

/** Told of one head's events, oldest first. After a crash it may be told of some again. */
type Listener = (services: WorkerServices, events: readonly AuditEvent[]) => Promise<void>;

export type Listeners = Readonly<Record<string, Listener>>;

/** Copies events to the audit log, and tells the outside. An outside service that fails holds up no delivery. */
export async function publish(
  services: WorkerServices,
  listeners: Listeners,
  events: readonly AuditEvent[],
): Promise<void> {
  await appendToAudit(services.store, events);
  await Promise.all(
    Object.entries(listeners).map(([listener, tell]) =>
      tell(services, events).catch((error) =>
        services.log.warn("events were not passed on", { listener, error: errorMessage(error) }),
      ),
    ),
  );
}
