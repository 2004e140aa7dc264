import { setTimeout as sleep } from "node:timers/promises";
import { PAUSE_LABEL } from "../delivery/state/annotations.ts";
import { HEADS, type Head } from "../delivery/state/head.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { TRIGGER_SERVICES } from "../delivery/state/trigger-record.ts";
import { SOURCES } from "../gitops/source.ts";
import { idOf } from "../model/kinds.ts";
import type { Collection } from "../store/collection.ts";
import type { Stored } from "../store/records.ts";
import { type Finding, failed, ok, roughly, warning } from "./finding.ts";

/** A lost message costs one sweep, so work that is this late has been missed by several. */
const OVERDUE_MS = 300_000;
/** A command can make work due as of long ago. A sound worker has taken it by the second look. */
const SECOND_LOOK_MS = 2_000;
const SLOW_DELETION_MS = 900_000;
const NAMED_AT_MOST = 20;

/** Finds work that nobody has taken, deletions that do not end, and heads that the worker fails on. */
export async function checkWork(services: CoreServices): Promise<Finding[]> {
  const { records } = services.store;
  const [applications, runs, sources, triggers] = await Promise.all([
    records.list(HEADS.Application),
    records.list(HEADS.WorkflowRun),
    records.list(SOURCES),
    records.list(TRIGGER_SERVICES),
  ]);
  const overdue = await Promise.all([
    overdueAmong(services, HEADS.Application, applications),
    overdueAmong(services, HEADS.WorkflowRun, runs),
    overdueAmong(services, SOURCES, sources),
    overdueAmong(services, TRIGGER_SERVICES, triggers),
  ]);
  const heads = [...applications, ...runs].map(({ value }) => value);
  return [describeOverdue(overdue.flat()), ...describeHeads(heads, services.now())];
}

async function overdueAmong<T>({ store, now }: CoreServices, collection: Collection<T>, all: readonly Stored<T>[]) {
  const isLate = (record: T | undefined) => now() - ((record && collection.dueAt?.(record)) ?? now()) > OVERDUE_MS;
  const late = all.filter(({ value }) => isLate(value)).map(({ id }) => id);
  if (late.length === 0) return [];
  await sleep(SECOND_LOOK_MS);
  const still = await store.records.list(collection);
  return still
    .filter(({ id, value }) => late.includes(id) && isLate(value))
    .map(({ id }) => `${collection.name} ${id}`);
}

function describeOverdue(names: readonly string[]): Finding {
  if (names.length === 0) return ok("overdue work", "none");
  const others = names.length > 5 ? ` and ${names.length - 5} more` : "";
  return failed(
    "overdue work",
    `no worker has come for over ${roughly(OVERDUE_MS)} to ${names.slice(0, 5).join(", ")}${others}`,
    "Mend the sweep, the worker or the queue first; the work then resumes by itself. If they are sound, raise workerConcurrency.",
  );
}

function describeHeads(heads: readonly Head[], now: number): Finding[] {
  const findings = heads.flatMap((head) => troubleOf(head, now) ?? []);
  if (findings.length === 0)
    return [ok("applications", `${heads.length} checked; none is stuck in deletion or failing in the worker`)];
  // Failures come first, so that the cut hides none behind warnings.
  findings.sort((left, right) => Number(right.result === "failed") - Number(left.result === "failed"));
  const more = findings.length - NAMED_AT_MOST;
  const rest = warning("applications", `${more} more are in trouble`, "Mend those above, and run this again.");
  return more > 0 ? [...findings.slice(0, NAMED_AT_MOST), rest] : findings;
}

function troubleOf(head: Head, now: number): Finding | undefined {
  const { fault, deletion, collection, paused } = head;
  const check = `${head.kind.toLowerCase()} ${idOf(head)}`;
  const target = `${head.name} -n ${head.namespace}`;
  if (fault) {
    const fix = `Search the worker's log for application "${idOf(head)}". Once the cause is gone, it resumes within 5 minutes.`;
    return failed(check, `${fault.message} (failure ${fault.count} in a row)`, fix);
  }
  if (!deletion || now - deletion.at <= SLOW_DELETION_MS) return undefined;
  const message = `its deletion began ${roughly(now - deletion.at)} ago`;
  if (paused) return warning(check, `${message}, and it is paused`, `Remove its label ${PAUSE_LABEL}.`);
  if (collection?.frozen)
    return warning(
      check,
      `${message}, and a freeze window holds it`,
      `Wait for its end; see \`skysail status ${target}\`.`,
    );
  return failed(
    check,
    `${message}: ${collection?.blocked ?? "it has not ended"}`,
    `Remove what holds it, or leave its objects behind with \`skysail delete ${target} --abandon\`.`,
  );
}
