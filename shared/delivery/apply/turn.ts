import pLimit from "p-limit";
import { sharingRuns } from "../../model/concurrency.ts";
import { jsonEqual, stringifyJson } from "../../model/json.ts";
import type { BlobId } from "../../model/packed.ts";
import type { Lease } from "../../store/lease.ts";
import {
  type ClusterAccessor,
  clustersToRead,
  clustersToWrite,
  type GuardedCluster,
  type WritableClusters,
} from "../access/guarded-cluster.ts";
import type { Intent } from "../access/rulebook.ts";
import type { WorkerServices } from "../access/services.ts";
import { actorOf, actorOfRevisions } from "../state/authors.ts";
import { hasTime, InterruptedError } from "../state/deadline.ts";
import type { Head } from "../state/head.ts";
import {
  type ComponentInstance,
  type Entry,
  entryKey,
  type Inventory,
  instanceKey,
  type SelectorDeploy,
} from "../state/inventory.ts";
import { HealthRules } from "./health-rules.ts";

/** About 20 objects. Up to here, saving the inventory is one write. */
const INLINE_INVENTORY_CHARACTERS = 12_000;
const PARALLEL_REQUESTS_PER_CLUSTER = 10;

/** One worker's turn at one head: the lease, the open inventory and the way to the clusters. */
export class Turn {
  readonly services: WorkerServices;
  readonly lease: Lease<Head>;
  readonly healthRules: HealthRules;
  readonly entries: Map<string, Entry>;
  readonly instances: Map<string, ComponentInstance>;
  deployments: SelectorDeploy[];
  appliers: Inventory["appliers"];
  readonly #deadline: number;
  readonly #limits = new Map<string, ReturnType<typeof pLimit>>();
  readonly #save = sharingRuns(() => this.#writeInventory());
  readonly #editsToSave: ((head: Head) => void)[] = [];
  /** The inventory as the head is known to have it. */
  #savedText: string | undefined;

  private constructor(services: WorkerServices, lease: Lease<Head>, deadline: number, inventory: Inventory) {
    this.services = services;
    this.lease = lease;
    this.healthRules = new HealthRules(services.store);
    this.#deadline = deadline;
    this.entries = new Map(inventory.entries.map((entry) => [entryKey(entry), entry]));
    this.instances = new Map(inventory.units.map((instance) => [instanceKey(instance), instance]));
    this.deployments = inventory.deployments;
    this.appliers = inventory.appliers;
    this.#savedText = stringifyJson(inventory);
  }

  static async open(services: WorkerServices, lease: Lease<Head>, deadline: number): Promise<Turn> {
    const { uid, inventory } = lease.record;
    // A limit that was set, or a cluster that was detached, before this turn began holds for all of it.
    const [opened] = await Promise.all([
      services.store.blobs.unpack(uid, inventory),
      services.fleet.roster({ fresh: true }),
    ]);
    return new Turn(services, lease, deadline, opened);
  }

  get head(): Head {
    return this.lease.record;
  }

  get inventory(): Inventory {
    const { deployments, appliers } = this;
    return { entries: [...this.entries.values()], units: [...this.instances.values()], deployments, appliers };
  }

  get hasTime(): boolean {
    return hasTime(this.services.now(), this.#deadline);
  }

  /** The clusters for reading, as those who caused the head's present work may. */
  get clusters(): ClusterAccessor {
    return clustersToRead(this.services, { namespace: this.head.namespace, by: actorOf(this.head) });
  }

  /**
   * The clusters for writing. The identity is fixed now, so work that a newer submission overtakes never gains that
   * submitter's rights. `revisions` is for writing what those rendered, outside their run.
   */
  clustersTo(intent: Intent, revisions?: readonly number[]): WritableClusters {
    const { head } = this;
    const { namespace, name, bypassUntil } = head;
    const by = revisions ? actorOfRevisions(head, revisions) : actorOf(head);
    const isProven = (number: number) => !head.revisions.some((entry) => entry.number === number && !entry.delivered);
    const repeats = intent.purpose === "restore" || (intent.purpose === "repair" && !!revisions?.every(isProven));
    return clustersToWrite(this.services, { ...intent, namespace, name, bypassUntil, by, repeats });
  }

  /** Runs work on a cluster. The limit is per cluster, so that a slow one holds up no other. */
  onCluster<T>(name: string, work: (cluster: GuardedCluster) => Promise<T>, clusters = this.clusters): Promise<T> {
    const limit = this.#limits.get(name) ?? pLimit(PARALLEL_REQUESTS_PER_CLUSTER);
    this.#limits.set(name, limit);
    return limit(() => work(clusters.open(name)));
  }

  /**
   * Called before a side effect. Throws InterruptedError unless there is time and `wanted` holds of the head as it is
   * now. A head that was `justWritten` is as current as a read would make it, since the write was conditional.
   */
  async checkpoint(wanted: (head: Head) => boolean, justWritten = false): Promise<void> {
    if (!justWritten) await this.lease.refresh();
    if (this.head.paused || !wanted(this.head) || !this.hasTime) throw new InterruptedError();
  }

  put<T>(value: T): Promise<BlobId<T>> {
    return this.services.store.blobs.put(this.head.uid, value);
  }

  get<T>(id: BlobId<T>): Promise<T> {
    return this.services.store.blobs.get(this.head.uid, id);
  }

  /**
   * Makes the inventory durable as it stands, and makes `edit` in the same write. Callers that arrive during a save
   * share the next one. Returns whether there was anything to write.
   */
  saveInventory(edit?: (head: Head) => void): Promise<boolean> {
    if (edit) this.#editsToSave.push(edit);
    return this.#save();
  }

  async #writeInventory(): Promise<boolean> {
    const edits = this.#editsToSave.splice(0);
    const text = stringifyJson(this.inventory);
    const packed =
      text === this.#savedText
        ? this.head.inventory
        : await this.services.store.blobs.packText<Inventory>(this.head.uid, text, INLINE_INVENTORY_CHARACTERS);
    const hasNews = edits.length > 0 || !jsonEqual(packed, this.head.inventory);
    if (hasNews) {
      // A write that throws may have been stored all the same.
      this.#savedText = undefined;
      await this.lease.commit((head) => {
        head.inventory = packed;
        for (const edit of edits) edit(head);
      });
    }
    this.#savedText = text;
    return hasNews;
  }
}
