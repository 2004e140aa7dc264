import { ClusterError } from "../../cluster/cluster.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { OutOfTimeError } from "../../model/invocation.ts";
import { errorMessage, InvalidInputError } from "../../model/problem.ts";
import { OutboundError } from "../../network/outbound.ts";
import { FrozenError } from "../../rules/freeze-window.ts";
import { LeaseLostError } from "../../store/lease.ts";
import type { Outcome } from "../../workflow/outcome.ts";
import { InterruptedError } from "../state/deadline.ts";
import { NotReadyError } from "./write.ts";

/** Trouble with the worker's own table, queue or time, which is no fault of the work and must not count against it. */
export function isWorkerFault(error: unknown): boolean {
  if (error instanceof LeaseLostError || error instanceof OutOfTimeError) return true;
  return error instanceof Error && "$metadata" in error;
}

/** Decides whether an error means wait, try again or fail. Throws the worker's own faults on. */
export function outcomeOfError(error: unknown, signal: AbortSignal): Outcome {
  if (isWorkerFault(error)) throw error;
  if (error instanceof InterruptedError || signal.aborted) return { type: "yielded" };
  const message = errorMessage(error);
  if (error instanceof FrozenError) return { type: "frozen", retryAt: error.retryAt, message };
  if (error instanceof InvalidInputError) return { type: "failed", reason: "Rendering", message };
  const failure = error instanceof ClusterError ? error.failure : undefined;
  if (failure === "unreachable" || error instanceof NotReadyError) return { type: "waiting", bounded: true, message };
  const refused =
    failure === "invalid" || error instanceof ForbiddenError || (error instanceof OutboundError && error.refused);
  return refused ? { type: "failed", reason: "Action", message } : { type: "error", message };
}
