import { setTimeout as sleep } from "node:timers/promises";
import { ClusterError } from "../../cluster/cluster.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { PlacementError } from "../../render/placement.ts";
import { OwnershipError } from "../apply/ownership.ts";

/** The API waits 25 seconds for a whole answer, so a cluster that hangs must be given up on well before that. */
export const CLUSTER_PATIENCE_MS = 15_000;

/** Makes a request, unless the time is up. Throws ClusterError once it is. */
export type InTime = <T>(request: () => Promise<T>) => Promise<T>;

/** Runs work whose requests share one deadline. */
export async function within<T>(milliseconds: number, work: (inTime: InTime) => Promise<T>): Promise<T> {
  const timer = new AbortController();
  let expired = false;
  const expiry = sleep(milliseconds, undefined, { signal: timer.signal }).then((): never => {
    expired = true;
    throw new ClusterError("unreachable", `no answer within ${milliseconds / 1000} s`);
  });
  expiry.catch(() => undefined);
  return work((request) => (expired ? expiry : Promise.race([request(), expiry]))).finally(() => timer.abort());
}

/** The message of a failure that concerns one object or cluster, and must not end the rest. Others are thrown on. */
export function asProblem(error: unknown): string {
  const contained = [ClusterError, PlacementError, ForbiddenError, OwnershipError];
  if (error instanceof Error && contained.some((type) => error instanceof type)) return error.message;
  throw error;
}
