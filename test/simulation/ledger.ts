import type { KubeObject } from "../../shared/model/object.ts";
import type { Change } from "./change.ts";
import type { SimulatedCluster } from "./cluster.ts";
import type { Tally } from "./reach.ts";
import { divertedTo, isTemporary } from "./routes.ts";
import { FOREIGN, ownerOf, releaseOf, STAGING, versionOf, type Wish, wantedIn } from "./wishes.ts";

/** What users have asked for, against which every write to a cluster is judged. It knows nothing of the engine. */
export class Ledger {
  /** Oldest first. One that is reverted to, or rolled back to, is here again. */
  readonly wishes: Wish[] = [];
  /** Releases whose gate someone has tried to open. */
  readonly approved = new Set<string>();
  /** Releases whose pods have been ready in staging. */
  readonly proven = new Set<string>();
  /** Applications that users have left in a state from which only a new spec is sure to lead on. */
  readonly spoilt = new Set<string>();
  readonly violations: string[] = [];
  /** For each object, and for each application, the index of the earliest wish that explains its writes so far. */
  readonly #reached = new Map<string, number>();
  /** What each wish has rightly been rolled back to by its policy. */
  readonly #fallbacks = new Map<Wish, Set<Wish>>();
  readonly count: Tally;

  constructor(count: Tally) {
    this.count = count;
  }

  latest(application: string): Wish | undefined {
    return this.wishes.findLast((wish) => wish.application === application);
  }

  find(application: string, version: number): Wish | undefined {
    return this.wishes.find((wish) => wish.application === application && wish.version === version);
  }

  allowFallback(failed: Wish, fallback: Wish): void {
    this.#fallbacks.set(failed, (this.#fallbacks.get(failed) ?? new Set()).add(fallback));
  }

  nextVersion(application: string): number {
    const versions = this.wishes.filter((wish) => wish.application === application).map(({ version }) => version);
    return Math.max(0, ...versions) + 1;
  }

  judge(change: Change): void {
    const harm = this.#harmOf(change);
    if (harm) this.violations.push(`${harm}: ${change.name} in ${change.cluster}`);
  }

  /** How the clusters differ from the wishes that are to be in force, one for each application. */
  differences(clusters: readonly SimulatedCluster[], last: readonly Wish[]): string[] {
    return clusters.flatMap(({ name: cluster, objects }) => {
      const wanted = new Map(last.flatMap((wish) => wantedIn(wish, cluster).map((name) => [name, wish.version])));
      const holds = (object: KubeObject | undefined, version: number) =>
        object && versionOf(object) === version && !divertedTo(object);
      return [
        ...[...objects.keys()]
          .filter((name) => name !== FOREIGN && !wanted.has(name))
          .map((name) => `an object is orphaned: ${name} in ${cluster}`),
        ...[...wanted]
          .filter(([name, version]) => !holds(objects.get(name), version))
          .map(([name, version]) => `the last spec is not reached: ${name} in ${cluster} is not ${version}`),
      ];
    });
  }

  #harmOf(change: Change): string | undefined {
    const { name, before, after } = change;
    if (name === FOREIGN) return "a foreign object was touched";
    if (before && after && ownerOf(before) !== ownerOf(after)) return "another application's object was taken";
    return after ? this.#judgeWrite(change, after) : this.#judgeDeletion(change, before);
  }

  #judgeWrite({ cluster, name }: Change, object: KubeObject): string | undefined {
    const [application, version] = [ownerOf(object), versionOf(object)];
    const key = `${application} ${cluster}/${name}`;
    const [index, wish] = this.#first(application, this.#reached.get(key), (wish) => wish.version === version);
    if (!wish) return `a superseded version was written (${version})`;
    if (!this.#isReleased(wish, cluster)) return `the gate of ${version} was passed`;
    if (cluster !== STAGING && wish.serves && !this.proven.has(releaseOf(wish)))
      return `${version} went on before it was healthy in staging`;
    if (isTemporary(name)) this.count(name.endsWith("canary") ? "canary written" : "green side written");
    else if (!wantedIn(wish, cluster).includes(name)) return `${version} was written where it is not wanted`;
    else this.#reach(application, key, index);
    return undefined;
  }

  #judgeDeletion({ cluster, name }: Change, object: KubeObject): string | undefined {
    if (isTemporary(name)) return undefined;
    const application = ownerOf(object);
    const drops = (wish: Wish) => !wantedIn(wish, cluster).includes(name);
    // A run prunes when it has succeeded, and so has no flaw and has passed all its gates.
    const prunes = (wish: Wish) => !wish.flaw && (!wish.gate || this.approved.has(releaseOf(wish))) && drops(wish);
    const [index, wish] = this.#first(application, this.#reached.get(application), prunes);
    if (!wish) return "an object that is still wanted was deleted";
    const moved = wantedIn(wish, cluster).length === 0;
    this.count(wish.deletion ? "deleted with its application" : moved ? "pruned from a former cluster" : "pruned");
    this.#reach(application, `${application} ${cluster}/${name}`, index);
    return undefined;
  }

  #isReleased(wish: Wish, cluster: string): boolean {
    const gated = wish.gate === "staging" || (wish.gate === "production" && cluster !== STAGING);
    return !gated || this.approved.has(releaseOf(wish));
  }

  /** The earliest wish from an index on that fits, or else has fallen back to one that does. */
  #first(application: string, from: number | undefined, fits: (wish: Wish) => boolean): [number, Wish?] {
    for (const [index, wish] of this.wishes.entries()) {
      if (index < (from ?? 0) || wish.application !== application) continue;
      const found = [wish, ...(this.#fallbacks.get(wish) ?? [])].find(fits);
      if (found) return [index, found];
    }
    return [-1];
  }

  #reach(application: string, key: string, index: number): void {
    const earlier = this.#reached.get(application);
    if (earlier !== undefined && index > earlier && !this.#isDelivered(earlier)) this.count("run superseded halfway");
    this.#reached.set(key, index).set(application, Math.max(index, earlier ?? 0));
  }

  #isDelivered(index: number): boolean {
    const wish = this.wishes[index];
    return wish.production.every((cluster) =>
      wantedIn(wish, cluster).every((name) => this.#reached.get(`${wish.application} ${cluster}/${name}`) === index),
    );
  }
}
