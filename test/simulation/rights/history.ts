import type { Head } from "../../../shared/delivery/state/head.ts";
import { runPhase } from "../../../shared/workflow/run.ts";
import type { Tally } from "../reach.ts";
import { type Mark, pieceOf, STORED_PIECES } from "./content.ts";
import { type Person, SOURCE } from "./people.ts";
import type { Errand, Provenance } from "./provenance.ts";

export interface Revision {
  /** Of its spec, and of the stored objects that it froze. */
  marks: Mark[];
  /** Those whom its gate must turn away. */
  causes: Person[];
  /** Those of them who edited a stored object. */
  editors: Person[];
  delivered?: boolean;
}

export interface Run {
  revision: Revision;
  /** Who put the revision in force, and then each who has taken it over. Empty if nobody asked. */
  sponsors: Person[];
  /** Who ran it again. */
  restarters: Person[];
  /** Who rolled back to it. */
  restorer?: Person;
}

/** How the Application stood between two writes of its record. */
export interface Period {
  run: Run;
  succeeded: boolean;
  /** Who has asked for its deletion. */
  deleter?: Person;
  repairing: boolean;
  until: number;
}

/** One write of the record, with all that says who wrote what left out. */
export type Sighting = Pick<Head, "run" | "triggered"> & {
  repairing: boolean;
  /** Changes when a source has supplied the Application. */
  supplied?: string;
  /** Those in the revision in force. */
  marks: Mark[];
};

/** Works out who caused each revision and run from what people did. It never reads the engine's record of authors. */
export class History {
  readonly periods: Period[] = [];
  readonly #provenance: Provenance;
  readonly #count: Tally;
  readonly #revisions = new Map<number, Revision>();
  #last: Sighting | undefined;

  constructor(provenance: Provenance, count: Tally) {
    this.#provenance = provenance;
    this.#count = count;
  }

  /** Undefined while there is no Application. */
  get present(): Period | undefined {
    return this.#last && this.periods.at(-1);
  }

  /** `seen` is undefined when the record was deleted, and `errand` when a worker wrote it. */
  note(seen: Sighting | undefined, errand: Errand | undefined, now: number): void {
    const [before, earlier] = [this.#last, this.present];
    this.#last = seen;
    if (earlier) earlier.until = now;
    if (!seen) {
      this.#revisions.clear();
      return;
    }
    const supplied = !errand && seen.supplied !== undefined && seen.supplied !== before?.supplied;
    const asked: Errand | undefined = supplied ? { by: SOURCE, command: "submit" } : errand;
    let run = earlier?.run;
    if (seen.run.id !== before?.run.id) run = this.#begin(seen, before, run, asked);
    else if (asked?.command === "submit") {
      this.#count("taken over");
      run = { ...run, sponsors: run.sponsors.length > 0 ? [...run.sponsors, asked.by] : [], restorer: undefined };
    }
    const succeeded = runPhase(seen.run) === "succeeded";
    if (succeeded) run.revision.delivered = true;
    const deleter = asked?.command === "delete" ? asked.by : earlier?.deleter;
    this.periods.push({ run, succeeded, deleter, repairing: seen.repairing, until: Infinity });
  }

  #begin(seen: Sighting, before: Sighting | undefined, earlier: Run | undefined, asked: Errand | undefined): Run {
    const known = this.#revisions.get(seen.run.revision);
    if (known && asked?.command === "restart") return { ...earlier, restarters: [asked.by] };
    if (known) return { revision: known, sponsors: asked ? [asked.by] : [], restarters: [], restorer: asked?.by };

    const { senders, committers } = this.#provenance;
    const { marks } = seen;
    const brought = marks.filter((mark) => !earlier?.revision.marks.includes(mark));
    const triggered = `${seen.triggered}` !== `${before?.triggered}`;
    const bumped = triggered && !brought.some((mark) => pieceOf(mark) === "image");
    if (triggered) this.#count(bumped ? "bumped by a teammate's event" : "image set by a teammate's event");
    else if (!asked) this.#count("edit followed by re-sync");
    // What was stored before the Application is its submitter's choice.
    const edits = earlier ? brought.filter((mark) => STORED_PIECES.includes(pieceOf(mark) as never)) : [];
    // What has not been delivered is still part of what the next gate releases, unless a whole spec replaces it.
    const waiting = earlier?.revision.delivered ? undefined : earlier?.revision;
    const editors = [...edits.flatMap((mark) => this.#provenance.writersOf(mark)), ...(waiting?.editors ?? [])];
    const causes = [
      ...editors,
      ...(asked ? [asked.by] : []),
      ...(triggered ? senders : []),
      ...(asked?.by === SOURCE ? brought.flatMap((mark) => committers.get(mark) ?? []) : []),
      ...(asked?.command === "submit" ? [] : (waiting?.causes ?? [])),
    ];
    const revision = { marks, causes, editors };
    this.#revisions.set(seen.run.revision, revision);
    return { revision, sponsors: asked ? [asked.by] : [], restarters: triggered ? senders : [] };
  }
}
