import type { Stage } from "./stage.ts";
import { deletionOf, type Leaning, specOf } from "./wishes.ts";

/** People who deliver through Git, and the host that tells Skysail of their pushes. */
export class Committers {
  readonly #stage: Stage;

  constructor(stage: Stage) {
    this.#stage = stage;
  }

  change(name: string, leaning?: Leaning): void {
    const { repository, scheduler, draw } = this.#stage;
    const { files } = repository.head;
    scheduler.count(files[name] ? "commit changes" : "commit adds");
    const wish = draw(name, leaning);
    this.#push(() => repository.commit({ ...files, [name]: { wish, object: specOf(wish) } }));
  }

  delete(name: string): void {
    const { repository, scheduler } = this.#stage;
    const { [name]: removed, ...rest } = repository.head.files;
    if (!removed) return;
    scheduler.count("commit removes");
    this.#push(() => repository.commit(rest));
  }

  breakFile(name: string): void {
    const { repository, scheduler } = this.#stage;
    const { files } = repository.head;
    if (!files[name]) return;
    scheduler.count("commit breaks a file");
    this.#push(() => repository.commit({ ...files, [name]: { ...files[name], broken: true } }));
  }

  /** Takes the last commit back, with a new commit or by force. */
  undo(): void {
    const { repository, scheduler, random } = this.#stage;
    const earlier = repository.history.at(-2);
    if (!earlier) return;
    const force = random.chance(0.6);
    scheduler.count(force ? "force-push" : "revert");
    this.#push(() => (force ? repository.history.pop() : repository.commit(earlier.files)));
  }

  #push(move: () => void): void {
    const { repository, scheduler, want } = this.#stage;
    const before = repository.head.files;
    move();
    const { commit, files } = repository.head;
    scheduler.note(
      `the branch is at ${commit.slice(0, 7)}${Object.values(files).some(({ broken }) => broken) ? ", broken" : ""}`,
    );
    for (const name of Object.keys({ ...before, ...files }))
      if (before[name]?.wish !== files[name]?.wish) want(files[name]?.wish ?? deletionOf(name));
    void this.#announce();
  }

  /** A Git host does not send a webhook again when it fails. */
  async #announce(): Promise<void> {
    const { installation, scheduler, random } = this.#stage;
    const fault = random.chance(installation.messageFaultRate * 1.5) && random.pick(["dropped", "doubled", "delayed"]);
    if (fault) scheduler.fault(`webhook ${fault}`);
    if (fault !== "dropped" && fault !== "delayed") void installation.webhook();
    if (fault !== "doubled" && fault !== "delayed") return;
    await scheduler.sleep(random.pick([0, 500, 30_000]));
    await installation.webhook();
  }
}
