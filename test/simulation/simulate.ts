import { vi } from "vitest";
import { HEADS } from "../../shared/delivery/head.ts";
import { SOURCES } from "../../shared/gitops/source.ts";
import { SimulatedCluster } from "./cluster.ts";
import { Committers } from "./committers.ts";
import { ambient } from "./determinism.ts";
import { SimulatedRepository } from "./git.ts";
import { Installation } from "./installation.ts";
import { Ledger } from "./ledger.ts";
import { type Random, seeded } from "./random.ts";
import { Scheduler } from "./scheduler.ts";
import { Users } from "./users.ts";
import { drawWish, isSound, ownerOf, PRODUCTION, releaseOf, STAGING, versionOf, type Wish } from "./wishes.ts";

const EVENTS = 12;
const MESSAGE_FAULT_RATE = 0.2;
const MAX_WORKERS = 3;
/** How many minutes without faults it may take to come to rest. */
const CALM_MINUTES = 40;
/** Submitted through the API. The others come from Git. */
const THROUGH_API = ["shop", "cart"];
/** The applications of one seed. Most events meet the first, so that they meet each other. */
const CASTS = [["shop"], ["shop"], ["shop", "cart"], ["shop", "blog"], ["blog"], ["blog", "wiki"], ["blog", "shop"]];

export type Stage = Awaited<ReturnType<typeof setStage>>;

/** Plays one seed: a storm of commands and faults, and then calm, in which all must come right. */
export async function simulate(seed: number) {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"], now: 0 });
  const realRandom = Math.random;
  const random = seeded(seed);
  const scheduler = new Scheduler(random);
  Math.random = () => 0.5;
  Object.assign(ambient, { ids: 0, sleep: (milliseconds: number) => scheduler.sleep(milliseconds) });
  try {
    const stage = await setStage(scheduler, random);
    const [users, committers] = [new Users(stage), new Committers(stage)];
    const authorOf = (name: string) => (THROUGH_API.includes(name) ? users : committers);
    const people = { users, committers, authorOf };
    await storm(stage, people);
    const outstanding = await calm(stage, people);
    const { violations } = stage.ledger;
    return { violations: violations.length > 0 ? violations : outstanding, trace: scheduler.trace, met: scheduler.met };
  } finally {
    Math.random = realRandom;
    vi.useRealTimers();
  }
}

interface People {
  users: Users;
  committers: Committers;
  authorOf(name: string): Users | Committers;
}

async function setStage(scheduler: Scheduler, random: Random) {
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
    draw: (name: string, sound: boolean) => drawWish(random, name, ledger.nextVersion(name), name === serving, sound),
    want(wish: Wish) {
      scheduler.note(`a user wants ${JSON.stringify(wish)}`);
      ledger.wishes.push(wish);
    },
  };
}

