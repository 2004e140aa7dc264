import { HEADS } from "../../../shared/delivery/state/head.ts";
import { TRIGGER_SERVICES } from "../../../shared/delivery/state/trigger-record.ts";
import { REMOVER } from "../../security/people.ts";
import type { Random } from "../random.ts";
import type { Scheduler } from "../scheduler.ts";
import { run } from "../stage.ts";
import { PRODUCTION } from "../wishes.ts";
import { APP, actionOf, COMPONENT, marksIn, ruleOf, STORED, STORED_PIECES, TRIGGERS } from "./content.ts";
import { ADMIN, APPROVER, DEVELOPER, INTERN, type Person, WRITERS } from "./people.ts";
import { Team } from "./team.ts";
import { setWorkplace, type TeamTheme, type Workplace } from "./workplace.ts";

const COMMANDS = 7;
const CALM_MINUTES = 20;

/** Plays a seed in which people of unequal rights share an Application. Returns what went wrong. */
export async function playTeam(scheduler: Scheduler, random: Random, theme: Partial<TeamTheme>): Promise<string[]> {
  const workplace = await setWorkplace(scheduler, random, theme);
  const team = new Team(workplace);
  await begin(workplace, team);
  if (workplace.theme.cutOff) await cutOff(workplace, team);
  await storm(workplace, team);
  const { violations } = workplace.ledger;
  const outstanding = violations.length > 0 ? [] : await calm(workplace, team);
  return violations.length > 0 ? violations : outstanding;
}

async function finish(workplace: Workplace, request?: Promise<unknown>): Promise<void> {
  await Promise.all([request, run(workplace, 1_000, 5_000)]);
}

/** Most is the admin's at first, so that there are rights to borrow. */
async function begin(workplace: Workplace, team: Team): Promise<void> {
  const { random, theme, provenance } = workplace;
  const someone = () => random.pick([ADMIN, ADMIN, ADMIN, DEVELOPER, INTERN]);
  const stored = STORED_PIECES.map((piece) => STORED[piece].write(provenance.mark(piece, ADMIN), random.chance(0.3)));
  await finish(workplace, team.submit(ADMIN, [COMPONENT, REMOVER, ruleOf("platform"), ...stored]));
  if (theme.triggers) {
    // One of the three at most has fewer rights, so that it shows if that one is forgotten.
    const odd = random.below(4);
    const [author, owner, sender] = [0, 1, 2].map((part) =>
      part === odd ? random.pick([DEVELOPER, INTERN, INTERN]) : ADMIN,
    );
    provenance.senders = [owner, sender];
    await finish(workplace, team.submit(author, [actionOf(provenance.mark("action", author))]));
    await finish(workplace, team.submit(owner, [TRIGGERS]));
    await finish(workplace, team.readSecrets(sender));
    await finish(workplace, team.call("rule"));
  }
  await finish(workplace, theme.source === "none" ? team.writeSpec(someone()) : team.commitSpec(someone()));
  if (random.chance(0.6)) await finish(workplace, team.approve(APPROVER));
}

/** Leaves an apply that may or may not have arrived, whose run is then replaced, for re-sync to come upon. */
async function cutOff(workplace: Workplace, team: Team): Promise<void> {
  const { scheduler, random, installation, clusters, ledger } = workplace;
  const [, east] = clusters;
  const draft = { clusters: [east.name] };
  await finish(workplace, team.writeSpec(ADMIN, draft));
  await finish(workplace, team.approve(APPROVER));
  await finish(workplace, team.writeSpec(random.pick([INTERN, INTERN, DEVELOPER]), draft));
  void team.approve(APPROVER);
  const hasRead = () => scheduler.trace.at(-1).includes(`GET ${east.name} /api/v1/namespaces/`);
  await run(workplace, 1_000, 5_000, hasRead);
  if (!hasRead()) return;
  ledger.count("run cut off before production");
  east.partitionedUntil = Infinity;
  await run(workplace, 1_000, 0);
  await finish(workplace, team.writeSpec(ADMIN, draft));
  if (random.chance(0.7)) await finish(workplace, team.terminate(ADMIN));
  east.partitionedUntil = 0;
  await scheduler.pass(60_000);
  await east.meddle();
  installation.sweep("resync");
  await finish(workplace);
}

