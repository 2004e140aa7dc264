import type { WorkerServices } from "../delivery/access/services.ts";
import type { AuditEvent } from "../delivery/state/audit-event.ts";
import { idOf } from "../model/kinds.ts";
import type { CommitStatus } from "./post-status.ts";
import { OPEN_STATUSES, type OpenStatus, reportStatus } from "./statuses.ts";

/** By audit action. The words are our own, since an event's detail can hold a comment, a link or a step's message. */
const OUTCOMES: Readonly<Record<string, [CommitStatus["state"], string]>> = {
  submit: ["pending", "is being delivered"],
  restart: ["pending", "is being delivered again"],
  rollback: ["pending", "is being restored"],
  "auto-rollback": ["pending", "is being restored, since a later one failed"],
  "gate-opened": ["pending", "waits for approval"],
  approve: ["pending", "has received an approval"],
  suspend: ["pending", "is suspended"],
  resume: ["pending", "is being delivered"],
  reject: ["failure", "was rejected"],
  terminate: ["cancelled", "was terminated"],
  "run-succeeded": ["success", "is delivered"],
  "run-failed": ["failure", "failed; `skysail status` has the cause"],
  "run-terminated": ["cancelled", "was terminated"],
};
const DELETIONS = new Set(["delete", "abandon"]);

/** Turns one head's events into a status on each commit that they concern. */
export async function reportRunStatuses(services: WorkerServices, events: readonly AuditEvent[]): Promise<void> {
  const telling = events.filter(({ action }) => action in OUTCOMES || DELETIONS.has(action));
  const first = telling.find((event) => event.from || replacesRevision(event));
  if (!first) return;
  const subject = `${first.kind}/${idOf(first)}`;
  const open = await services.store.records.list(OPEN_STATUSES, { prefix: `${subject}/` });
  const earlier = open.map(({ value }) => value);
  for (const status of statusesAfter(earlier, telling)) await reportStatus(services, subject, status);
}

function replacesRevision({ action, revision }: AuditEvent): boolean {
  return action.endsWith("rollback") || (action === "submit" && revision > 1);
}

/** The last word on each commit whose status the events change. */
function statusesAfter(earlier: readonly OpenStatus[], events: readonly AuditEvent[]): OpenStatus[] {
  const byCommit = new Map(earlier.map((status) => [status.commit, status]));
  for (const event of events) {
    const { action, from, revision, at } = event;
    const outcome = OUTCOMES[action];
    for (const status of byCommit.values()) {
      if (status.state !== "pending" || (outcome && status.commit === from?.commit)) continue;
      const description = `${outcome ? `Replaced by revision ${revision}` : "Deleted"} before its run ended`;
      byCommit.set(status.commit, { ...status, state: "cancelled", description, at });
    }
    if (!from || !outcome) continue;
    // A rejection says more than the end of the run that follows it.
    if (action.startsWith("run-") && action !== "run-succeeded" && byCommit.get(from.commit)?.state === "failure")
      continue;
    const [state, words] = outcome;
    const step = /^(gate-opened|approve|reject)$/.test(action) && /^step [\w.-]+/.exec(event.detail ?? "")?.[0];
    const description = `Revision ${revision} ${words}${step ? ` at ${step}` : ""}`;
    const context = `skysail/${from.source}/${idOf(event)}${event.kind === "WorkflowRun" ? "/run" : ""}`;
    byCommit.set(from.commit, { source: from.source, commit: from.commit, context, state, description, at });
  }
  return [...byCommit.values()].filter((status) => !earlier.includes(status));
}
