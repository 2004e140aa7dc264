import { jsonEqual } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { errorMessage } from "../../model/problem.ts";
import { type Lease, LeaseLostError } from "../../store/lease.ts";
import { backoffMs } from "../../workflow/outcome.ts";
import { withdrawLapsed } from "../apply/withdraw.ts";
import { type AuditEvent, audit, SKYSAIL } from "../audit.ts";
import { repair } from "../drift/repair.ts";
import { type Head, type Task, tasksOf } from "../head.ts";
import { restart } from "../operations.ts";
import { publish } from "../publish.ts";
import type { WorkerServices } from "../services.ts";
import { carryOutDeletion, closeRun, pruneObsolete } from "./close.ts";
import { executeRun } from "./execute.ts";
import { InterruptedError, Job } from "./job.ts";
import { tidyBlobs } from "./tidy.ts";

const MAX_FAULT_DELAY_MS = 300_000;

/** The outbox is emptied once, by the write that gives up the lease. */
type Work = Exclude<Task, "audit">;

/** Each does its task, or records when to try again. True means that the head is gone. */
const TASKS: Record<Work, (job: Job) => Promise<unknown>> = {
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
): Promise<number | undefined> {
  const { now, log } = services;
  let published: readonly AuditEvent[] = [];
  try {
    const job = await Job.open(services, lease, deadline);
    for (let task = dueTask(job); task && job.hasTime; task = dueTask(job)) {
      const before = job.head;
      try {
        if ((await TASKS[task](job)) === true) return undefined;
      } catch (error) {
        if (!(error instanceof InterruptedError)) throw error;
      }
      if (job.hasTime && jsonEqual(job.head, before)) throw new Error(`the task "${task}" is due, and changes nothing`);
    }
    if (job.hasTime) published = job.head.outbox;
    if (published.length > 0) await publish(services, published);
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

function dueTask({ head, services }: Job): Work | undefined {
  // The audit comes last, so nothing else is due when it is first.
  const task = tasksOf(head).find(({ dueAt }) => dueAt <= services.now())?.task;
  return task === "audit" ? undefined : task;
}

async function restartOnSchedule({ services, lease, head: seen }: Job): Promise<void> {
  const begin = await restart(services, seen);
  await lease.commit((head) => {
    if (head.run.id !== seen.run.id || !head.closed) return;
    begin(head, services.now());
    if (head.restart && !("everyMs" in head.restart)) head.restart = undefined;
    audit(head, SKYSAIL, services.now(), "restart", "as scheduled");
  });
}
