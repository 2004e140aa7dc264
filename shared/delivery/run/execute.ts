import { setTimeout as sleep } from "node:timers/promises";
import { jsonEqual } from "../../model/json.ts";
import { Redactor } from "../../model/secrets.ts";
import { allSteps } from "../../workflow/run.ts";
import { advance, nextMove, readySteps } from "../../workflow/schedule.ts";
import type { Turn } from "../apply/turn.ts";
import { withdrawLapsed } from "../apply/withdraw.ts";
import { currentRevision, type Head } from "../state/head.ts";
import { asRestoration } from "../state/revisions.ts";
import { secretsMet, secretsOfSubmitted } from "../state/secrets.ts";
import { attemptStep } from "./attempt.ts";

/** How often a worker with a slow call in flight looks for commands. */
const COMMAND_POLL_MS = 1_000;
const MAX_PARALLEL_STEPS = 50;

/** Knows the secrets in the head's spec, and those that its run has met. */
export async function redactorOf(turn: Turn): Promise<Redactor> {
  const { head, services } = turn;
  const submitted = await turn.get(currentRevision(head).submitted);
  return new Redactor([...secretsOfSubmitted(submitted), ...(await secretsMet(services.store, head))]);
}

/** Attempts every ready step at once, until none is ready or under way. Waits are left to the queue. */
export async function executeRun(turn: Turn): Promise<void> {
  const { now } = turn.services;
  const { run: started, restoring } = turn.head;
  const revisionBlob = currentRevision(turn.head).blob;
  const [stored, redactor] = await Promise.all([turn.get(revisionBlob), redactorOf(turn)]);
  const revision = restoring ? await asRestoration(turn.services, stored) : stored;
  const execution = { turn, run: started.id, revision, revisionBlob, redactor };
  const isCurrent = (head: Head) => head.run.id === started.id && !head.deletion && !head.paused;

  const busy = new Map<string, { stop: AbortController; done: Promise<void> }>();
  const faults: unknown[] = [];
  try {
    while (isCurrent(turn.head) && faults.length === 0) {
      await applyTimers(turn, isCurrent);
      // An abort does not wait for the steps that handle the failure, nor for those that run beside it.
      if (turn.hasTime) await withdrawLapsed(turn, busy);
      if (!isCurrent(turn.head)) break;
      const { run } = turn.head;
      for (const [id, { stop }] of busy) {
        if (allSteps(run).find((step) => step.id === id)?.progress.phase !== "running") stop.abort();
      }
      for (const step of turn.hasTime ? readySteps(run, now()) : []) {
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
      if (!(await turn.saveInventory())) await turn.lease.refresh();
    }
  } finally {
    for (const { stop } of busy.values()) stop.abort();
    await Promise.all([...busy.values()].map(({ done }) => done));
  }
  if (faults.length > 0) throw faults[0];
}

async function applyTimers(turn: Turn, isCurrent: (head: Head) => boolean): Promise<void> {
  const now = turn.services.now();
  const advanced = structuredClone(turn.head.run);
  advance(advanced, now);
  if (jsonEqual(advanced, turn.head.run)) return;
  await turn.lease.commit((head) => {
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
