import type { Committers } from "./committers.ts";
import type { Senders } from "./senders.ts";
import { run, type Stage, THROUGH_API } from "./stage.ts";
import type { Users } from "./users.ts";

const EVENTS = 12;
const MESSAGE_FAULT_RATE = 0.2;
const SMOOTH = { sound: true, gated: false };

export interface People {
  users: Users;
  committers: Committers;
  senders: Senders;
  authorOf(name: string): Users | Committers;
}

/** Commands, pushes and meddling, through faults. */
export async function storm(stage: Stage, { users, committers, senders, authorOf }: People): Promise<void> {
  const { scheduler, random, installation, clusters, repository, cast, serving, theme } = stage;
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

  if (theme.stamped) await senders.install();
  // Most seeds start from something that is delivered, since there is then more to lose.
  for (const name of cast) authorOf(name).change(name, { sound: true });
  if (serving || theme.fallible || theme.stamped || random.chance(0.7)) await run(stage, 1_000, 60_000);

  scheduler.faultRate = random.pick([0.005, 0.02, 0.04]);
  installation.messageFaultRate = MESSAGE_FAULT_RATE;
  const doubts = () => (scheduler.met.get("cluster write unrecorded") ?? 0) + scheduler.kills;
  /** Events that are bound to come next. */
  let planned: typeof events = [];
  /** Many faults in the few requests that follow an event, while the engine has yet to record it. */
  async function squallAfter(event: string): Promise<void> {
    const [seen, { faultRate }] = [scheduler.met.get(event), scheduler];
    await run(stage, 150, 10_000, () => scheduler.met.get(event) !== seen);
    if (scheduler.met.get(event) === seen) return;
    scheduler.faultRate = 0.4;
    await run(stage, 4, 0);
    scheduler.faultRate = faultRate;
  }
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
    if (random.chance(0.5)) await squallAfter("traffic returned");
  }
  const changeToGated = (name: string) => authorOf(name).change(name, { gated: true });
  async function loseAnAnswer(name: string): Promise<void> {
    scheduler.trapped = true;
    authorOf(name).change(name, { gated: false });
    await run(stage, 200, 4_000, () => !scheduler.trapped);
    scheduler.trapped = false;
    changeToGated(name);
    planned = [random.pick([drift, drift, resync])];
  }
  function approveTooLate(name: string): void {
    changeToGated(name);
    planned = [() => void users.approve(20_000), () => changeToGated(name), () => scheduler.pass(20_000)];
  }
  async function replaceCredentials(name: string): Promise<void> {
    change(name);
    await run(stage, 10 + random.below(20), 0);
    users.rotate(random.pick(clusters.slice(0, 2)));
    await run(stage, 30, 0);
  }
  events.push(loseAnAnswer, approveTooLate, replaceCredentials);
  if (random.chance(0.25)) planned = [loseAnAnswer];
  if (serving) {
    events.push(rollOut);
    planned = [rollOut];
  }
  const [lead] = cast;
  /** A release fails, at times after one that users have thought better of. */
  async function failARelease(): Promise<void> {
    if (authorOf(lead) === users && random.chance(0.4)) {
      const { faultRate } = scheduler;
      scheduler.faultRate = installation.messageFaultRate = 0;
      for (const event of [() => users.change(lead, SMOOTH), () => users.rollBack(lead)]) {
        event();
        await run(stage, 400, 10_000);
      }
      scheduler.faultRate = faultRate;
      installation.messageFaultRate = MESSAGE_FAULT_RATE;
    }
    authorOf(lead).change(lead, { flawed: true, gated: false });
    const [known, failures] = [doubts(), scheduler.met.get("run failed")];
    await run(stage, 400, 15_000, () => doubts() > known || scheduler.met.get("run failed") !== failures);
  }
  async function setOffATrigger(): Promise<void> {
    const calls = random.chance(0.5);
    if (calls) void senders.call();
    else await senders.announce().then(resync);
    if (random.chance(0.5)) return;
    await squallAfter(calls ? "bumped by a webhook" : "image set by a watcher");
    planned = [() => random.pick([change, undo])(lead), ...planned];
  }
  const look = () => void users.look(lead);
  const extras = [theme.fallible && failARelease, theme.stamped && setOffATrigger, theme.confides && look];
  for (const event of extras.filter(Boolean)) {
    events.push(event, event, event);
    planned = random.chance(0.5) ? [event, ...planned] : [...planned, event];
  }
  for (let left = serving ? EVENTS / 3 : EVENTS; left > 0 || planned.length > 0; left--) {
    const scripted = planned.length > 0;
    await (planned.shift() ?? random.pick(events))(random.chance(0.7) ? cast[0] : random.pick(cast));
    // The engine is most at risk while it does not know what it has done, so that is when plans change.
    const known = doubts();
    const ambush = !scripted && planned.length === 0 && random.chance(0.5) ? () => doubts() > known : () => false;
    await run(stage, random.pick(scripted ? [60, 200] : [5, 25, 60, 200]), random.pick([0, 4_000]), ambush);
    if (ambush()) planned = [random.pick([change, change, undo]), random.pick([drift, resync])];
    else if (!scheduler.busy && random.chance(0.5)) {
      await scheduler.pass(random.pick([2_000, 140_000]));
      installation.sweep("wake");
    }
  }
  if (theme.fallible && random.chance(0.5)) await failARelease();
}

/** By now blobs that nothing names are deleted. A warm cache would hide the loss of one that is still needed. */
export async function anHourLater(stage: Stage, { users }: People): Promise<void> {
  const { scheduler, random, installation, clusters, cast } = stage;
  await scheduler.pass(3_700_000);
  scheduler.faultRate = 0.02;
  installation.sweep("wake");
  await run(stage, random.pick([10, 200, 200]), 0);
  if (random.chance(0.7)) installation.retireIdle();
  if (THROUGH_API.includes(cast[0]) && random.chance(0.5)) users.rollBack(cast[0]);
  for (const cluster of clusters) await cluster.meddle();
  await run(stage, 200, 0);
}
