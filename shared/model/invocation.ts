import { AsyncLocalStorage } from "node:async_hooks";

interface Invocation {
  getRemainingTimeInMillis?(): number;
}

const current = new AsyncLocalStorage<Invocation>();

/** Has the name of middy's error for the same thing. */
export class OutOfTimeError extends Error {
  override name = "TimeoutError";
}

export function duringInvocation<T>(invocation: Invocation, work: () => T): T {
  return current.run(invocation, work);
}

/**
 * Called before each write. Lambda only freezes what a handler leaves unfinished, and it goes on in the next invocation,
 * perhaps an hour later, when it would overwrite newer work.
 */
export function requireTimeLeft(): void {
  const remaining = current.getStore()?.getRemainingTimeInMillis?.();
  if (remaining !== undefined && remaining <= 0) throw new OutOfTimeError("the invocation ran out of time");
}
