import { authorize, type Identity } from "../auth/identity.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { TRIGGER_SERVICES, type TriggerRecord } from "../delivery/state/trigger-record.ts";
import { NotFoundError } from "../model/errors.ts";
import { randomId } from "../model/ids.ts";
import { idOf } from "../model/kinds.ts";
import { wake } from "../queue/wake.ts";

interface ServiceRef {
  namespace: string;
  name: string;
}

export interface WebhookView {
  trigger: string;
  url: string;
  auth: "hmac" | "bearer";
  secret: string;
}

/** A TriggerService's webhooks with their secrets. `rotate` names one that gets a new secret first. */
export async function webhooksOf(
  services: CoreServices,
  by: Identity,
  ref: ServiceRef,
  { origin, rotate }: { origin: string; rotate?: string },
): Promise<WebhookView[]> {
  const record = await change(services, by, ref, (current) => {
    if (rotate === undefined) return undefined;
    const trigger = current.triggers.find(({ name, secret }) => name === rotate && secret);
    if (!trigger) throw new NotFoundError(`TriggerService ${idOf(ref)} has no webhook trigger "${rotate}"`);
    trigger.secret = randomId(32);
    return current;
  });
  return (record?.triggers ?? []).flatMap(({ name, source, secret }) =>
    source.type === "webhook" && secret
      ? [{ trigger: name, url: `${origin}/triggers/${idOf(ref)}/${name}`, auth: source.auth, secret }]
      : [],
  );
}

/** Lets halted triggers act on the events that have waited. */
export async function resumeTriggers(services: CoreServices, by: Identity, ref: ServiceRef): Promise<void> {
  await change(services, by, ref, (record) => {
    for (const trigger of record.triggers.filter(({ halted }) => halted)) {
      Object.assign(trigger, { halted: undefined, chain: undefined });
      for (const event of trigger.pending) event.depth = 1;
    }
    return record;
  });
  await wake(services, "TriggerService", idOf(ref));
}

async function change(
  { store }: CoreServices,
  by: Identity,
  ref: ServiceRef,
  edit: (record: TriggerRecord) => TriggerRecord | undefined,
): Promise<TriggerRecord | undefined> {
  authorize(by, "developer", ref.namespace);
  const stored = await store.records.update(TRIGGER_SERVICES, idOf(ref), (record) => {
    if (!record) throw new NotFoundError(`there is no TriggerService "${ref.name}" in namespace ${ref.namespace}`);
    return edit(record);
  });
  return stored?.value;
}
