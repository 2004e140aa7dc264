import { authorize, type Identity, type Role } from "../../auth/identity.ts";
import { ConflictError } from "../../model/errors.ts";
import { InvalidInputError } from "../../model/problem.ts";
import { pause, restartFrom, resume, terminate } from "../../workflow/commands.ts";
import { createRun } from "../../workflow/create.ts";
import { runPhase } from "../../workflow/run.ts";
import { audit } from "../state/audit.ts";
import {
  beginRun,
  changedMeanwhile,
  command,
  currentRevision,
  type Edit,
  type Head,
  type HeadRef,
  requireHead,
  requireSameRevision,
} from "../state/head.ts";
import type { AdmissionServices, CoreServices } from "../state/services.ts";
import { defaultRetryRule } from "../state/settings.ts";
import { rollBack } from "./rollback.ts";
import { wakeFrozen } from "./wake-frozen.ts";

export const OPERATIONS = [
  "suspend",
  "resume",
  "terminate",
  "restart",
  "rollback",
  "confirm-prune",
  "bypass-freeze",
] as const;

const ROLE_FOR: Partial<Record<(typeof OPERATIONS)[number], Role>> = { resume: "approver", "bypass-freeze": "admin" };
/** Long enough for a run, and too short to cover the next freeze. */
const BYPASS_MS = 2 * 3_600_000;

export interface OperationRequest {
  operation: (typeof OPERATIONS)[number];
  /** For `resume` and `restart`. */
  step?: string;
  /** The one to roll back to, or for `confirm-prune` the one whose held deletions were reviewed. */
  revision?: number;
  /** Recorded in the audit log. `bypass-freeze` needs one. */
  reason?: string;
}

/** Carries out what a person asks of a run. It is accepted even while a worker is busy with that run. */
export async function operate(
  services: AdmissionServices,
  by: Identity,
  ref: HeadRef,
  request: OperationRequest,
): Promise<Head> {
  const { operation, step, reason } = request;
  authorize(by, ROLE_FOR[operation] ?? "developer", ref.namespace);
  const edit = await prepare(services, by, ref, request);
  return command(services, ref, (head) => {
    if (head.deletion && operation !== "bypass-freeze")
      throw new ConflictError(`${ref.kind} ${ref.name} is being deleted`);
    edit(head, services.now());
    audit(
      head,
      by.subject,
      services.now(),
      operation,
      [step && `step ${step}`, reason].filter(Boolean).join(": ") || undefined,
    );
  });
}

async function prepare(
  services: AdmissionServices,
  by: Identity,
  ref: HeadRef,
  { operation, step, revision, reason }: OperationRequest,
): Promise<Edit> {
  switch (operation) {
    case "suspend":
      return ({ run }) => pause(run);
    case "resume":
      return ({ run }, now) => resume(run, by.subject, now, step);
    case "terminate":
      return ({ run }, now) => terminate(run, by.subject, now);
    case "restart":
      if (step === undefined) return restart(services, await requireHead(services, ref), by);
      return (head, now) => {
        restartFrom(head.run, step, now);
        Object.assign(head, { closed: undefined, collection: undefined, restartedBy: by });
        currentRevision(head).result = undefined;
      };
    case "rollback": {
      const edit = await rollBack(services, await requireHead(services, ref), revision);
      // It puts another spec in force, so it acts with the rights of whoever asks, as a submission does.
      return (head, now) => {
        edit(head, now);
        head.submitter = by;
      };
    }
    case "bypass-freeze":
      if (!reason?.trim())
        throw new InvalidInputError([{ path: ["reason"], message: "a bypass needs a reason, for the audit log" }]);
      return (head, now) => {
        if (!wakeFrozen(head, now)) throw new ConflictError(`no freeze is holding ${ref.name}`);
        head.bypassUntil = now + BYPASS_MS;
      };
    case "confirm-prune":
      return confirmPrune(services, by, await requireHead(services, ref), revision);
  }
}

/** Runs the revision in force from its first step, with no more rights than `by` has. */
export async function restart(services: CoreServices, seen: Head, by: Identity | undefined): Promise<Edit> {
  const entry = currentRevision(seen);
  const revision = await services.store.blobs.get(seen.uid, entry.blob);
  return (head, now) => {
    requireSameRevision(head, seen);
    beginRun(head, createRun(revision, entry.number, defaultRetryRule(services.settings), now));
    head.restartedBy = by;
  };
}

async function confirmPrune(
  { store }: CoreServices,
  by: Identity,
  seen: Head,
  reviewed: number | undefined,
): Promise<Edit> {
  const { entries } = await store.blobs.unpack(seen.uid, seen.inventory);
  if (!entries.some(({ retired }) => retired === "held"))
    throw new ConflictError("no deletion is waiting to be confirmed");
  return (head, now) => {
    if (head.run.id !== seen.run.id || (reviewed ?? head.run.revision) !== head.run.revision) throw changedMeanwhile();
    if (!head.closed || runPhase(head.run) !== "succeeded") {
      throw new ConflictError("the present run has not succeeded, and may still want these objects");
    }
    head.collection = { dueAt: now, attempts: 0, confirmed: true, confirmedBy: by };
  };
}
