import { idOf } from "../../model/kinds.ts";
import type { Collection } from "../../store/collection.ts";
import type { Store } from "../../store/store.ts";
import type { AuditEvent } from "./audit-event.ts";
import type { Head } from "./head.ts";

/** The `by` of what the engine does of its own accord. */
export const SKYSAIL = "skysail";

export const AUDIT: Collection<AuditEvent> = { name: "Audit", shards: 4 };

/** Adds an event to the head, so that the same write commits the change and its record. */
export function audit(
  head: Head,
  by: string,
  at: number,
  action: string,
  detail?: string,
  origin?: Pick<AuditEvent, "causedBy" | "via">,
): void {
  const { kind, namespace, name, run } = head;
  head.audited += 1;
  // The count keeps the events of one millisecond in order.
  const id = `${String(head.audited).padStart(8, "0")}-${head.uid.slice(0, 8)}`;
  const from = head.revisions.find(({ number }) => number === run.revision)?.from;
  head.outbox.push({ id, at, by, action, detail, kind, namespace, name, revision: run.revision, from, ...origin });
}

export function auditKey(event: AuditEvent): string {
  return `${idOf(event)}/${new Date(event.at).toISOString()}/${event.id}`;
}

export async function appendToAudit(store: Store, events: readonly AuditEvent[]): Promise<void> {
  await Promise.all(events.map((event) => store.records.update(AUDIT, auditKey(event), () => event, "absent")));
}