/** Goes on for some requests, or until nothing is running or due within `patienceMs`, or until `stop` holds. */
async function run(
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

async function storm(stage: Stage, { users, committers, authorOf }: People): Promise<void> {
  const { scheduler, random, installation, clusters, repository, cast, serving } = stage;
  function partition(): void {
    const cut = random.pick([...clusters, repository]);
    cut.partitionedUntil = scheduler.now + random.pick([300, 5_000, 120_000]);
    scheduler.fault("partitioned", cut.name);
  }
  const change = (name: string) => authorOf(name).change(name);
  const approve = () => void users.approve(random.pick([0, 0, 1_000, 30_000]));
  const undo = (name: string) => (authorOf(name) === users ? users.rollBack(name) : committers.undo());
  const resync = () => installation.sweep("resync");
  async function drift(): Promise<void> {
    for (const cluster of clusters) if (random.chance(0.6)) await cluster.meddle();
    if (random.chance(0.7)) resync();
  }
  const events: ((name: string) => unknown)[] = [
    ...[change, change, change, change, change, approve, approve, approve, undo, undo, drift, drift, resync, partition],
    (name) => authorOf(name).delete(name),
    (name) =>
      authorOf(name) === committers && random.chance(0.5)
        ? committers.breakFile(name)
        : users.operate(name, random.pick(["restart", "terminate"])),
  ];

  // Most seeds start from something that is delivered, since there is then more to lose.
  for (const name of cast) authorOf(name).change(name, { sound: true });
  if (serving || random.chance(0.7)) await run(stage, 1_000, 60_000);

  scheduler.faultRate = random.pick([0.005, 0.02, 0.04]);
  installation.messageFaultRate = MESSAGE_FAULT_RATE;
  const doubts = () => (scheduler.met.get("cluster write unrecorded") ?? 0) + scheduler.kills;
  /** Events that are bound to come next. */
  let planned: typeof events = [];
  // A rollout is far into a run, so it is given the time to begin, and is then cut into at any point.
  const rollouts = () => (scheduler.met.get("canary written") ?? 0) + (scheduler.met.get("green side written") ?? 0);
  async function rollOut(): Promise<void> {
    const begun = rollouts();
    const { faultRate } = scheduler;
    scheduler.faultRate = installation.messageFaultRate = 0;
    authorOf(serving).change(serving, { sound: true });
    installation.sweep("wake");
    await run(stage, 400, 140_000, () => rollouts() > begun);
    scheduler.faultRate = faultRate;
    installation.messageFaultRate = MESSAGE_FAULT_RATE;
    if (rollouts() === begun) return;
    const known = doubts();
    await run(stage, random.below(120), 10_000, () => doubts() > known);
    const terminate = (name: string) => users.operate(name, "terminate");
    await random.pick([change, terminate, undo, drift, resync])(serving);
  }
  if (serving) {
    events.push(rollOut);
    planned = [rollOut];
  }
  for (let left = serving ? EVENTS / 3 : EVENTS; left > 0 || planned.length > 0; left--) {
    const scripted = planned.length > 0;
    await (planned.shift() ?? random.pick(events))(random.chance(0.7) ? cast[0] : random.pick(cast));
    // The engine is most at risk while it does not know what it has done, so that is when plans change.
    const known = doubts();
    const ambush = !scripted && random.chance(0.5) ? () => doubts() > known : () => false;
    await run(stage, random.pick(scripted ? [60, 200] : [5, 25, 60, 200]), random.pick([0, 4_000]), ambush);
    if (ambush()) planned = [random.pick([change, change, undo]), random.pick([drift, resync])];
    else if (!scheduler.busy && random.chance(0.5)) {
      await scheduler.pass(random.pick([2_000, 140_000]));
      installation.sweep("wake");
    }
  }
}

/** Returns what has not come right. */
async function calm(stage: Stage, { users, authorOf }: People): Promise<string[]> {
  const { scheduler, installation, ledger, clusters, repository, cast } = stage;
  scheduler.note("calm");
  scheduler.faultRate = installation.messageFaultRate = 0;
  const needsNewSpec = (name: string) => {
    const wish = ledger.latest(name);
    return repository.head.files[name]?.broken || (!wish.deletion && (ledger.spoilt.has(name) || !isSound(wish)));
  };
  let outstanding: string[] = [];
  for (let minute = 0; minute < CALM_MINUTES && ledger.violations.length === 0; minute++) {
    for (const name of users.idle ? cast.filter(needsNewSpec) : []) {
      ledger.spoilt.delete(name);
      authorOf(name).change(name, { sound: true });
    }
    installation.sweep("wake");
    await run(stage, 10_000, 10_000);
    const { records } = installation.store;
    const heads = (await records.list(HEADS.Application)).map(({ value }) => value);
    const unfinished = heads.filter((head) => !head.closed || head.collection || head.lease || head.staged);
    const undeleted = heads.filter(({ name }) => ledger.latest(name).deletion);
    const unsynced = (await records.list(SOURCES)).filter(
      ({ value: { request, lease, last } }) => request || lease || last?.commit !== repository.head.commit,
    );
    outstanding = [
      ...(users.idle && !cast.some(needsNewSpec) ? [] : ["a user's request is never accepted"]),
      ...ledger.differences(clusters),
      ...[...undeleted, ...unfinished].map(({ name }) => `${name} does not come to rest`),
      ...unsynced.map(() => "the source does not come to rest"),
    ];
    if (outstanding.length === 0) break;
    if (unfinished.length > 0) void users.approve(0);
    if (unfinished.length === 0 || unsynced.length > 0 || minute % 5 === 4) installation.sweep("resync");
    await run(stage, 10_000, 10_000);
    await scheduler.pass(60_000);
  }
  while (scheduler.busy) await scheduler.step();
  return outstanding;
}
