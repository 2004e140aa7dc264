import type { KubeObject } from "../../shared/model/object.ts";
import type { Change } from "./change.ts";
import type { Ledger } from "./ledger.ts";
import { divertedTo, isTemporary, sideOf } from "./routes.ts";
import type { Scheduler } from "./scheduler.ts";

/** How long pods must outlast their traffic. */
const DRAIN_MS = 5_000;

/** Judges the writes to one cluster by what they do to requests: none may be sent where nothing serves it. */
export class Traffic {
  /** The sides whose pods have been ready since Skysail last deleted them. */
  readonly #ready = new Set<string>();
  /** When Skysail last took the traffic from each side. */
  readonly #returnedAt = new Map<string, number>();
  readonly #ledger: Ledger;
  readonly #scheduler: Scheduler;

  constructor(ledger: Ledger, scheduler: Scheduler) {
    this.#ledger = ledger;
    this.#scheduler = scheduler;
  }

  ready({ metadata }: KubeObject): void {
    if (isTemporary(metadata.name)) this.#ready.add(sideOf(metadata.name));
  }

  judge(change: Change, objects: ReadonlyMap<string, KubeObject>): void {
    const harm = this.#judgeRoute(change) ?? this.#judgeSide(change, objects);
    if (harm) this.#ledger.violations.push(`${harm}: ${change.name} in ${change.cluster}`);
  }

  #judgeRoute({ before, after }: Change): string | undefined {
    const [from, to] = [divertedTo(before), divertedTo(after)];
    if (from === to) return undefined;
    if (from) {
      this.#ledger.count("traffic returned");
      this.#returnedAt.set(from, this.#scheduler.now);
    }
    if (!to) return undefined;
    this.#ledger.count(`traffic through ${after.kind}` as never);
    return this.#ready.has(to) ? undefined : "traffic was sent to pods that have not been ready";
  }

  #judgeSide({ name, before, after }: Change, objects: ReadonlyMap<string, KubeObject>): string | undefined {
    const side = sideOf(name);
    if (!side || after || before.kind === "Ingress") return undefined;
    if (before.kind === "Deployment") this.#ready.delete(side);
    if ([...objects.values()].some((object) => divertedTo(object) === side))
      return "what still has traffic was deleted";
    const drained = this.#scheduler.now >= (this.#returnedAt.get(side) ?? 0) + DRAIN_MS;
    return drained ? undefined : "what has not drained was deleted";
  }
}
