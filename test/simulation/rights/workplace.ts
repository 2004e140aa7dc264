import { HEADS } from "../../../shared/delivery/state/head.ts";
import { objectsOf } from "../../../shared/delivery/state/stored-objects.ts";
import { jsonEqual } from "../../../shared/model/json.ts";
import { SimulatedCluster } from "../cluster.ts";
import { SimulatedRepository } from "../git.ts";
import { Installation } from "../installation.ts";
import { Ledger } from "../ledger.ts";
import type { Random } from "../random.ts";
import type { Scheduler } from "../scheduler.ts";
import { PRODUCTION, STAGING } from "../wishes.ts";
import { APP, marksIn } from "./content.ts";
import { History } from "./history.ts";
import { Judge } from "./judge.ts";
import { PRINCIPALS, rbacAllows } from "./people.ts";
import { Provenance } from "./provenance.ts";

/** What a seed with several people has. */
export interface TeamTheme {
  impersonation: boolean;
  /** The role of the Git source that supplies the Application, if one does. */
  source: "none" | "admin" | "developer";
  triggers: boolean;
  /** It begins with a run that loses its way to production just as it is about to write there. */
  cutOff: boolean;
  /** The commands that are drawn from, if not all. */
  commands?: string[];
}

export type Workplace = Awaited<ReturnType<typeof setWorkplace>>;

/** An installation that several people share, with a judge at each way out. */
export async function setWorkplace(scheduler: Scheduler, random: Random, given: Partial<TeamTheme>) {
  const theme: TeamTheme = {
    impersonation: random.chance(0.75),
    source: random.pick(["none", "none", "none", "admin", "admin", "developer"] as const),
    triggers: random.chance(0.4),
    cutOff: random.chance(0.25),
    ...given,
  };
  const { impersonation, source } = theme;
  const ledger = new Ledger((event) => scheduler.count(event));
  const provenance = new Provenance();
  const history = new History(provenance, ledger.count);
  const judge = new Judge(ledger, provenance, history, { impersonation, sourceIsAdmin: source === "admin" });
  const clusters = [STAGING, ...PRODUCTION].map(
    (name) =>
      new SimulatedCluster(name, scheduler, random, {
        changed(change) {
          scheduler.note(`= ${change.name} in ${name} is now ${change.after ? marksIn(change.after) : "gone"}`);
          judge.clusterChanged(change);
        },
        harmed: (violation) => ledger.violations.push(violation),
        forbids: (user, access) => !rbacAllows(user, name, access),
      }),
  );
  for (const cluster of clusters) await cluster.furnish({ istio: false });
  const repository = new SimulatedRepository();
  // A refusal by RBAC is tried again, and the tenth time shows no more than the first.
  const options = { retryLimit: 1, revisionLimit: random.pick([0, 10]), impersonation: impersonation ? {} : undefined };
  const installation = new Installation({ scheduler, random, ledger, clusters, repository, sealed: false, options });
  const sources = { none: undefined, admin: {}, developer: { namespaces: ["default"] } };
  await installation.install({ source: sources[source], people: PRINCIPALS });
  const workplace = {
    scheduler,
    random,
    theme,
    ledger,
    provenance,
    history,
    judge,
    clusters,
    repository,
    installation,
  };
  watchApplication(workplace);
  watchRules(workplace);
  return workplace;
}

function watchApplication({ installation, scheduler, ledger, provenance, history, judge }: Workplace): void {
  const { table, store } = installation;
  table.watchers.push(async ({ pk, sk }, _item, process) => {
    if (!pk.S.startsWith("Application#")) return;
    const head = await store.records.get(HEADS.Application, sk.S);
    const errand = provenance.errands.get(process);
    if (!head) return history.note(undefined, errand, scheduler.now);
    const { run, triggered, source, resyncAt, revisions } = head;
    const marks = marksIn(
      await store.blobs.get(head.uid, revisions.find(({ number }) => number === run.revision).blob),
    );
    const earlier = history.present?.run;
    history.note(
      { run, triggered, marks, repairing: resyncAt !== undefined, supplied: source?.content },
      errand,
      scheduler.now,
    );
    if (history.present.run !== earlier) scheduler.note(`= ${APP} runs ${JSON.stringify(history.present.run)}`);
    if (errand?.command === "approve") judge.approved(errand.by);
    const refusal = /and this needs admin/;
    if (!head.closed && run.endedAt !== undefined && refusal.test(JSON.stringify(run)))
      ledger.count("rule refused to a run");
  });
}

function watchRules({ installation: { table, store }, scheduler, judge }: Workplace): void {
  const rules = new Map<string, object | undefined>();
  table.watchers.push(async ({ pk, sk }, _item, process) => {
    if (!pk.S.startsWith("Guardrail#")) return;
    const [before, after] = [rules.get(sk.S), (await store.records.get(objectsOf("Guardrail"), sk.S))?.object];
    if (jsonEqual(before, after)) return;
    rules.set(sk.S, after);
    scheduler.note(`= the rule ${sk.S} is now ${after ? marksIn(after) : "gone"}`);
    judge.ruleChanged(sk.S.split("/")[1], { before, after, process });
  });
}
