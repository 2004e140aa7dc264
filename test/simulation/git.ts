import { createHash } from "node:crypto";
import { type Checkout, RepositoryError } from "../../shared/gitops/repository.ts";
import type { Process, Scheduler } from "./scheduler.ts";

/** The files of a commit, by application. A broken one is its object, cut short. */
export type Files<Extra = unknown> = Readonly<Record<string, { object: object; broken?: boolean } & Extra>>;

/** One branch at a Git host, in memory. */
export class SimulatedRepository<Extra = unknown> {
  /** Oldest first. */
  readonly history: { commit: string; files: Files<Extra>; authors: string[] }[] = [];
  /** Skysail cannot reach it before this time. */
  partitionedUntil = 0;
  readonly name = "git";
  #made = 0;

  constructor() {
    this.commit({});
  }

  get head() {
    return this.history[this.history.length - 1];
  }

  commit(files: Files<Extra>, authors: string[] = []): void {
    this.history.push({
      commit: createHash("sha1")
        .update(String(++this.#made))
        .digest("hex"),
      files,
      authors,
    });
  }

  /** Stands in for the functions of the same names that speak Git's protocol. */
  connect(scheduler: Scheduler, process: Process) {
    const read = <T>(label: string, perform: () => T) =>
      scheduler.call(process, {
        label: `git ${label}`,
        perform,
        blocked: () => scheduler.now < this.partitionedUntil,
        failure: () => new RepositoryError("no answer"),
      });
    return {
      branchHead: () => read("head", () => this.head.commit),
      checkOut: () => read("fetch", () => this.#checkOut()),
    };
  }

  #checkOut(): Checkout {
    const files = Object.entries(this.head.files).map(([name, { object, broken }]) => ({
      path: `${name}.json`,
      bytes: Buffer.from(JSON.stringify(object).slice(0, broken ? -20 : undefined)),
    }));
    return { commit: this.head.commit, authors: this.head.authors, files, links: [] };
  }
}
