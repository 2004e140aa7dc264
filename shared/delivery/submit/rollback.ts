import { ConflictError } from "../../model/errors.ts";
import { jsonEqual } from "../../model/json.ts";
import { policiesOf } from "../../model/policies.ts";
import type { Snapshot } from "../../model/revision.ts";
import { createRun } from "../../workflow/create.ts";
import { runPhase } from "../../workflow/run.ts";
import { runStatus } from "../../workflow/status.ts";
import { audit, SKYSAIL } from "../state/audit.ts";
import {
  beginRun,
  type Edit,
  type Head,
  lastDelivered,
  type RevisionEntry,
  requireSameRevision,
  revisionName,
} from "../state/head.ts";
import { asRestoration, requireRevision } from "../state/revisions.ts";
import type { AdmissionServices } from "../state/services.ts";
import { defaultRetryRule } from "../state/settings.ts";

/**
 * A revision that once succeeded has passed its gates, so what it delivered is restored with no step run again.
 * Any other starts its workflow afresh.
 */
export async function rollBack(services: AdmissionServices, seen: Head, number: number | undefined): Promise<Edit> {
  const { blobs } = services.store;
  if (seen.kind !== "Application") throw new ConflictError("a WorkflowRun keeps no objects to roll back");
  const target = rollbackTarget(seen, number);
  const stored = await blobs.get(seen.uid, target.blob);
  const revision = target.delivered ? await asRestoration(services, stored) : stored;
  const [from, to] = await Promise.all([blobs.get(seen.uid, seen.submitted), blobs.get(seen.uid, target.submitted)]);
  return (head, now) => {
    requireSameRevision(head, seen);
    if (runPhase(head.run) === "executing")
      throw new ConflictError("the workflow is running; suspend or terminate it first");
    if (!head.revisions.some((entry) => entry.number === target.number))
      throw new ConflictError("that revision is no longer kept");
    beginRun(head, createRun(revision, target.number, defaultRetryRule(services.settings), now), !!target.delivered);
    // Following the catalog, a range or a branch would bring what is newer straight back.
    head.follows = undefined;
    Object.assign(head, { submitted: target.submitted, edition: head.edition + 1, catalogEdition: undefined });
    if (!jsonEqual(from.object.spec, to.object.spec)) head.generation += 1;
  };
}

function rollbackTarget(head: Head, number: number | undefined): RevisionEntry {
  if (number !== undefined) return requireRevision(head, number);
  const target = lastDelivered(head.revisions.filter((entry) => entry.number < head.run.revision));
  if (target) return target;
  throw new ConflictError("no earlier revision has succeeded, so there is nothing to roll back to");
}

/** The rollback that a failed run's policy asks for, if it has one and there is a success to go back to. */
export async function automaticRollback(
  services: AdmissionServices,
  seen: Head,
  { policies }: Snapshot,
): Promise<Edit | undefined> {
  const { revision } = seen.run;
  const target = lastDelivered(seen.revisions);
  // A revision that has succeeded before has nothing new to undo.
  const proven = seen.restoring || seen.revisions.some(({ delivered, number }) => delivered && number === revision);
  if (!target || proven || policiesOf(policies, "auto-rollback").length === 0) return undefined;
  const edit = await rollBack(services, seen, target.number);
  const cause = runStatus(seen.run).message ?? "the run failed";
  return (head, now) => {
    edit(head, now);
    head.rolledBack = { from: revision, cause };
    audit(head, SKYSAIL, now, "auto-rollback", `from ${revisionName(head, revision)}: ${cause}`);
  };
}
