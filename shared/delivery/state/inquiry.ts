import { setTimeout as sleep } from "node:timers/promises";
import type { Identity } from "../../auth/identity.ts";
import { randomId } from "../../model/ids.ts";
import { WORK_SHARDS } from "../../queue/message.ts";
import { wake } from "../../queue/wake.ts";
import type { Collection } from "../../store/collection.ts";
import { dueUnlessLeased, type Leased } from "../../store/lease.ts";
import { REMOVE } from "../../store/records.ts";
import type { CoreServices } from "./services.ts";

/** API Gateway gives up after 30 seconds. */
const PATIENCE_MS = 25_000;
const LIFETIME_MS = 300_000;

/** A question for the worker, because the API, which faces the internet, holds no credentials for any cluster. */
export interface Inquiry extends Leased {
  topic: string;
  question: unknown;
  by: Identity;
  askedAt: number;
  reply?: { answer: unknown } | { error: string };
}

export const INQUIRIES: Collection<Inquiry> = {
  name: "Inquiry",
  shards: WORK_SHARDS.Inquiry,
  dueAt: dueUnlessLeased<Inquiry>(({ reply, askedAt }) => (reply ? undefined : askedAt)),
  expiresAt: ({ askedAt }) => askedAt + LIFETIME_MS,
};

/** Thrown when the worker cannot answer, or does not in time. */
export class InquiryError extends Error {
  override name = "InquiryError";
}

/** Leaves something for the worker to do, and returns the inquiry's id without waiting. */
export async function tell(services: CoreServices, by: Identity, topic: string, question: object): Promise<string> {
  const id = randomId();
  await services.store.records.update(INQUIRIES, id, () => ({ topic, question, by, askedAt: services.now() }));
  await wake(services, "Inquiry", id);
  return id;
}

/** The caller has checked that `by` may ask. */
export async function inquire<Answer>(
  services: CoreServices,
  by: Identity,
  topic: string,
  question: object,
): Promise<Answer> {
  const { records } = services.store;
  const id = await tell(services, by, topic, question);
  try {
    for (let waited = 0, pause = 20; waited < PATIENCE_MS; waited += pause, pause = Math.min(pause * 1.5, 500)) {
      await sleep(pause);
      const reply = (await records.get(INQUIRIES, id))?.reply;
      if (reply && "error" in reply) throw new InquiryError(reply.error);
      if (reply) return reply.answer as Answer;
    }
    throw new InquiryError(
      `the worker gave no answer within ${PATIENCE_MS / 1000}s; a cluster may be unreachable, or the queue behind`,
    );
  } finally {
    await records.update(INQUIRIES, id, () => REMOVE);
  }
}
