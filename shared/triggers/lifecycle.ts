import { setTimeout as sleep } from "node:timers/promises";
import type { EventBridgeClient, PutEventsRequestEntry } from "@aws-sdk/client-eventbridge";
import { auditKey } from "../delivery/state/audit.ts";
import type { AuditEvent } from "../delivery/state/audit-event.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { contentHash } from "../model/json.ts";

const BATCH_SIZE = 10;
const MAX_ATTEMPTS = 3;
const TIMEOUTS = { connectionTimeout: 2_000, requestTimeout: 3_000, throwOnRequestTimeout: true };

const clients = new WeakMap<object, EventBridgeClient>();

/** Puts audit events on the installation's event bus, if it has one. */
export async function putLifecycleEvents({ settings }: CoreServices, events: readonly AuditEvent[]): Promise<void> {
  const bus = settings.eventBus;
  if (!bus) return;
  const { EventBridgeClient, PutEventsCommand } = await import("./event-bus-client.ts");
  const client = clients.get(bus) ?? new EventBridgeClient({ requestHandler: TIMEOUTS, ...bus.aws });
  clients.set(bus, client);
  const refusals: string[] = [];
  for (let start = 0; start < events.length; start += BATCH_SIZE) {
    let entries = events.slice(start, start + BATCH_SIZE).map((event) => entryOf(event, bus.name));
    for (let attempt = 1; entries.length > 0; attempt++) {
      // Entries can fail under HTTP 200, and the SDK does not retry those.
      const { FailedEntryCount, Entries = [] } = await client.send(new PutEventsCommand({ Entries: entries }));
      if (!FailedEntryCount) break;
      if (attempt === MAX_ATTEMPTS) {
        refusals.push(...Entries.flatMap(({ ErrorCode }) => ErrorCode ?? []));
        break;
      }
      entries = entries.filter((_entry, index) => !Entries[index]?.EventId);
      await sleep(50 * 2 ** attempt);
    }
  }
  if (refusals.length > 0) throw new Error(`EventBridge refused ${refusals.length} events: ${refusals[0]}`);
}

function entryOf(event: AuditEvent, bus: string): PutEventsRequestEntry {
  const { kind, namespace, name, action, revision, by, from } = event;
  const detail = {
    version: 1,
    // EventBridge gives each copy an id of its own, so receivers recognise a repeat by this one.
    id: contentHash([kind, auditKey(event)]).slice(0, 32),
    ...{ kind, namespace, name, action, revision, by },
    message: event.detail?.slice(0, 2000),
    git: from && { source: from.source, file: from.file, commit: from.commit },
  };
  return {
    EventBusName: bus,
    Source: "skysail",
    DetailType: `${kind} ${action}`,
    Time: new Date(event.at),
    Detail: JSON.stringify(detail),
  };
}
