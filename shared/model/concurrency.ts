/** Like `Promise.all`, but nothing is still running when it throws: the caller may release its lease next. */
export async function allFinished<T>(work: readonly Promise<T>[]): Promise<T[]> {
  const results = await Promise.allSettled(work);
  return results.map((result) => {
    if (result.status === "rejected") throw result.reason;
    return result.value;
  });
}

/**
 * Runs `work` for its callers, one run at a time. Those who arrive during a run share the next one, so each gets a
 * result that was begun after it asked.
 */
export function sharingRuns<T>(work: () => Promise<T>): () => Promise<T> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  return () => {
    if (!next) {
      next = running.then(() => {
        next = undefined;
        return work();
      });
      running = next.catch(() => undefined);
    }
    return next;
  };
}
