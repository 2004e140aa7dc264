import type { WorkerServices } from "../delivery/access/services.ts";
import { requestSurveys, surveyShard } from "../delivery/drift/resync.ts";
import { HEADS } from "../delivery/state/head.ts";
import { INQUIRIES } from "../delivery/state/inquiry.ts";
import { TRIGGER_SERVICES } from "../delivery/state/trigger-record.ts";
import { driveHead } from "../delivery/worker/drive.ts";
import { SOURCES } from "../gitops/source.ts";
import { pollSources, syncSource } from "../gitops/sync.ts";
import type { Message } from "../queue/message.ts";
import { MAX_DELAY_MS } from "../queue/queue.ts";
import type { Collection } from "../store/collection.ts";
import { Lease, type Leased, LeaseLostError } from "../store/lease.ts";
import { withLogFields } from "../telemetry/log-context.ts";
import { driveTriggers } from "../triggers/drive.ts";
import { surveyWatchers } from "../triggers/watch.ts";
import { answerInquiry } from "./answers.ts";
import { LISTENERS } from "./listeners.ts";

/** Lambda's loop detection is off, since a wait is a chain of messages. At this length the sweep must carry it on. */
export const MAX_HOPS = 100;
/** A message this early is a matter of clocks, and is sent again. An earlier one is a stray copy. */
const EARLY_TOLERANCE_MS = 2_000;

/** Acts on one queue message, and sends the next if work remains. `deadline` is the end of the invocation. */
export async function handleMessage(services: WorkerServices, message: Message, deadline: number): Promise<void> {
  const { queue, now, log } = services;
  if (message.type === "resync") {
    if (message.kind === "Source") return pollSources(services);
    if (message.kind === "TriggerService") return surveyWatchers(services);
    if (message.shard === undefined) return requestSurveys(services);
    const after = await surveyShard(services, message.shard, message.after, deadline);
    return after === undefined ? undefined : queue.send([{ message: { ...message, after } }]);
  }
  const { kind, id, hops = 0 } = message;
  const dueAt = await work(services, message, deadline).catch((error) => {
    if (!(error instanceof LeaseLostError)) throw error;
    log.warn("the lease was lost", { kind, id });
    return undefined;
  });
  if (dueAt === undefined || dueAt - now() > MAX_DELAY_MS) return;
  if (hops >= MAX_HOPS) return log.info("a chain of wake-ups is left to the sweep", { kind, id });
  return queue.send([{ message: { ...message, hops: hops + 1 }, delayMs: dueAt - now() }]);
}

function work(
  services: WorkerServices,
  { kind, id }: Message & { type: "wake" },
  deadline: number,
): Promise<number | undefined> {
  const { store, now } = services;
  async function underLease<T extends Leased>(
    collection: Collection<T>,
    act: (services: WorkerServices, lease: Lease<T>, deadline: number) => Promise<number | undefined>,
  ) {
    const { lease, dueAt } = await Lease.acquire(store.records, collection, id, { now, deadline });
    if (lease) return act(services, lease, deadline);
    return dueAt !== undefined && dueAt - now() <= EARLY_TOLERANCE_MS ? dueAt : undefined;
  }
  if (kind === "Source") return underLease(SOURCES, syncSource);
  if (kind === "Inquiry") return underLease(INQUIRIES, answerInquiry);
  if (kind === "TriggerService") return underLease(TRIGGER_SERVICES, driveTriggers);
  return underLease(HEADS[kind], (_services, lease) =>
    withLogFields(
      () => ({ run: lease.record.run.id }),
      () => driveHead(services, lease, deadline, LISTENERS),
    ),
  );
}
