import { alsoCausedBy, asCoauthors, distinct, namesOf, together } from "../auth/coauthors.ts";
import { type Coauthor, describeParty, type Identity } from "../auth/identity.ts";
import { isRevoked } from "../auth/revocations.ts";
import type { TriggerRecord } from "../delivery/state/trigger-record.ts";
import { APPLICATION_API_VERSION } from "../model/application.ts";
import { ForbiddenError } from "../model/errors.ts";
import type { Spec } from "../rules/guard-spec.ts";
import type { Store } from "../store/store.ts";

/** Throws ForbiddenError once the token of anyone who wrote the TriggerService has been revoked. */
export async function requireStanding(store: Store, { submitter }: TriggerRecord): Promise<void> {
  for (const party of [submitter, ...(submitter.coauthors ?? []).filter(({ credential }) => credential)]) {
    if (await isRevoked(store, party))
      throw new ForbiddenError(
        `the token with which ${describeParty(party)} submitted it is revoked; submit the TriggerService again`,
      );
  }
}

/** Whom an action acts as. Throws ForbiddenError if a token behind it has been revoked. */
export async function actorOfAction(
  store: Store,
  record: TriggerRecord,
  { actionAuthors, senders = [] }: { actionAuthors: readonly Coauthor[]; senders?: readonly Identity[] },
): Promise<Identity> {
  await requireStanding(store, record);
  for (const sender of senders) {
    if (await isRevoked(store, sender))
      throw new ForbiddenError(
        `${sender.subject} may have sent this event, and has had a token revoked; rotate the webhook's secret`,
      );
  }
  const others = [...actionAuthors, ...senders.flatMap((sender) => asCoauthors(sender, "may have sent the event"))];
  const narrowed = together(record.submitter, others);
  const editors = distinct(actionAuthors);
  return alsoCausedBy(narrowed, [
    ...(record.source?.authors ?? []),
    ...editors.filter(({ unrecorded }) => !unrecorded).map(({ subject }) => subject),
    ...senders.flatMap(namesOf),
  ]);
}

/** A trigger that writes to a cluster does so with no workflow, and a guardrail that asks for a gate must see that. */
export function specOfTrigger({ object, name, namespace }: TriggerRecord): Spec {
  const metadata = { ...object.metadata, name, namespace };
  return {
    application: { apiVersion: APPLICATION_API_VERSION, kind: "Application", metadata, spec: { components: [] } },
    policies: [],
    workflow: { mode: { steps: "StepByStep", subSteps: "DAG" }, steps: [] },
  };
}
