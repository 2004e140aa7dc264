import { jsonEqual } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { errorMessage } from "../../model/problem.ts";
import { type Lease, LeaseLostError } from "../../store/lease.ts";
import { backoffMs } from "../../workflow/outcome.ts";
import type { WorkerServices } from "../access/services.ts";
import { Turn } from "../apply/turn.ts";
import { withdrawLapsed } from "../apply/withdraw.ts";
import { repair } from "../drift/repair.ts";
import { carryOutDeletion, closeRun, pruneObsolete } from "../run/close.ts";
import { executeRun } from "../run/execute.ts";
import { tidyBlobs } from "../run/tidy.ts";
import { audit, SKYSAIL } from "../state/audit.ts";
import type { AuditEvent } from "../state/audit-event.ts";
import { InterruptedError } from "../state/deadline.ts";
import { type Head, type Task, tasksOf } from "../state/head.ts";
import { restart } from "../submit/operations.ts";
import { type Listeners, publish } from "./publish.ts";

const MAX_FAULT_DELAY_MS = 300_000;

/** The outbox is emptied once, by the write that gives up the lease. */
type Work = Exclude<Task, "audit">;

/** Each does its task, or records when to try again. True means that the head is to go. */
const TASKS: Record<Work, (turn: Turn) => Promise<unknown>> = {
  withdraw: withdrawLapsed,
  delete: carryOutDeletion,
  advance: executeRun,
  close: closeRun,
  collect: pruneObsolete,
  restart: restartOnSchedule,
  resync: repair,
  tidy: tidyBlobs,
};

/** Does whatever is due for a head while time lasts, and gives up the lease. Returns when work is next due. */
export async function driveHead(
  services: WorkerServices,
  lease: Lease<Head>,
  deadline: number,
  listeners: Listeners,
): Promise<number | undefined> {
  const { now, log } = services;
  let published: readonly AuditEvent[] = [];
  try {
    const turn = await Turn.open(services, lease, deadline);
    for (let task = dueTask(turn); task && turn.hasTime; task = dueTask(turn)) {
      const before = turn.head;
      try {
        if ((await TASKS[task](turn)) === true) return await removeHead(turn, listeners);
      } catch (error) {
        if (!(error instanceof InterruptedError)) throw error;
      }
      if (turn.hasTime && jsonEqual(turn.head, before))
        throw new Error(`the task "${task}" is due, and changes nothing`);
    }
    if (turn.hasTime) published = turn.head.outbox;
    if (published.length > 0) await publish(services, listeners, published);
  } catch (error) {
    if (error instanceof LeaseLostError) throw error;
    const message = `the worker failed, and will try again: ${errorMessage(error)}`;
    log.error("the worker failed", { application: idOf(lease.record), run: lease.record.run.id, error });
    return lease.release((head) => {
      const count = (head.fault?.count ?? 0) + 1;
      head.fault = { count, message, retryAt: now() + backoffMs(count - 1, MAX_FAULT_DELAY_MS, 1_000) };
    });
  }
  return lease.release((head) => {
    head.fault = undefined;
    head.outbox = head.outbox.filter(({ id }) => !published.some((event) => event.id === id));
  });
}

async function removeHead({ services, lease, head }: Turn, listeners: Listeners): Promise<undefined> {
  await publish(services, listeners, head.outbox);
  await lease.remove();
  await services.store.blobs.collect(head.uid, new Set(), Number.MAX_SAFE_INTEGER);
}

function dueTask({ head, services }: Turn): Work | undefined {
  // The audit comes last, so nothing else is due when it is first.
  const task = tasksOf(head).find(({ dueAt }) => dueAt <= services.now())?.task;
  return task === "audit" ? undefined : task;
}

async function restartOnSchedule({ services, lease, head: seen }: Turn): Promise<void> {
  const begin = await restart(services, seen, seen.restartedBy);
  await lease.commit((head) => {
    if (head.run.id !== seen.run.id || !head.closed) return;
    begin(head, services.now());
    if (head.restart && !("everyMs" in head.restart)) head.restart = undefined;
    audit(head, SKYSAIL, services.now(), "restart", "as scheduled");
  });
}
