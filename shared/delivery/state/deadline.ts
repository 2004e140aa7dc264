/** More than the longest cluster request or outbound call, with the write that records it. */
const RESERVE_MS = 40_000;

/** Thrown to stop work that a command or a newer run has made pointless, or for which the time is up. */
export class InterruptedError extends Error {
  override name = "InterruptedError";
}

/** Whether an invocation has time to start something that talks to the outside. */
export function hasTime(now: number, deadline: number): boolean {
  return now < deadline - RESERVE_MS;
}
