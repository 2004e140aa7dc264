import * as z from "zod";
import { requireTimeLeft } from "../model/invocation.ts";
import type { Json } from "../model/json.ts";
import { describeRef, type KubeObject, type ObjectRef, refOf } from "../model/object.ts";
import {
  type ApplyOptions,
  type Cluster,
  ClusterError,
  type ClusterVersion,
  FIELD_MANAGER,
  type Impersonation,
  type KindInfo,
  type ListQuery,
  type LogQuery,
  preconditionsOf,
  type WriteOptions,
} from "./cluster.ts";
import { Convergence } from "./converge.ts";
import type { Discovery } from "./discovery.ts";
import { asApplied, isSecret } from "./manifest.ts";
import { collectionPath, objectPath } from "./paths.ts";
import { bodyOf, errorOf, isNamed, missingName, objectOf, type Reply, statusOf } from "./reply.ts";
import { maskSecretValues } from "./secret-mask.ts";
import type { ApiRequest, Transport } from "./transport.ts";

const PAGE_SIZE = 250;
const MAX_LIST_RESTARTS = 2;
const DEFAULT_LOG_BYTES = 2 ** 20;

const PATCH_CONTENT_TYPES = {
  merge: "application/merge-patch+json",
  json: "application/json-patch+json",
  strategic: "application/strategic-merge-patch+json",
} as const;

const pageSchema = z.object({
  kind: z.string(),
  metadata: z.object({ continue: z.string().optional() }),
  items: z.array(z.custom<Pick<KubeObject, "metadata">>(isNamed)).nullable(),
});
const versionSchema = z.object({
  major: z.string(),
  minor: z.string(),
  gitVersion: z.string(),
  platform: z.string().default(""),
});

type TypeRef = Pick<ObjectRef, "apiVersion" | "kind">;

/** A Cluster that speaks raw JSON to an API server. */
export class ClusterClient implements Cluster {
  readonly name: string;
  readonly #transport: Transport;
  readonly #discovery: Discovery;
  readonly #impersonation: Impersonation | undefined;

  constructor(name: string, transport: Transport, discovery: Discovery, impersonation?: Impersonation) {
    this.name = name;
    this.#transport = transport;
    this.#discovery = discovery;
    this.#impersonation = impersonation;
  }

  as(impersonation: Impersonation): Cluster {
    return new ClusterClient(this.name, this.#transport, this.#discovery, impersonation);
  }

  version(): Promise<ClusterVersion> {
    return this.#explaining("read the version", async () => {
      const version = bodyOf(await this.#transport.send({ method: "GET", path: "/version" }), versionSchema);
      // EKS writes "31+". Some builds leave the fields empty, and others have the tag v0.0.0-master.
      const [, major = version.major, minor = version.minor] = /^v([1-9]\d*)\.(\d+)/.exec(version.gitVersion) ?? [];
      return { ...version, major, minor: Number.parseInt(minor, 10) || 0 };
    });
  }

  discover(apiVersion: string, kind: string): Promise<KindInfo | undefined> {
    return this.#explaining(`look up ${kind} in ${apiVersion}`, () => this.#discovery.find(apiVersion, kind));
  }

  servedVersion(group: string, kind: string): Promise<string | undefined> {
    return this.#explaining(`look up ${kind}`, () => this.#discovery.servedVersion(group, kind));
  }

  apiVersions(): Promise<string[]> {
    return this.#explaining("list what it serves", () => this.#discovery.everything());
  }

  findResource(resource: string, group?: string): Promise<TypeRef | undefined> {
    return this.#explaining(`look up ${resource}`, () => this.#discovery.findResource(resource, group));
  }

