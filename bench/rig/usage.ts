/** What functions have used. */
export const NO_USAGE = {
  invocations: 0,
  milliseconds: 0,
  /** Of all threads. */
  cpuMilliseconds: 0,
  /** As Lambda would bill it. */
  gbSeconds: 0,
  tableReads: 0,
  tableWrites: 0,
  readUnits: 0,
  /** Those of the index included. */
  writeUnits: 0,
  clusterReads: 0,
  clusterWrites: 0,
  messages: 0,
  delayedMessages: 0,
  /** Sends, and a receive and a delete for each invocation of the worker. */
  queueRequests: 0,
  httpRequests: 0,
  /** Whether or not the reply cache answers. */
  cueCalls: 0,
  /** The calls that reach the evaluator. */
  cueEvaluations: 0,
  logBytes: 0,
};
export type Usage = typeof NO_USAGE;

/** The sum of usages, each multiplied by its weight. */
export function weighted(...terms: readonly (readonly [weight: number, usage: Usage])[]): Usage {
  const sum = { ...NO_USAGE };
  for (const key of Object.keys(sum) as (keyof Usage)[]) {
    for (const [weight, usage] of terms) sum[key] += weight * usage[key];
  }
  return sum;
}

export const sumOf = (...usages: readonly Usage[]) => weighted(...usages.map((usage) => [1, usage] as const));

export function requestsOf(usage: Usage): number {
  return usage.tableReads + usage.tableWrites + usage.clusterReads + usage.clusterWrites + usage.queueRequests;
}
