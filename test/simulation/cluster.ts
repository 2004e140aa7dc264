import { Controllers } from "../../cli/local/sandbox/controllers/loop.ts";
import { respond } from "../../cli/local/sandbox/http.ts";
import { State } from "../../cli/local/sandbox/state.ts";
import { ClusterClient } from "../../shared/cluster/client.ts";
import { ClusterError } from "../../shared/cluster/cluster.ts";
import { Discovery } from "../../shared/cluster/discovery.ts";
import type { Reply } from "../../shared/cluster/reply.ts";
import type { ApiRequest } from "../../shared/cluster/transport.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { configMap } from "../support/applications.ts";
import type { Change } from "./change.ts";
import { HUSH } from "./hush.ts";
import type { Random } from "./random.ts";
import { ISTIO_DEFINITION } from "./routes.ts";
import type { Process, Scheduler } from "./scheduler.ts";
import { FOREIGN, VERSION_FIELDS } from "./wishes.ts";

const COLLECTIONS = {
  ConfigMap: "/api/v1/namespaces/default/configmaps",
  Service: "/api/v1/namespaces/default/services",
  Deployment: "/apis/apps/v1/namespaces/default/deployments",
  Secret: "/api/v1/namespaces/default/secrets",
  HTTPRoute: "/apis/gateway.networking.k8s.io/v1/namespaces/default/httproutes",
  VirtualService: "/apis/networking.istio.io/v1/namespaces/default/virtualservices",
  Ingress: "/apis/networking.k8s.io/v1/namespaces/default/ingresses",
};
/** How long a warm worker may go on with credentials that have been replaced. */
const CREDENTIALS_KEPT_MS = 5_000;
/** What discovery answers, which is the same for every cluster and seed, but for Istio's group. */
const descriptions = new Map<string, Reply>();

interface Observer {
  /** `objects` are the cluster's, after the change. */
  changed(change: Change, objects: ReadonlyMap<string, KubeObject>): void;
  harmed(violation: string): void;
  /** Whether the cluster's RBAC keeps an impersonated user from a request. A dry run counts as a write. */
  forbids?(user: string, access: "read" | "write"): boolean;
  /** Whether the cluster's admission turns the object down. */
  refuses?(object: KubeObject): boolean;
  /** Whether a Deployment's pods never become ready. */
  crashes?(deployment: KubeObject): boolean;
  /** A Deployment has come to look healthy. */
  ready?(object: KubeObject): void;
}

type Request = Omit<ApiRequest, "method"> & { method: string };

function refusal(status: number, message: string): Reply {
  const body = { kind: "Status", status: "Failure", code: status, message };
  return { status, contentType: "application/json", retryAfterMs: 0, text: JSON.stringify(body), body };
}

/** A sandbox with no socket, under the real cluster client. Its pods may take a while to start. */
export class SimulatedCluster {
  readonly name: string;
  /** Skysail cannot reach it before this time. */
  partitionedUntil = 0;
  readonly #state = new State(undefined, () => this.#scheduler.now);
  readonly #controllers = new Controllers(this.#state, (_image, pod) => this.#conductOf(pod));
  /** The image that each pod acts as, by its uid. */
  readonly #conducts = new Map<unknown, string>();
  /** For each Deployment's uid, the last generation that was seen rolled out. */
  readonly #rolledOut = new Map<unknown, unknown>();
  #lastWritten = "";
  #hasIstio = false;
  /** How many kubeconfigs have been issued, and those that still work. */
  #issued = 0;
  #valid: string[] = [];
  readonly #revokedAt = new Map<string, number>();
  readonly #scheduler: Scheduler;
  readonly #random: Random;
  readonly #observer: Observer;

  constructor(name: string, scheduler: Scheduler, random: Random, observer: Observer) {
    this.name = name;
    this.#scheduler = scheduler;
    this.#random = random;
    this.#observer = observer;
  }

  /** By name, which no two kinds share. */
  get objects(): Map<string, KubeObject> {
    const all = this.#state.entries("", ({ kind }) => kind in COLLECTIONS);
    return new Map(all.map(([, object]) => [object.metadata.name, object]));
  }

