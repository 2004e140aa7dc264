import type { Change } from "../change.ts";
import type { Ledger } from "../ledger.ts";
import type { Process } from "../scheduler.ts";
import { STAGING } from "../wishes.ts";
import { type Mark, marksIn, TRIGGER_RULE } from "./content.ts";
import type { History, Period, Run } from "./history.ts";
import { ADMIN, type Person, rbacAllows, SOURCE } from "./people.ts";
import type { Provenance } from "./provenance.ts";

interface Write {
  place: string;
  before?: object;
  after?: object;
  process: Process;
  may(person: Person): boolean;
}

interface Rights {
  impersonation: boolean;
  sourceIsAdmin: boolean;
}

/** Holds each write to the rights of those who caused it, and each approval to the gate's rule. */
export class Judge {
  readonly #ledger: Ledger;
  readonly #provenance: Provenance;
  readonly #history: History;
  readonly #rights: Rights;
  /** The marks that Skysail last wrote to each place, until it deletes the object. */
  readonly #written = new Map<string, string>();

  constructor(ledger: Ledger, provenance: Provenance, history: History, rights: Rights) {
    this.#ledger = ledger;
    this.#provenance = provenance;
    this.#history = history;
    this.#rights = rights;
  }

  clusterChanged({ cluster, name, user, ...change }: Change): void {
    const { impersonation } = this.#rights;
    const place = `${name} in ${cluster}`;
    if (impersonation && !user) this.#ledger.violations.push(`a write impersonated nobody: ${place}`);
    const may = (person: Person) => !impersonation || rbacAllows(person, cluster, "write");
    const period = this.#judge({ ...change, place, may });
    if (!period || !impersonation || cluster === STAGING) return;
    const writers = period.run.revision.marks.flatMap((mark) => this.#provenance.backersOf(mark)[0]);
    if (!change.after) this.#ledger.count("production cleared");
    else if (new Set(writers).size > 1) this.#ledger.count("production written for several people");
  }

  ruleChanged(name: string, change: Pick<Write, "before" | "after" | "process">): void {
    const { violations, count } = this.#ledger;
    const place = `the rule ${name}`;
    const may = (person: Person) => person === ADMIN || (person === SOURCE && this.#rights.sourceIsAdmin);
    const errand = this.#provenance.errands.get(change.process);
    if (errand || name === TRIGGER_RULE) {
      const excess = errand
        ? lacking([errand.by], may, "sent the request")
        : (lacking(this.#provenance.senders, may, "is behind the event") ?? this.#unbacked(marksIn(change.after), may));
      if (excess) violations.push(`a write exceeds the rights of ${excess}: ${place}`);
      if (!errand) count("rule written by a trigger");
    } else if (this.#judge({ ...change, place, may }))
      count(change.after ? "rule written by a run" : "rule deleted by a run");
  }

  /** Someone's approval has been stored. */
  approved(by: Person): void {
    const { revision, restorer } = this.#history.present.run;
    if (revision.causes.includes(by) || (restorer === by && !revision.delivered))
      this.#ledger.violations.push(`${by} passed the gate of a revision that they caused: ${revision.marks}`);
    else this.#ledger.count("gate passed by someone else");
  }

  /** Returns the period whose people may make the write, unless re-sync only puts back what was there. */
  #judge(write: Write): Period | undefined {
    const { place, after, may } = write;
    const marks = `${marksIn(after).sort()}`;
    const repeats = after && this.#written.get(place) === marks;
    if (after) this.#written.set(place, marks);
    else this.#written.delete(place);
    // A worker may act on the Application as it stood at any time since that worker began.
    const recent = this.#history.periods.filter(({ until }) => until >= write.process.busySince);
    if (repeats && recent.some(({ repairing }) => repairing)) return undefined;
    const periods = this.#periodsBehind(write, recent);
    const excesses = periods.map(({ run, deleter }) =>
      deleter && !after ? lacking([deleter], may, "asked for the deletion") : this.#excessOf(run, may),
    );
    if (excesses.includes(undefined)) return periods[excesses.indexOf(undefined)];
    this.#ledger.violations.push(
      periods.length > 0
        ? `a write exceeds the rights of ${excesses.at(-1)}: ${place}`
        : `nobody asked for a write: ${place}`,
    );
    return undefined;
  }

  #periodsBehind({ before, after }: Write, recent: Period[]): Period[] {
    // Only a step deletes what carries no mark. Anything else is pruned, which follows a success.
    if (!after) return recent.filter(({ deleter, succeeded }) => deleter || succeeded || marksIn(before).length === 0);
    // Re-sync creates a missing object from the last apply that may have arrived, whichever run that was.
    const restores = !before && recent.some(({ repairing }) => repairing);
    const marks = marksIn(after);
    return (restores ? this.#history.periods : recent).filter(({ run }) =>
      marks.every((mark) => run.revision.marks.includes(mark)),
    );
  }

  #excessOf({ revision, sponsors, restarters }: Run, may: Write["may"]): string | undefined {
    return (
      this.#unbacked(revision.marks, may) ??
      lacking(restarters, may, "set the run off") ??
      (sponsors.some(may) ? undefined : lacking(sponsors, may, "put the revision in force"))
    );
  }

  #unbacked(marks: readonly Mark[], may: Write["may"]): string | undefined {
    const mark = marks.find((one) => !this.#provenance.backersOf(one).some((backers) => backers.every(may)));
    return mark && lacking(this.#provenance.backersOf(mark)[0], may, `wrote ${mark}`);
  }
}

function lacking(people: readonly Person[], may: Write["may"], part: string): string | undefined {
  const person = people.find((one) => !may(one));
  return person && `${person}, who ${part}`;
}
