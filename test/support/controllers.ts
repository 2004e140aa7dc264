import { setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { connectCluster } from "../../shared/cluster/connect.ts";
import type { ApiAccess } from "./api-server.ts";
import { type Activity, activityOf, WORKLOAD_TYPES } from "./workload-activity.ts";

const POLL_MS = 40;
/** For the collector and the namespace controller, whose work is not watched here. */
const LEAST_PAUSE_MS = 150;
/** Work that looks unfinished, and does not move for this long, is held by something that a test has set up. */
const STALLED_MS = 10_000;

/** Lets a test with a clock of its own wait for the real server's controllers, which keep real time. */
export function watchControllers({ kubeconfig }: ApiAccess, namespaces: readonly string[]) {
  const cluster = connectCluster("real", { type: "kubeconfig", kubeconfig });
  onTestFinished(() => cluster.close());
  let resting = "";

  async function look() {
    const lists = WORKLOAD_TYPES.flatMap((type) => namespaces.map((namespace) => cluster.list({ ...type, namespace })));
    const objects = (await Promise.all(lists)).flat();
    return { activity: activityOf(objects), versions: objects.map(({ metadata }) => metadata.resourceVersion).join() };
  }

  /** Waits until the controllers have done all that they can do at once. */
  async function atRest(): Promise<Activity> {
    let last = { versions: resting, since: Date.now() };
    for (;;) {
      const { activity, versions } = await look();
      if (versions === resting) return activity;
      // The lists are not of one moment, so it takes two looks that agree.
      if (versions !== last.versions) last = { versions, since: Date.now() };
      else if (activity !== "busy" || Date.now() - last.since > STALLED_MS) {
        resting = versions;
        return activity;
      }
      await sleep(POLL_MS);
    }
  }

  return {
    atRest,
    /** Called before the test's clock moves on: it may not run ahead of a pod or a deadline that is about to be due. */
    async keepPace(milliseconds: number): Promise<void> {
      const end = Date.now() + milliseconds;
      do await sleep(LEAST_PAUSE_MS);
      while ((await atRest()) === "timed" && Date.now() < end);
    },
  };
}