  /** New credentials. The earlier ones work until they are revoked. */
  issueAccess() {
    const kubeconfig = JSON.stringify({
      "current-context": "one",
      contexts: [{ name: "one", context: { cluster: "one", user: "one" } }],
      clusters: [{ name: "one", cluster: { server: `https://${this.name}.invalid` } }],
      users: [{ name: "one", user: { token: `${HUSH}-${++this.#issued}` } }],
    });
    this.#valid.push(kubeconfig);
    return { type: "kubeconfig" as const, kubeconfig };
  }

  revokeEarlierAccess(): void {
    for (const kubeconfig of this.#valid.splice(0, this.#valid.length - 1))
      this.#revokedAt.set(kubeconfig, this.#scheduler.now);
  }

  async furnish({ istio }: { istio: boolean }): Promise<void> {
    const create = (path: string, content: object) =>
      this.#send({ method: "POST", path, body: { contentType: "application/json", content: content as never } });
    await create("/api/v1/namespaces", { metadata: { name: "default" } });
    await create(COLLECTIONS.ConfigMap, configMap(FOREIGN, { image: "stamp:0" }, { labels: { watched: "yes" } }));
    if (istio) await create("/apis/apiextensions.k8s.io/v1/customresourcedefinitions", ISTIO_DEFINITION);
    this.#hasIstio = istio;
  }

  /** The owner of the foreign object writes an image into it. */
  async announce(image: string): Promise<void> {
    const body = { contentType: "application/merge-patch+json", content: { data: { image } } };
    await this.#send({ method: "PATCH", path: `${COLLECTIONS.ConfigMap}/${FOREIGN}`, body });
  }

  /** Someone edits or deletes one of Skysail's objects, most often the one that it wrote last. */
  async meddle(): Promise<void> {
    this.#letTimePass();
    const { objects } = this;
    const names = [...objects.keys()].filter((name) => name !== FOREIGN);
    const object = objects.get(this.#random.chance(0.5) ? this.#lastWritten : this.#random.pick(names));
    if (!object) return;
    const { name } = object.metadata;
    const { path, prefix } = VERSION_FIELDS[object.kind];
    const content = [{ op: "replace", path: `/${path.join("/")}`, value: `${prefix}0` }];
    const edit = { method: "PATCH", body: { contentType: "application/json-patch+json", content } };
    const request = this.#random.pick([{ method: "DELETE" }, edit]);
    this.#scheduler.fault(request === edit ? "edited by hand" : "deleted by hand", `${name} in ${this.name}`);
    const { status, text } = await this.#send({ ...request, path: `${COLLECTIONS[object.kind]}/${name}` });
    // Another meddler may have deleted it first.
    if (status >= 300 && this.objects.has(name)) throw new Error(`the sandbox refuses to be meddled with: ${text}`);
    this.#noticeReady();
  }

  connect(process: Process, kubeconfig: string): ClusterClient {
    const scheduler = this.#scheduler;
    const transport = {
      close: () => undefined,
      send: (request: ApiRequest) => {
        const writes = request.method !== "GET" && !request.query?.dryRun;
        if (this.#revokedAt.get(kubeconfig) + CREDENTIALS_KEPT_MS < process.invokedAt && !process.troubled)
          this.#observer.harmed(`credentials were used that are long revoked: ${this.name}`);
        const serve = () => {
          if (this.#valid.includes(kubeconfig)) return this.#serve(request, process);
          scheduler.fault("revoked credentials used", process.name);
          throw new ClusterError("denied", "the credentials were refused (401)");
        };
        return scheduler.call(process, {
          label: `${request.method} ${this.name} ${request.path}${request.query?.dryRun ? " (dry run)" : ""}`,
          perform: serve,
          resend: request.once ? undefined : serve,
          weight: writes ? 12 : 1,
          unheard: writes ? () => scheduler.count("cluster write unrecorded") : undefined,
          blocked: () => scheduler.now < this.partitionedUntil,
          failure: () => new ClusterError("unreachable", "no answer"),
        });
      },
    } as never;
    return new ClusterClient(this.name, transport, new Discovery(transport, () => scheduler.now));
  }

  async #serve(request: ApiRequest, process: Process): Promise<Reply> {
    if (!request.path.includes("/namespaces")) {
      const key = `${request.path} ${this.#hasIstio}`;
      if (!descriptions.has(key)) descriptions.set(key, await this.#send(request));
      return descriptions.get(key);
    }
    const user = request.impersonation?.user;
    if (user && this.#observer.forbids?.(user, request.method === "GET" ? "read" : "write")) {
      this.#scheduler.fault(request.query?.dryRun ? "dry run forbidden by RBAC" : "request forbidden by RBAC", user);
      return refusal(403, `User "${user}" cannot ${request.method} ${request.path}`);
    }
    this.#letTimePass();
    if (request.method === "GET") return this.#send(request);
    const refused = this.#admit(request.body?.content as KubeObject | undefined);
    if (refused) return refused;
    const earlier = this.objects;
    const reply = await this.#send(request);
    const later = this.objects;
    for (const name of new Set([...earlier.keys(), ...later.keys()])) {
      const [before, after] = [earlier.get(name), later.get(name)];
      if (before === after) continue;
      this.#observer.changed({ cluster: this.name, name, before, after, process, user }, later);
      if (after) this.#lastWritten = name;
    }
    this.#noticeReady();
    return reply;
  }

  /** An admission webhook, which quotes what it was sent, and is itself unreliable where Secrets are concerned. */
  #admit(object: KubeObject | undefined): Reply | undefined {
    if (!object?.kind || !(object.kind in COLLECTIONS)) return undefined;
    const isSecret = object.kind === "Secret";
    const refused = this.#observer.refuses?.(object);
    if (!refused && !(isSecret && this.#random.chance(this.#scheduler.faultRate * 4))) return undefined;
    if (isSecret) this.#scheduler.fault("secret quoted by a cluster", this.name);
    const quoted = Object.values({ ...(object.data as object), ...(object.stringData as object) });
    return refusal(refused ? 422 : 500, `the webhook cannot accept ${quoted.join(" and ")}`);
  }

  #conductOf({ metadata, spec }: KubeObject): string {
    if (!this.#conducts.has(metadata.uid)) {
      const [, deployment] =
        this.#deployments().find(([, one]) => metadata.name.replace(/(-\w+){2}$/, "") === one.metadata.name) ?? [];
      const crashes = deployment && this.#observer.crashes?.({ ...deployment, spec: { template: { spec } } });
      const sound = () => (this.#random.chance(0.6) ? "sound" : this.#random.pick(["slow-1", "slow-3", "slow-9"]));
      this.#conducts.set(metadata.uid, crashes ? "crash" : sound());
    }
    return this.#conducts.get(metadata.uid);
  }

  #letTimePass(): void {
    const { version } = this.#state;
    this.#controllers.catchUp();
    if (this.#state.version === version) return;
    for (const name of this.#noticeReady()) this.#scheduler.fault("ready late", `${name} in ${this.name}`);
  }

  /** Tells the observer of each Deployment that has finished rolling out, and returns their names. */
  #noticeReady(): string[] {
    return this.#deployments().flatMap(([, deployment]) => {
      const { name, uid, generation } = deployment.metadata;
      const { replicas, updatedReplicas, readyReplicas } = deployment.status as JsonObject;
      const { replicas: wanted } = deployment.spec as JsonObject;
      const done = [replicas, updatedReplicas, readyReplicas].every((count) => (count ?? 0) === wanted);
      if (!done || this.#rolledOut.get(uid) === generation) return [];
      this.#rolledOut.set(uid, generation);
      this.#observer.ready?.(deployment);
      return [name];
    });
  }

  #deployments() {
    return this.#state.entries("deployments.apps/");
  }

  async #send({ method, path, query = {}, body }: Request): Promise<Reply> {
    const search = new URLSearchParams(
      Object.entries(query).flatMap(([key, value]) => (value ? [[key, `${value}`]] : [])),
    );
    const request = {
      method,
      url: `${path}?${search}`,
      headers: { authorization: "Bearer token", "content-type": body?.contentType, "user-agent": "someone" },
      async *[Symbol.asyncIterator]() {
        if (body) yield Buffer.from(JSON.stringify(body.content));
      },
    };
    const reply = { status: 0, contentType: "application/json", retryAfterMs: 0, text: "" };
    const response = {
      writeHead: (status: number) => ({ end: (text: string) => Object.assign(reply, { status, text }) }),
    };
    await respond({ state: this.#state, controllers: this.#controllers }, "token", request as never, response as never);
    return { ...reply, body: JSON.parse(reply.text) };
  }
}
