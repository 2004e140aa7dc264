import type { Process } from "../scheduler.ts";
import { type Mark, marksIn, type Piece } from "./content.ts";
import type { Person } from "./people.ts";

/** What a request to the API asks for. */
export interface Errand {
  by: Person;
  command: "submit" | "patch" | "restart" | "terminate" | "rollback" | "delete" | "approve";
}

/** Who wrote each piece of content, and who sent each request, as those people know it. */
export class Provenance {
  /** What each process of the API was last asked. A worker has no errand. */
  readonly errands = new Map<Process, Errand>();
  /** Who is behind each event of a webhook: whoever stored the trigger, and whoever sends to it. */
  senders: Person[] = [];
  /** The author of the commit that brought a mark. */
  readonly committers = new Map<Mark, Person>();
  /** For each mark, the sets of people who answer for it together: first its writers, then each who took it over. */
  readonly #backers = new Map<Mark, Person[][]>();
  readonly #counts = new Map<Piece, number>();

  /** They are numbered by piece, so that CUE's answers serve many seeds. */
  mark(piece: Piece, ...writers: Person[]): Mark {
    this.#counts.set(piece, (this.#counts.get(piece) ?? 0) + 1);
    const mark = this.latest(piece);
    this.#backers.set(mark, [writers]);
    return mark;
  }

  latest(piece: Piece): Mark {
    return `mark-${piece}-${this.#counts.get(piece)}`;
  }

  /** Whoever submits a whole object answers for all that is in it. */
  adopt(object: unknown, by: Person): void {
    for (const mark of marksIn(object)) this.#backers.get(mark).push([by]);
  }

  backersOf(mark: Mark): Person[][] {
    return this.#backers.get(mark);
  }

  /** Nobody, once someone else has submitted it too, since either may then have put it where it is. */
  writersOf(mark: Mark): Person[] {
    const [writers, ...later] = this.backersOf(mark);
    return later.flat().every((person) => writers.includes(person)) ? writers : [];
  }
}
