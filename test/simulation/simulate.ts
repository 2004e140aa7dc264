import { vi } from "vitest";
import { HEADS } from "../../shared/delivery/state/head.ts";
import { SOURCES } from "../../shared/gitops/source.ts";
import { Committers } from "./committers.ts";
import { ambient } from "./determinism.ts";
import { type Random, seeded } from "./random.ts";
import { playTeam } from "./rights/play.ts";
import type { TeamTheme } from "./rights/workplace.ts";
import { Scheduler } from "./scheduler.ts";
import { Senders } from "./senders.ts";
import { run, type Stage, setStage, THROUGH_API, type Theme } from "./stage.ts";
import { anHourLater, type People, storm } from "./storm.ts";
import { Users } from "./users.ts";
import { isSound } from "./wishes.ts";

/** How many minutes without faults it may take to come to rest. */
const CALM_MINUTES = 40;
/** One seed in so many has several people of unequal rights. */
const TEAM_EVERY = 5;

/** Plays one seed: a storm of commands and faults, and then calm, in which all must come right. */
export async function simulate(seed: number, theme?: Theme | { team: Partial<TeamTheme> }) {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"], now: 0 });
  const realRandom = Math.random;
  const random = seeded(seed);
  const scheduler = new Scheduler(random);
  Math.random = () => 0.5;
  Object.assign(ambient, { ids: 0, sleep: (milliseconds: number) => scheduler.sleep(milliseconds) });
  try {
    const given = theme ?? (seed % TEAM_EVERY === 0 ? { team: {} } : undefined);
    const violations = await (given && "team" in given
      ? playTeam(scheduler, random, given.team)
      : play(scheduler, random, given));
    return { violations, trace: scheduler.trace, met: scheduler.met };
  } catch (error) {
    return { violations: [`the seed broke off: ${error}`], trace: scheduler.trace, met: scheduler.met };
  } finally {
    Math.random = realRandom;
    vi.useRealTimers();
  }
}

async function play(scheduler: Scheduler, random: Random, theme?: Theme): Promise<string[]> {
  const stage = await setStage(scheduler, random, theme);
  const [users, committers] = [new Users(stage), new Committers(stage)];
  const authorOf = (name: string) => (THROUGH_API.includes(name) ? users : committers);
  const people = { users, committers, senders: new Senders(stage), authorOf };
  await storm(stage, people);
  let outstanding = await calm(stage, people);
  if (stage.theme.lingers && outstanding.length === 0) {
    await anHourLater(stage, people);
    outstanding = await calm(stage, people);
  }
  const { violations } = stage.ledger;
  return violations.length > 0 ? violations : outstanding;
}

/** Returns what has not come right. */
async function calm(stage: Stage, { users, senders, authorOf }: People): Promise<string[]> {
  const { scheduler, installation, ledger, clusters, repository, cast, runs, theme } = stage;
  scheduler.note("calm");
  scheduler.faultRate = installation.messageFaultRate = 0;
  const due = (name: string) => runs.outcomeOf(ledger.latest(name));
  const needsNewSpec = (name: string) => {
    const wish = due(name);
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
      ...ledger.differences(clusters, cast.map(due)),
      ...(await senders.outstanding()),
      ...[...undeleted, ...unfinished].map(({ name }) => `${name} does not come to rest`),
      ...unsynced.map(() => "the source does not come to rest"),
    ];
    if (outstanding.length === 0) break;
    if (unfinished.length > 0) void users.approve(0);
    if (unfinished.length === 0 || unsynced.length > 0 || minute % 5 === 4) installation.sweep("resync");
    await run(stage, 10_000, 10_000);
    await scheduler.pass(60_000);
  }
  if (theme.confides) void users.look(cast[0]);
  while (scheduler.busy) await scheduler.step();
  return outstanding;
}
