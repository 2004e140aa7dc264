import pLimit from "p-limit";
import * as z from "zod";
import { groupOf } from "../model/object.ts";
import type { KindInfo } from "./cluster.ts";
import { apiVersionPath, isApiVersion } from "./paths.ts";
import { bodyOf } from "./reply.ts";
import type { Transport } from "./transport.ts";

const PARALLEL_REQUESTS = 8;
const CACHE_MS = 10 * 60_000;

const resourceListSchema = z.object({
  kind: z.literal("APIResourceList"),
  resources: z.array(z.object({ name: z.string(), kind: z.string(), namespaced: z.boolean() })).nullable(),
});
const coreVersionsSchema = z.object({ kind: z.literal("APIVersions"), versions: z.array(z.string()) });
const groupVersionSchema = z.object({ groupVersion: z.string() });
const groupListSchema = z.object({
  kind: z.literal("APIGroupList"),
  groups: z.array(
    z.object({
      name: z.string(),
      versions: z.array(groupVersionSchema),
      preferredVersion: groupVersionSchema.optional(),
    }),
  ),
});

type Kinds = ReadonlyMap<string, KindInfo>;

/** Which kinds a cluster serves. Only "it is served" is ever answered from the cache. */
export class Discovery {
  readonly #transport: Transport;
  readonly #now: () => number;
  readonly #cache = new Map<string, { kinds: Promise<Kinds>; expiresAt: number }>();

  constructor(transport: Transport, now: () => number) {
    this.#transport = transport;
    this.#now = now;
  }

  async find(apiVersion: string, kind: string): Promise<KindInfo | undefined> {
    const cached = this.#cache.get(apiVersion);
    const known = cached && this.#now() < cached.expiresAt ? (await cached.kinds).get(kind) : undefined;
    return known ?? this.findAfresh(apiVersion, kind);
  }

  async findAfresh(apiVersion: string, kind: string): Promise<KindInfo | undefined> {
    if (!isApiVersion(apiVersion)) return undefined;
    const entry = { kinds: this.#fetchKinds(apiVersion), expiresAt: this.#now() + CACHE_MS };
    this.#cache.set(apiVersion, entry);
    try {
      return (await entry.kinds).get(kind);
    } catch (error) {
      if (this.#cache.get(apiVersion) === entry) this.#cache.delete(apiVersion);
      throw error;
    }
  }

  /** The `apiVersion` that serves a kind, trying the group's preferred version first. */
  async servedVersion(group: string, kind: string): Promise<string | undefined> {
    for (const apiVersion of await this.#fetchVersions(group)) {
      if (await this.findAfresh(apiVersion, kind)) return apiVersion;
    }
    return undefined;
  }

  async findResource(resource: string, group?: string): Promise<{ apiVersion: string; kind: string } | undefined> {
    const wanted = resource.toLowerCase();
    const candidates = group
      ? await this.#fetchVersions(group)
      : ["v1", ...(await this.#fetchGroups()).flatMap(({ apiVersions }) => apiVersions)];
    let outage: unknown;
    for (const apiVersion of candidates) {
      try {
        for (const [kind, { plural }] of await this.#fetchKinds(apiVersion)) {
          if (plural === wanted || kind.toLowerCase() === wanted) return { apiVersion, kind };
        }
      } catch (error) {
        // One broken group, often metrics, must not hide the others. It only rules out a certain "no".
        outage ??= error;
      }
    }
    if (outage) throw outage;
    return undefined;
  }

  /** Each version, and each kind after its version. A group that does not answer, often metrics, has no kinds. */
  async everything(): Promise<string[]> {
    const versions = ["v1", ...(await this.#fetchGroups()).flatMap(({ apiVersions }) => apiVersions)];
    const lists = await pLimit(PARALLEL_REQUESTS).map(versions, async (apiVersion) => {
      const reply = await this.#transport.send({ method: "GET", path: apiVersionPath(apiVersion) });
      const resources = reply.status === 200 ? (bodyOf(reply, resourceListSchema).resources ?? []) : [];
      return [apiVersion, ...resources.map(({ kind }) => `${apiVersion}/${kind}`)];
    });
    return [...new Set(lists.flat())];
  }

  async #fetchKinds(apiVersion: string): Promise<Kinds> {
    const reply = await this.#transport.send({ method: "GET", path: apiVersionPath(apiVersion) });
    // The server's 404 for an unknown group is plain text, like a proxy's, so only the list of groups can confirm it.
    if (reply.status === 404 && !(await this.#fetchVersions(groupOf(apiVersion))).includes(apiVersion)) {
      return new Map();
    }
    const resources = bodyOf(reply, resourceListSchema).resources ?? [];
    const names = new Set(resources.map(({ name }) => name));
    return new Map(
      resources
        .filter(({ name }) => !name.includes("/"))
        .map(({ kind, name, namespaced }) => [
          kind,
          { plural: name, namespaced, hasStatus: names.has(`${name}/status`) },
        ]),
    );
  }

  async #fetchVersions(group: string): Promise<string[]> {
    if (group !== "") return (await this.#fetchGroups()).find(({ name }) => name === group)?.apiVersions ?? [];
    return bodyOf(await this.#transport.send({ method: "GET", path: "/api" }), coreVersionsSchema).versions;
  }

  async #fetchGroups(): Promise<{ name: string; apiVersions: string[] }[]> {
    const { groups } = bodyOf(await this.#transport.send({ method: "GET", path: "/apis" }), groupListSchema);
    return groups.map(({ name, preferredVersion, versions }) => ({
      name,
      apiVersions: [...new Set([preferredVersion, ...versions].flatMap((version) => version?.groupVersion ?? []))],
    }));
  }
}
