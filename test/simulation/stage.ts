import type { KubeObject } from "../../shared/model/object.ts";
import { SimulatedCluster } from "./cluster.ts";
import { SimulatedRepository } from "./git.ts";
import { Installation } from "./installation.ts";
import { Ledger } from "./ledger.ts";
import type { Random } from "./random.ts";
import { ROUTERS } from "./routes.ts";
import { Runs } from "./runs.ts";
import type { Scheduler } from "./scheduler.ts";
import { Traffic } from "./traffic.ts";
import {
  type Build,
  drawWish,
  type Leaning,
  ownerOf,
  PRODUCTION,
  refusedIn,
  releaseOf,
  STAGING,
  versionOf,
  type Wish,
} from "./wishes.ts";

const MAX_WORKERS = 3;
/** Submitted through the API. The others come from Git. */
export const THROUGH_API = ["shop", "cart"];
/** The applications of one seed. Most events meet the first, so that they meet each other. */
const CASTS = [["shop"], ["shop"], ["shop", "cart"], ["shop", "blog"], ["blog"], ["blog", "wiki"], ["blog", "shop"]];

export type Stage = Awaited<ReturnType<typeof setStage>>;

/** What a seed has beside the usual. Each costs time, so most seeds have few. */
export interface Theme extends Build {
  cast: string[];
  /** It goes on after an hour's quiet. */
  lingers?: boolean;
}

function drawTheme({ chance, pick }: Random): Theme {
  const serves = chance(0.3);
  return {
    cast: pick(CASTS),
    serves,
    router: serves ? pick([undefined, ...ROUTERS]) : undefined,
    confides: chance(0.15),
    stamped: chance(0.15),
    fallible: chance(0.25),
    lingers: chance(0.1),
  };
}

export async function setStage(scheduler: Scheduler, random: Random, given?: Theme) {
  const ledger = new Ledger((event) => scheduler.count(event));
  const theme = given ?? drawTheme(random);
  // Only the first application has what the theme adds.
  const { cast, lingers: _lingers, ...build } = theme;
  const wishOf = (object: KubeObject) => ledger.find(ownerOf(object), versionOf(object));
  const clusters = [STAGING, ...PRODUCTION].map((name) => {
    const traffic = new Traffic(ledger, scheduler);
    return new SimulatedCluster(name, scheduler, random, {
      changed(change, objects) {
        scheduler.note(`= ${change.name} in ${name} is now ${change.after ? versionOf(change.after) : "gone"}`);
        ledger.judge(change);
        traffic.judge(change, objects);
      },
      ready(object) {
        traffic.ready(object);
        if (name === STAGING)
          ledger.proven.add(releaseOf({ application: ownerOf(object), version: versionOf(object) }));
      },
      harmed: (violation) => ledger.violations.push(violation),
      refuses: (object) => name !== STAGING && !!wishOf(object) && refusedIn(wishOf(object)) === object.metadata.name,
      crashes: (deployment) => name !== STAGING && wishOf(deployment)?.flaw === "crashes",
    });
  });
  for (const cluster of clusters) await cluster.furnish({ istio: theme.router === "istio" });
  const repository = new SimulatedRepository<{ wish: Wish }>();
  const sealed = !!theme.confides;
  const installation = new Installation({ scheduler, random, ledger, clusters, repository, sealed });
  await installation.install({ source: cast.some((name) => !THROUGH_API.includes(name)) ? {} : undefined });
  const runs = new Runs(cast[0], ledger);
  if (theme.fallible || theme.stamped) runs.watch(installation);
  return {
    ...{ scheduler, random, ledger, theme, cast, clusters, repository, installation, runs },
    serving: theme.serves ? cast[0] : undefined,
    draw: (name: string, leaning?: Leaning) =>
      drawWish(
        random,
        { application: name, version: ledger.nextVersion(name), ...(name === cast[0] && build) },
        leaning,
      ),
    want(wish: Wish) {
      scheduler.note(`a user wants ${JSON.stringify(wish)}`);
      ledger.wishes.push(wish);
    },
  };
}

/** Goes on for some requests, or until nothing is running or due within `patienceMs`, or until `stop` holds. */
export async function run(
  { scheduler, installation, random }: Pick<Stage, "scheduler" | "installation" | "random">,
  requests: number,
  patienceMs: number,
  stop = () => false,
) {
  const until = scheduler.now + patienceMs;
  for (let left = requests; left > 0 && !stop(); left--) {
    if (scheduler.processes.size < MAX_WORKERS && (!scheduler.busy || random.chance(0.3))) installation.deliver();
    if (scheduler.busy) await scheduler.step();
    else if (installation.nextMessageAt <= until)
      await scheduler.pass(Math.max(installation.nextMessageAt - scheduler.now, random.pick([0, 4_000])));
    else return;
  }
}
