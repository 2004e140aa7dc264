import { setTimeout as sleep } from "node:timers/promises";
import { definitionKey } from "../../model/definition.ts";
import { jsonEqual } from "../../model/json.ts";
import type { Revision } from "../../model/revision.ts";
import { Redactor } from "../../model/secrets.ts";
import { allSteps } from "../../workflow/run.ts";
import { advance, nextMove, readySteps } from "../../workflow/schedule.ts";
import { withdrawLapsed } from "../apply/withdraw.ts";
import { currentRevision, type Head } from "../head.ts";
import type { AdmissionServices } from "../services.ts";
import { attemptStep } from "./attempt.ts";
import type { Job } from "./job.ts";

/** How often a worker with a slow call in flight looks for commands. */
const COMMAND_POLL_MS = 1_000;
const MAX_PARALLEL_STEPS = 50;
const RESTORE_STEP = "restore-revision";

/** The revision with a workflow of one step, which puts back what it once delivered. */
export async function asRestoration(
  { builtins }: Pick<AdmissionServices, "builtins">,
  revision: Revision,
): Promise<Revision> {
  const definition = await builtins.find("WorkflowStepDefinition", RESTORE_STEP);
  return {
    ...revision,
    workflow: { ...revision.workflow, steps: [{ name: "rollback", type: RESTORE_STEP }] },
    definitions: {
      ...revision.definitions,
      ...(definition && { [definitionKey(definition.kind, RESTORE_STEP)]: definition }),
    },
  };
}

/** Knows the secrets in the head's spec, and those that its run has met. */
export async function redactorOf(job: Job): Promise<Redactor> {
  const { head, services } = job;
  const { secrets } = await job.get(currentRevision(head).submitted);
  return new Redactor([...secrets, ...(head.secrets ? await services.store.blobs.unpack(head.uid, head.secrets) : [])]);
}

/** Attempts every ready step at once, until none is ready or under way. Waits are left to the queue. */
export async function executeRun(job: Job): Promise<void> {
  const { now } = job.services;
  const { run: started, restoring } = job.head;
  const revisionBlob = currentRevision(job.head).blob;
  const [stored, redactor] = await Promise.all([job.get(revisionBlob), redactorOf(job)]);
  const revision = restoring ? await asRestoration(job.services, stored) : stored;
  const execution = { job, run: started.id, revision, revisionBlob, redactor };
  const isCurrent = (head: Head) => head.run.id === started.id && !head.deletion && !head.paused;

  const busy = new Map<string, { stop: AbortController; done: Promise<void> }>();
  const faults: unknown[] = [];
  try {
    while (isCurrent(job.head) && faults.length === 0) {
      await applyTimers(job, isCurrent);
      // An abort does not wait for the steps that handle the failure, nor for those that run beside it.
      if (job.hasTime) await withdrawLapsed(job, busy);
      if (!isCurrent(job.head)) break;
      const { run } = job.head;
      for (const [id, { stop }] of busy) {
        if (allSteps(run).find((step) => step.id === id)?.progress.phase !== "running") stop.abort();
      }
      for (const step of job.hasTime ? readySteps(run, now()) : []) {
        if (busy.has(step.id) || busy.size >= MAX_PARALLEL_STEPS) continue;
        const stop = new AbortController();
        const done = attemptStep(execution, step, stop.signal).catch((error) => void faults.push(error));
        busy.set(step.id, { stop, done: done.finally(() => busy.delete(step.id)) });
      }
      if (busy.size === 0) break;
      const untilNextMove = (nextMove(run, busy) ?? Infinity) - now();
      const waitMs = untilNextMove > 0 ? Math.min(untilNextMove, COMMAND_POLL_MS) : COMMAND_POLL_MS;
      const attempts = [...busy.values()].map(({ done }) => done);
      if (await anyWithin(attempts, waitMs)) continue;
      // A slow step shows what it has applied so far. A write tells of commands just as a read does.
      if (!(await job.saveInventory())) await job.lease.refresh();
    }
  } finally {
    for (const { stop } of busy.values()) stop.abort();
    await Promise.all([...busy.values()].map(({ done }) => done));
  }
  if (faults.length > 0) throw faults[0];
}

async function applyTimers(job: Job, isCurrent: (head: Head) => boolean): Promise<void> {
  const now = job.services.now();
  const advanced = structuredClone(job.head.run);
  advance(advanced, now);
  if (jsonEqual(advanced, job.head.run)) return;
  await job.lease.commit((head) => {
    if (isCurrent(head)) advance(head.run, now);
  });
}

async function anyWithin(work: Promise<void>[], milliseconds: number): Promise<boolean> {
  const timer = new AbortController();
  try {
    return await Promise.race([
      Promise.race(work).then(() => true),
      sleep(milliseconds, false, { signal: timer.signal }),
    ]);
  } finally {
    timer.abort();
  }
}
