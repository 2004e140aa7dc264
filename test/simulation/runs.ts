import { HEADS, type Head } from "../../shared/delivery/state/head.ts";
import { valueAt } from "../../shared/model/json.ts";
import { runPhase } from "../../shared/workflow/run.ts";
import type { Installation } from "./installation.ts";
import type { Ledger } from "./ledger.ts";
import { versionIn, type Wish } from "./wishes.ts";

interface Sighting {
  head: Head;
  wish: Wish;
  /** Of the component that a trigger changes. */
  image?: string;
}

/** Follows one application's record from write to write, and judges the runs that no user has asked for. */
export class Runs {
  /** The images that triggers have set, in order. */
  readonly images: string[] = [];
  /** How many revisions each trigger has made by a bump. */
  readonly bumps = { webhook: 0, schedule: 0 };
  /** How often it was deleted. A new one knows nothing of the events that the old one has had. */
  deletions = 0;
  readonly #application: string;
  readonly #ledger: Ledger;
  #last: Sighting | undefined;
  #lastSuccess: Sighting | undefined;
  #lastImage = 0;

  constructor(application: string, ledger: Ledger) {
    this.#application = application;
    this.#ledger = ledger;
  }

  /** The image that is to be in force. */
  get image(): string | undefined {
    return this.#last?.image;
  }

  watch({ table, store }: Installation): void {
    const id = `default/${this.#application}`;
    table.watchers.push(async ({ pk, sk }) => {
      if (sk.S !== id || !pk.S.startsWith("Application#")) return;
      const head = await store.records.get(HEADS.Application, id);
      const before = this.#last;
      if (!head) {
        this.#last = this.#lastSuccess = undefined;
        this.#lastImage = 0;
        if (before) this.deletions++;
        return;
      }
      if (head.submitted === before?.head.submitted) this.#last = { ...before, head };
      else {
        const { object } = await store.blobs.get(head.uid, head.submitted);
        const image = valueAt((object.spec as { components: object[] }).components.at(-1), ["properties", "image"]);
        this.#last = { head, wish: this.#ledger.find(head.name, versionIn(object)), image: image as string };
      }
      if (before) this.#judge(before, this.#last);
    });
  }

  /** What the clusters are to hold in the end, if this is the last wish. */
  outcomeOf(wish: Wish): Wish {
    return (wish.flaw && wish.autoRollback && this.#lastSuccess?.wish) || wish;
  }

  #judge(before: Sighting, after: Sighting): void {
    const { head } = after;
    const phase = runPhase(head.run);
    if (head.run.id === before.head.run.id) {
      if (phase === "failed" && runPhase(before.head.run) !== "failed") this.#ledger.count("run failed");
      if (phase === "succeeded" && head.closed) this.#lastSuccess = after;
    } else if (head.rolledBack) this.#judgeRollback(before, after);
    if (head.lastRevision > before.head.lastRevision) this.#judgeRevision(before, after);
  }

  #judgeRollback({ head, wish }: Sighting, restored: Sighting): void {
    const { violations, count } = this.#ledger;
    const { revision } = restored.head.run;
    const subject = `${head.name} ${wish.version}`;
    if (!wish.autoRollback) violations.push(`${subject} was rolled back with no policy for that`);
    if (runPhase(head.run) !== "failed" || head.restoring) violations.push(`${subject} was rolled back without cause`);
    if (revision !== this.#lastSuccess?.head.run.revision)
      violations.push(`${subject} was rolled back to ${restored.wish.version}, which is not the last that succeeded`);
    count("rolled back by policy");
    if (head.revisions.some(({ number, delivered }) => delivered && number > revision))
      count("rolled back past a newer success");
    this.#ledger.allowFallback(wish, restored.wish);
  }

  #judgeRevision(before: Sighting, { head, wish, image }: Sighting): void {
    const { violations, count } = this.#ledger;
    const bumper = /^trigger .*\/(webhook|schedule)$/.exec(head.outbox.at(-1)?.detail ?? "")?.[1];
    const setsImage = wish.stamped && image !== before.image && image !== "stamp:0";
    if ((bumper || setsImage) && wish !== before.wish) violations.push("a trigger changed more than it was to");
    if (bumper) {
      this.bumps[bumper]++;
      count(`bumped by a ${bumper}` as never);
    } else if (setsImage) {
      const number = Number(image.split(":")[1]);
      if (number <= this.#lastImage) violations.push(`an event was acted on twice, or out of order: ${image}`);
      this.#lastImage = number;
      this.images.push(image);
      count("image set by a watcher");
    }
  }
}
