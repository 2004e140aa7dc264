import pLimit from "p-limit";
import type { WorkerServices } from "../delivery/access/services.ts";
import { InterruptedError } from "../delivery/state/deadline.ts";
import { errorMessage, formatProblem } from "../model/problem.ts";
import { wake } from "../queue/wake.ts";
import { type Lease, LeaseLostError } from "../store/lease.ts";
import { backoffMs } from "../workflow/outcome.ts";
import { releaseHoldings } from "./holdings.ts";
import { pruneMissing } from "./prune.ts";
import { branchHead, type Checkout, checkOut, RepositoryError } from "./repository.ts";
import { reportsStatuses, SOURCES, type Source, type SyncResult, withSyncRequest } from "./source.ts";
import { reportStatus, resendStatuses } from "./statuses.ts";
import { type SyncTurn, submitFiles } from "./submit-files.ts";

const MAX_RETRY_DELAY_MS = 300_000;
const PROBLEMS_KEPT = 100;
const MISSING_KEPT = 200;
/** With the reserve that `hasTime` keeps, this leaves 20 seconds for sending statuses again. */
const RESEND_DEADLINE_MS = 60_000;

interface Attempt {
  /** Absent if there was nothing to do, or the work was cut short. */
  result?: SyncResult;
  /** The commit that the result speaks of. */
  head?: string;
  again?: "now" | "later";
}

/**
 * Submits what the branch holds now, and gives up the lease. One worker at a time reads the branch head, so an
 * older commit never follows a newer one. Returns when a sync is next due.
 */
export async function syncSource(
  services: WorkerServices,
  lease: Lease<Source>,
  deadline: number,
): Promise<number | undefined> {
  const { store, now } = services;
  const source = lease.record;
  const checkpoint = async () => {
    await lease.refresh();
    if (lease.record.paused || lease.record.edition !== source.edition) throw new InterruptedError();
  };
  try {
    const { result, head, again } = await attempt(services, lease, { deadline, checkpoint });
    const last = result ? { ...result, reported: await report(services, source, result, head) } : source.last;
    return await lease.release((current) => {
      const { request } = current;
      current.last = last;
      if (result) current.unsettled = undefined;
      if (!request || request.serial !== source.request?.serial || again === "now") return;
      const failures = (request.failures ?? 0) + 1;
      current.request = again && {
        ...request,
        failures,
        dueAt: now() + backoffMs(failures - 1, MAX_RETRY_DELAY_MS, 1_000),
      };
    });
  } catch (error) {
    // A submission that was under way when the source was removed has marked its object as the source's again.
    if (error instanceof LeaseLostError && !(await store.records.get(SOURCES, source.name)))
      await releaseHoldings(store, source.name);
    throw error;
  }
}

async function attempt(services: WorkerServices, lease: Lease<Source>, turn: SyncTurn): Promise<Attempt> {
  const { now, log } = services;
  const source = lease.record;
  const { last } = source;
  let head: string | undefined;
  let checkout: Checkout | undefined;
  try {
    head = await branchHead(services, source);
    const isSynced = head === last?.commit && last.errors.length === 0 && !source.unsettled;
    if (isSynced && !source.request?.force) return {};
    checkout = await checkOut(services, source, { keep: true });
    head = checkout.commit;
    // Should this sync be cut short, a force-push back to the last commit must not pass for no change.
    if (last && head !== last.commit && !source.unsettled)
      await lease.commit((current) => {
        current.unsettled = true;
      });
    await turn.checkpoint();
    const files = await submitFiles(services, source, checkout, turn);
    if (files.unfinished) return { again: "now" };
    // A file that was refused may describe anything.
    const pruned =
      files.errors.length === 0 ? await pruneMissing(services, source, { ...files, ...checkout }, turn) : undefined;
    if (pruned?.unfinished) return { again: "now" };
    const errors = pruned?.errors ?? files.errors;
    log.info("source synced", { source: source.name, commit: head, errors: errors.length });
    const result = {
      at: now(),
      commit: head,
      errors: errors.slice(0, PROBLEMS_KEPT),
      warnings: [...(pruned?.warnings ?? []), ...files.warnings].slice(0, PROBLEMS_KEPT),
      missing: pruned?.missing.slice(0, MISSING_KEPT),
    };
    return { result, head, again: files.retry ? "later" : undefined };
  } catch (error) {
    if (error instanceof LeaseLostError) throw error;
    if (error instanceof InterruptedError) return { again: "now" };
    const message = errorMessage(error);
    log[error instanceof RepositoryError ? "warn" : "error"]("source not synced", {
      source: source.name,
      error: message,
    });
    return { result: { ...last, at: now(), errors: [{ message }], warnings: [] }, head, again: "later" };
  } finally {
    await checkout?.whole?.discard();
  }
}

/** Gives the commit the sync's status, unless it has that one already. Returns what it has. */
async function report(
  services: WorkerServices,
  source: Source,
  { errors, at }: SyncResult,
  commit: string | undefined,
) {
  if (!commit || !reportsStatuses(source)) return source.last?.reported;
  const [first] = errors;
  const count = errors.length > 1 ? `${errors.length} errors, first ` : "";
  const description = first ? `${count}${formatProblem(first)}`.slice(0, 300) : "Every file was accepted";
  const reported = `${commit} ${description}`;
  if (reported === source.last?.reported) return reported;
  const status = { source: source.name, commit, context: `skysail/${source.name}`, description, at };
  try {
    await reportStatus(services, `Source/${source.name}`, { ...status, state: first ? "failure" : "success" });
    return reported;
  } catch (error) {
    services.log.warn("a commit status was not recorded", { source: source.name, error: errorMessage(error) });
    return undefined;
  }
}

/** Git hosts do not send a lost webhook again, so each re-sync asks them where the branches are. */
export async function pollSources(services: WorkerServices): Promise<void> {
  const { store, now } = services;
  const sources = await store.records.list(SOURCES);
  const idle = sources.filter(({ value }) => !value.request && !value.paused);
  await pLimit(16).map(idle, async ({ id, value: source }) => {
    // A failure is left to the sync, which records it.
    const head = await branchHead(services, source).catch(() => undefined);
    if (head === source.last?.commit) return;
    await store.records.update(SOURCES, id, (current) =>
      current && !current.request ? withSyncRequest(current, now()) : undefined,
    );
    await wake(services, "Source", id);
  });
  if (sources.length > 0) await resendStatuses(services, now() + RESEND_DEADLINE_MS);
}
