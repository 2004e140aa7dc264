import { sameRights } from "../auth/coauthors.ts";
import { authorize, type Identity } from "../auth/identity.ts";
import { updateConfiguration } from "../delivery/state/audit-configuration.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { TRIGGER_SERVICES, type TriggerRecord } from "../delivery/state/trigger-record.ts";
import { NotFoundError } from "../model/errors.ts";
import { randomId } from "../model/ids.ts";
import { jsonEqual } from "../model/json.ts";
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

/**
 * A TriggerService's webhooks with their secrets. `rotate` names one that gets a new secret first. Whoever is shown a
 * secret can send events with it, and so counts as a cause of each until it is rotated.
 */
export async function webhooksOf(
  services: CoreServices,
  by: Identity,
  ref: ServiceRef,
  { origin, rotate }: { origin: string; rotate?: string },
): Promise<WebhookView[]> {
  authorize(by, "developer", ref.namespace);
  const secret = randomId(32);
  const action = rotate === undefined ? "read-secret" : "rotate-secret";
  const state = ({ triggers }: TriggerRecord) => ({
    webhooks: Object.fromEntries(
      triggers
        .filter((trigger) => trigger.secret)
        .map((trigger) => [
          trigger.name,
          { secret: trigger.secret, knownTo: trigger.secretKnownTo?.map(({ subject }) => subject) },
        ]),
    ),
  });
  const { after: record } = await updateConfiguration(services, by, { ...recordOf(ref), action, state }, (current) => {
    const changed = structuredClone(required(ref, current));
    const webhooks = changed.triggers.filter((trigger) => trigger.secret);
    const rotated = webhooks.find(({ name }) => name === rotate);
    if (rotate !== undefined && !rotated)
      throw new NotFoundError(`TriggerService ${idOf(ref)} has no webhook trigger "${rotate}"`);
    if (rotated) Object.assign(rotated, { secret, secretKnownTo: [] });
    for (const webhook of webhooks) {
      // Only a reader's latest token is kept, since each login makes a new one.
      const others = (webhook.secretKnownTo ?? []).filter((reader) => !sameRights(reader, by));
      const known = webhook.secretKnownTo?.some((reader) => jsonEqual(reader, by));
      if (!known) webhook.secretKnownTo = [...others, by];
    }
    return jsonEqual(changed, current) ? undefined : changed;
  });
  return (record?.triggers ?? []).flatMap(({ name, source, secret }) =>
    source.type === "webhook" && secret
      ? [{ trigger: name, url: `${origin}/triggers/${idOf(ref)}/${name}`, auth: source.auth, secret }]
      : [],
  );
}

/** Lets halted triggers act on the events that have waited. */
export async function resumeTriggers(services: CoreServices, by: Identity, ref: ServiceRef): Promise<void> {
  authorize(by, "developer", ref.namespace);
  const state = ({ triggers }: TriggerRecord) => ({
    halted: triggers.filter(({ halted }) => halted).map(({ name }) => name),
  });
  await updateConfiguration(services, by, { ...recordOf(ref), action: "resume", state }, (current) => {
    const record = required(ref, current);
    for (const trigger of record.triggers.filter(({ halted }) => halted)) {
      Object.assign(trigger, { halted: undefined, chain: undefined });
      for (const event of trigger.pending) event.depth = 1;
    }
    return record;
  });
  await wake(services, "TriggerService", idOf(ref));
}

function recordOf({ namespace, name }: ServiceRef) {
  return {
    kind: "TriggerService" as const,
    namespace,
    name,
    collection: TRIGGER_SERVICES,
    id: idOf({ namespace, name }),
  };
}

function required(ref: ServiceRef, record: TriggerRecord | undefined): TriggerRecord {
  if (!record) throw new NotFoundError(`there is no TriggerService "${ref.name}" in namespace ${ref.namespace}`);
  return record;
}