async function storm(workplace: Workplace, team: Team): Promise<void> {
  const { scheduler, random, installation, clusters, repository, history, theme } = workplace;
  const resync = () => installation.sweep("resync");
  const anyPiece = () => random.pick(["spec", "spec", ...STORED_PIECES] as const);
  const all: Record<string, (by: Person) => unknown> = {
    submit: (by) => (theme.source !== "none" && random.chance(0.7) ? team.commitSpec(by) : team.writeSpec(by)),
    edit: (by) => team.writeStored(by, random.pick(STORED_PIECES)).then(() => random.chance(0.8) && resync()),
    patch: (by) => (random.chance(0.6) ? team.patchSpec(by) : team.label(by, anyPiece()).then(resync)),
    takeOver: (by) => team.takeOver(by, anyPiece()).then(resync),
    // With nothing to mend, a restart would write nothing.
    restart: (by) => clusters[1].meddle().then(() => team.restart(by)),
    terminate: (by) => team.terminate(by),
    rollback: (by) => team.rollBack(by),
    delete: (by) => team.delete(by),
    rule: (by) => team.writeRule(by),
    trigger: () => team.call(random.pick(["image", "bump", "rule"] as const)),
  };
  const often = ["submit", "edit", "edit", "patch", "takeOver", "restart", "rollback"];
  const names = theme.commands ?? [
    ...often,
    ...often,
    "delete",
    "terminate",
    "rule",
    ...Array(theme.triggers ? 8 : 0).fill("trigger"),
  ];
  const goOn = () => run(workplace, random.pick([10, 60, 300, 300]), random.pick([0, 4_000, 4_000]));

  scheduler.faultRate = random.pick([0.002, 0.01, 0.03]);
  installation.messageFaultRate = 0.1;
  for (let left = COMMANDS; left > 0; left--) {
    const by = random.pick(WRITERS);
    // Little else can be done to an Application that is gone, or whose deletion is stuck.
    if (history.present?.deleter) void team.delete(ADMIN, { abandon: true });
    else void all[history.present ? random.pick(names) : "submit"](by);
    await goOn();
    if (random.chance(0.2)) {
      await random.pick(clusters).meddle();
      resync();
    }
    if (random.chance(0.05)) {
      const cut = random.pick([...clusters, repository]);
      cut.partitionedUntil = scheduler.now + random.pick([300, 5_000, 120_000]);
      scheduler.fault("partitioned", cut.name);
    }
    if (!scheduler.busy && random.chance(0.3)) {
      await scheduler.pass(140_000);
      installation.sweep("wake");
      await goOn();
    }
    // Those who caused a revision try first.
    for (const approver of [random.pick([by, by, ...WRITERS]), APPROVER]) {
      if (random.chance(0.25)) continue;
      void team.approve(approver);
      await goOn();
    }
  }
}

/** Nobody's part holds an Application back for good: once the admin has written all of it anew, it is delivered. */
async function calm(workplace: Workplace, team: Team): Promise<string[]> {
  const { scheduler, installation, clusters, history, ledger, provenance, theme } = workplace;
  const { records } = installation.store;
  scheduler.note("calm");
  scheduler.faultRate = installation.messageFaultRate = 0;
  await run(workplace, 1_000, 0);
  installation.retireIdle();
  let wanted: string | undefined;
  for (let minute = 0; minute < CALM_MINUTES && ledger.violations.length === 0; minute++) {
    installation.sweep("wake");
    if (minute > 0 || theme.source !== "none") installation.sweep("resync");
    await finish(workplace);
    const triggers = (await records.get(TRIGGER_SERVICES, "default/hooks"))?.triggers ?? [];
    if (history.present?.deleter) await finish(workplace, team.delete(ADMIN, { abandon: true }));
    else if (!wanted && triggers.every(({ pending }) => pending.length === 0)) {
      const stored = STORED_PIECES.map((piece) => STORED[piece].write(provenance.mark(piece, ADMIN)));
      await finish(workplace, team.submit(ADMIN, stored));
      const draft = { clusters: PRODUCTION };
      await finish(workplace, theme.source === "none" ? team.writeSpec(ADMIN, draft) : team.commitSpec(ADMIN, draft));
      wanted = `${(["policy", "spec", "trait"] as const).map((piece) => provenance.latest(piece))}`;
    }
    await finish(workplace, team.approve(APPROVER));
    const head = await records.get(HEADS.Application, `default/${APP}`);
    if (head?.closed && clusters.every(({ objects }) => `${marksIn(objects.get(APP)).sort()}` === wanted)) return [];
    await scheduler.pass(60_000);
  }
  return ["the admin's last spec is not reached"];
}