  get(ref: ObjectRef): Promise<KubeObject | undefined> {
    return this.#explaining(`read ${describeRef(ref)}`, async () => {
      const reply = await this.#sendTo(ref, { method: "GET" });
      return missingName(reply) === ref.name ? undefined : objectOf(reply);
    });
  }

  list(query: ListQuery): Promise<KubeObject[]> {
    const { apiVersion, kind, namespace, labelSelector, fieldSelector } = query;
    return this.#explaining(`list ${kind}${namespace ? ` in ${namespace}` : ""}`, async () => {
      const path = collectionPath(apiVersion, await this.#kindOf(query), namespace);
      let items: KubeObject[] = [];
      let token: string | undefined;
      for (let restarts = 0; ; ) {
        const parameters = { labelSelector, fieldSelector, limit: PAGE_SIZE, continue: token };
        const reply = await this.#send(query, { method: "GET", path, query: parameters });
        if (reply.status === 410 && restarts++ < MAX_LIST_RESTARTS) {
          [items, token] = [[], undefined];
          continue;
        }
        const page = bodyOf(reply, pageSchema);
        for (const item of page.items ?? []) items.push({ apiVersion, kind, ...item });
        if (!page.metadata.continue) return items;
        if (page.metadata.continue === token) throw new ClusterError("unreachable", "the server repeats one page");
        token = page.metadata.continue;
      }
    });
  }

  apply(object: KubeObject, options: ApplyOptions = {}): Promise<KubeObject> {
    const ref = refOf(object);
    return this.#writing("apply", ref, object, async () => {
      const content = asApplied(object);
      if (!(await this.#kindOf(ref)).namespaced) delete content.metadata.namespace;
      return new Convergence((request) => this.#sendTo(ref, request), content, options).run();
    });
  }

  patch(
    ref: ObjectRef,
    type: keyof typeof PATCH_CONTENT_TYPES,
    patch: Json,
    { manager = FIELD_MANAGER, dryRun }: WriteOptions = {},
  ): Promise<KubeObject> {
    return this.#writing("patch", ref, patch, async () => {
      const reply = await this.#sendTo(ref, {
        method: "PATCH",
        query: { fieldManager: manager, dryRun: dryRun ? "All" : undefined },
        body: { contentType: PATCH_CONTENT_TYPES[type], content: patch },
        once: type === "json",
      });
      return objectOf(reply);
    });
  }

  delete(
    ref: ObjectRef,
    precondition: { uid: string; resourceVersion?: string },
    { dryRun }: WriteOptions = {},
  ): Promise<"gone" | "terminating"> {
    return this.#explaining(`delete ${describeRef(ref)}`, async () => {
      const content = {
        propagationPolicy: "Background",
        preconditions: preconditionsOf(precondition),
        ...(dryRun && { dryRun: ["All"] }),
      };
      const reply = await this.#sendTo(ref, { method: "DELETE", body: { contentType: "application/json", content } });
      if (missingName(reply) === ref.name) return "gone";
      if (reply.status === 200 && statusOf(reply)?.status === "Success") return "gone";
      // Some kinds answer with the object whether or not it is gone, so only a read can tell.
      objectOf(reply);
      const after = await this.#sendTo(ref, { method: "GET" });
      if (missingName(after) === ref.name) return "gone";
      return objectOf(after).metadata.uid === precondition.uid ? "terminating" : "gone";
    });
  }

  logs({ namespace, pod, ...options }: LogQuery): Promise<string> {
    const type = { apiVersion: "v1", kind: "Pod" };
    return this.#explaining(`read the logs of Pod ${namespace}/${pod}`, async () => {
      const path = `${objectPath(type.apiVersion, await this.#kindOf(type), namespace, pod)}/log`;
      const { container, previous, sinceSeconds, sinceTime, timestamps, tailLines } = options;
      const limitBytes = options.limitBytes ?? DEFAULT_LOG_BYTES;
      const query = { container, previous, sinceSeconds, sinceTime, timestamps, tailLines, limitBytes };
      const reply = await this.#send(type, { method: "GET", path, query });
      if (reply.status === 204 || (reply.status === 200 && reply.contentType?.startsWith("text/plain")))
        return reply.text;
      throw errorOf(reply);
    });
  }

  close(): void {
    this.#transport.close();
  }

  async #kindOf(type: TypeRef): Promise<KindInfo> {
    const info = await this.#discovery.find(type.apiVersion, type.kind);
    if (!info) throw unknownKind(type);
    return info;
  }

  async #sendTo(ref: ObjectRef, request: Omit<ApiRequest, "path">): Promise<Reply> {
    const path = objectPath(ref.apiVersion, await this.#kindOf(ref), ref.namespace, ref.name);
    return this.#send(ref, { ...request, path: request.method === "POST" ? path.replace(/\/[^/]+$/, "") : path });
  }

  async #send(type: TypeRef, request: ApiRequest): Promise<Reply> {
    if (request.method !== "GET") requireTimeLeft();
    const reply = await this.#transport.send({ ...request, impersonation: this.#impersonation });
    // The kind may have been removed since it was cached.
    const pathUnknown = reply.status === 404 && !missingName(reply);
    if (pathUnknown && !(await this.#discovery.findAfresh(type.apiVersion, type.kind))) throw unknownKind(type);
    return reply;
  }

  #writing<T>(verb: string, ref: ObjectRef, sent: Json, action: () => Promise<T>): Promise<T> {
    const mask = isSecret(ref) ? (cause: string) => maskSecretValues(cause, sent) : undefined;
    return this.#explaining(`${verb} ${describeRef(ref)}`, action, mask);
  }

  async #explaining<T>(goal: string, action: () => Promise<T>, mask = (cause: string) => cause): Promise<T> {
    try {
      return await action();
    } catch (error) {
      if (!(error instanceof ClusterError)) throw error;
      throw new ClusterError(
        error.failure,
        `cluster "${this.name}": cannot ${goal}: ${mask(withoutDumps(error.message))}`,
      );
    }
  }
}

function unknownKind({ apiVersion, kind }: TypeRef): ClusterError {
  const advice = "check apiVersion and kind, or install its CustomResourceDefinition";
  return new ClusterError("unknown-kind", `the cluster serves no kind ${kind} in ${apiVersion}; ${advice}`);
}

// The server quotes a refused struct in full, which buries the cause and shows whatever the struct holds.
function withoutDumps(message: string): string {
  return message.replace(/Invalid value: [\w.&]*[{[].{80,}?[}\]]: (?=[a-z])/gs, "");
}
