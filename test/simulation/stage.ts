import { SimulatedCluster } from "./cluster.ts";
import type { Committers } from "./committers.ts";
import { SimulatedRepository } from "./git.ts";
import { Installation } from "./installation.ts";
import { Ledger } from "./ledger.ts";
import type { Random } from "./random.ts";
import type { Scheduler } from "./scheduler.ts";
import type { Users } from "./users.ts";
import { drawWish, type Leaning, ownerOf, PRODUCTION, releaseOf, STAGING, versionOf, type Wish } from "./wishes.ts";

const MAX_WORKERS = 3;
/** Submitted through the API. The others come from Git. */
export const THROUGH_API = ["shop", "cart"];
/** The applications of one seed. Most events meet the first, so that they meet each other. */
const CASTS = [["shop"], ["shop"], ["shop", "cart"], ["shop", "blog"], ["blog"], ["blog", "wiki"], ["blog", "shop"]];

export type Stage = Awaited<ReturnType<typeof setStage>>;

export interface People {
  users: Users;
  committers: Committers;
  authorOf(name: string): Users | Committers;
}

export async function setStage(scheduler: Scheduler, random: Random) {
  const ledger = new Ledger((event) => scheduler.count(event));
  const cast = random.pick(CASTS);
  const serving = random.chance(0.3) ? cast[0] : undefined;
  const clusters = [STAGING, ...PRODUCTION].map(
    (name) =>
      new SimulatedCluster(name, scheduler, random, {
        changed(change) {
          scheduler.note(`= ${change.name} in ${name} is now ${change.after ? versionOf(change.after) : "gone"}`);
          ledger.judge(change);
        },
        ready(object) {
          if (name === STAGING)
            ledger.proven.add(releaseOf({ application: ownerOf(object), version: versionOf(object) }));
        },
      }),
  );
  for (const cluster of clusters) await cluster.furnish();
  const repository = new SimulatedRepository();
  const installation = new Installation(scheduler, random, clusters, repository);
  await installation.install({ source: cast.some((name) => !THROUGH_API.includes(name)) });
  return {
    ...{ scheduler, random, ledger, cast, serving, clusters, repository, installation },
    draw: (name: string, leaning?: Leaning) =>
      drawWish(random, { application: name, version: ledger.nextVersion(name), serves: name === serving }, leaning),
    want(wish: Wish) {
      scheduler.note(`a user wants ${JSON.stringify(wish)}`);
      ledger.wishes.push(wish);
    },
  };
}

/** Goes on for some requests, or until nothing is running or due within `patienceMs`, or until `stop` holds. */
export async function run(
  { scheduler, installation, random }: Stage,
  requests: number,
  patienceMs: number,
  stop = () => false,
) {
  const until = scheduler.now + patienceMs;
  for (let left = requests; left > 0 && !stop(); left--) {
    if (scheduler.processes.size < MAX_WORKERS && (!scheduler.busy || random.chance(0.3))) installation.deliverOne();
    if (scheduler.busy) await scheduler.step();
    else if (installation.nextMessageAt <= until)
      await scheduler.pass(Math.max(installation.nextMessageAt - scheduler.now, random.pick([0, 4_000])));
    else return;
  }
}
