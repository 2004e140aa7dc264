import type { WorkerServices } from "../delivery/access/services.ts";
import { hasTime } from "../delivery/state/deadline.ts";
import { jsonEqual } from "../model/json.ts";
import { errorMessage } from "../model/problem.ts";
import type { Collection } from "../store/collection.ts";
import { REMOVE } from "../store/records.ts";
import { type CommitStatus, HostBusyError, postStatus } from "./post-status.ts";
import { reportsStatuses, SOURCES, type Source } from "./source.ts";

/** After a failure, statuses are only recorded for this long, so that a host that hangs delays no worker. */
const QUIET_MS = 60_000;
const GIVE_UP_MS = 86_400_000;

export interface OpenStatus extends CommitStatus {
  source: string;
  at: number;
}

/** By `subject/commit`: the statuses that are pending, and the final ones that the host has not yet taken. */
export const OPEN_STATUSES: Collection<OpenStatus> = { name: "CommitStatus", shards: 1 };

/** Tells the source's host, if the source reports statuses. A refusal becomes the source's warning. */
export async function reportStatus(services: WorkerServices, subject: string, status: OpenStatus): Promise<void> {
  const { records } = services.store;
  const source = await records.get(SOURCES, status.source);
  const keep = (open: boolean) =>
    records.update(OPEN_STATUSES, `${subject}/${status.commit}`, () => (open ? status : REMOVE));
  if (!source || !reportsStatuses(source)) return void (await keep(false));
  const isPending = status.state === "pending";
  // Recorded first, so that no crash leaves a pending status that nothing will close.
  if (isPending) await keep(true);
  const { statusProblem: problem } = source;
  const isQuiet = problem && services.now() < (problem.retryAt ?? problem.at + QUIET_MS);
  const taken = !isQuiet && !(await send(services, source, status));
  if (!isPending) await keep(!taken);
}

/** Sends the final statuses that a host did not take. A pending one could overtake its own end, so it is left. */
export async function resendStatuses(services: WorkerServices, deadline: number): Promise<void> {
  const { store, now } = services;
  const failing = new Set<string>();
  const unsent = (await store.records.list(OPEN_STATUSES)).filter(({ value }) => value.state !== "pending");
  // Newest first, so that one which a host will never take does not stand in the way of later ones.
  for (const { id, value: status } of unsent.toSorted((left, right) => right.value.at - left.value.at)) {
    if (!hasTime(now(), deadline)) return;
    const expired = now() > status.at + GIVE_UP_MS;
    if (failing.has(status.source) && !expired) continue;
    const source = await store.records.get(SOURCES, status.source);
    const wanted =
      source && reportsStatuses(source) && !expired && jsonEqual(await store.records.get(OPEN_STATUSES, id), status);
    if (wanted && now() < (source.statusProblem?.retryAt ?? 0)) continue;
    const problem = wanted && (await send(services, source, status));
    if (!problem)
      await store.records.update(OPEN_STATUSES, id, (current) => (jsonEqual(current, status) ? REMOVE : undefined));
    else if (problem.retryAt === undefined) failing.add(status.source);
  }
}

/** Returns why the status was not taken, if it was not. */
async function send(services: WorkerServices, source: Source, status: CommitStatus): Promise<Source["statusProblem"]> {
  const { store, now, log } = services;
  const statusProblem = await postStatus(services, source, status).then(
    () => undefined,
    (error) => ({
      at: now(),
      message: errorMessage(error),
      ...(error instanceof HostBusyError && { retryAt: error.retryAt }),
    }),
  );
  if (statusProblem) log.warn("a commit status was not taken", { source: source.name, error: statusProblem.message });
  if (statusProblem || source.statusProblem)
    await store.records.update(SOURCES, source.name, (current) => current && { ...current, statusProblem });
  return statusProblem;
}
