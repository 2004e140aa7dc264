import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { type ClusterConnection, connectCluster } from "../../cluster/connect.ts";
import { parseDuration } from "../../model/duration.ts";
import { canonicalJson } from "../../model/json.ts";
import { unknownCluster } from "../../render/placement.ts";
import type { CoreServices } from "../state/services.ts";
import { CLUSTERS, type ClusterRecord } from "./clusters.ts";
import { NAMESPACE_LIMITS, type NamespaceLimit } from "./limits.ts";

/** How long a warm worker goes on with the clusters and limits that it last read. */
const ROSTER_MAX_AGE_MS = 5_000;
const FIRST_PROBE_DELAY_MS = 1_000;
const MAX_PROBE_DELAY_MS = 60_000;

export interface Roster {
  clusters: ClusterRecord[];
  limits: ReadonlyMap<string, NamespaceLimit>;
}

interface Link {
  access: string;
  connection: ClusterConnection;
  /** Set by a request that got no answer, and cleared by a probe that gets one. */
  outage?: { error: ClusterError; probes: number; probeAt: number; probing?: Promise<void> };
}

/** This process's connections to the joined clusters. */
export class Fleet {
  readonly #services: Pick<CoreServices, "store" | "vault" | "now" | "settings">;
  readonly #connect: typeof connectCluster;
  readonly #links = new Map<string, Link>();
  readonly #secretReads = new Map<string, Promise<string>>();
  #roster: { readAt: number; value: Promise<Roster> } | undefined;

  constructor(services: Pick<CoreServices, "store" | "vault" | "now" | "settings">, connect = connectCluster) {
    this.#services = services;
    this.#connect = connect;
  }

  roster({ fresh = false } = {}): Promise<Roster> {
    const now = this.#services.now();
    if (fresh || !this.#roster || now - this.#roster.readAt >= ROSTER_MAX_AGE_MS) {
      const value = this.#readRoster();
      this.#roster = { readAt: now, value };
      value.catch(() => {
        this.#roster = undefined;
      });
    }
    return this.#roster.value;
  }

  /** Lends the raw client. It is static so that calling it takes an import, which the linter allows in this folder only. */
  static use<T>(fleet: Fleet, name: string, request: (connection: ClusterConnection) => Promise<T>): Promise<T> {
    return fleet.#use(name, request);
  }

  /** Runs one request. While a cluster is down this fails at once, so that it ties up no worker. */
  async #use<T>(name: string, request: (connection: ClusterConnection) => Promise<T>): Promise<T> {
    const link = await this.#link(name);
    if (link.outage) await this.#probeAfterOutage(link, link.outage);
    try {
      return await request(link.connection);
    } catch (error) {
      // One failing webhook looks the same as a dead cluster, so the next request is preceded by a probe.
      if (error instanceof ClusterError && error.failure === "unreachable")
        link.outage ??= { error, probes: 0, probeAt: 0 };
      throw error;
    }
  }

  /** Asks a cluster for its version, with its present credentials and whatever is known of an outage. */
  async probe(name: string): ReturnType<Cluster["version"]> {
    await this.roster({ fresh: true });
    const link = await this.#link(name);
    const version = await link.connection.version();
    // The version is public, so only discovery shows that the credentials are accepted.
    await link.connection.servedVersion("apps", "Deployment");
    link.outage = undefined;
    return version;
  }

  close(): void {
    for (const { connection } of this.#links.values()) connection.close();
  }

  async #readRoster(): Promise<Roster> {
    const { records } = this.#services.store;
    const [clusters, limits] = await Promise.all([records.all(CLUSTERS), records.all(NAMESPACE_LIMITS)]);
    return {
      clusters: clusters.map(({ value }) => value),
      limits: new Map(limits.map(({ id, value }) => [id, value])),
    };
  }

  async #link(name: string): Promise<Link> {
    let { clusters } = await this.roster();
    if (!clusters.some((cluster) => cluster.name === name)) ({ clusters } = await this.roster({ fresh: true }));
    const record = clusters.find((cluster) => cluster.name === name);
    if (!record)
      throw unknownCluster(
        name,
        clusters.map((cluster) => cluster.name),
      );
    const current = () =>
      this.#links.get(name)?.access === canonicalJson(record.access) ? this.#links.get(name) : undefined;
    const known = current();
    if (known) return known;
    const { now, settings } = this.#services;
    const access =
      record.access.type === "secret"
        ? { type: "kubeconfig" as const, kubeconfig: await this.#readSecret(record.access.secret) }
        : record.access;
    const timeoutMs = parseDuration(settings.clusterTimeout);
    const link = current() ?? {
      access: canonicalJson(record.access),
      connection: this.#connect(name, access, { now, timeoutMs }),
    };
    this.#links.set(name, link);
    return link;
  }

  /** A new worker's first requests all arrive at once. They can share a read, since new credentials get a new name. */
  #readSecret(secret: string): Promise<string> {
    const read =
      this.#secretReads.get(secret) ??
      this.#services.vault.read(secret).finally(() => this.#secretReads.delete(secret));
    this.#secretReads.set(secret, read);
    return read;
  }

  async #probeAfterOutage(link: Link, outage: NonNullable<Link["outage"]>): Promise<void> {
    const { now } = this.#services;
    if (now() < outage.probeAt) throw outage.error;
    outage.probing ??= link.connection.version().then(
      () => {
        link.outage = undefined;
      },
      (error) => {
        outage.probeAt = now() + Math.min(FIRST_PROBE_DELAY_MS * 2 ** outage.probes++, MAX_PROBE_DELAY_MS);
        outage.probing = undefined;
        outage.error = error;
        throw error;
      },
    );
    await outage.probing;
  }
}
