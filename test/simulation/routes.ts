import type { KubeObject } from "../../shared/model/object.ts";
import type { Change } from "./cluster.ts";
import type { Ledger } from "./ledger.ts";
import type { Scheduler } from "./scheduler.ts";

export const ROUTERS = ["gateway-api", "istio", "nginx"] as const;
export type Router = (typeof ROUTERS)[number];

/** How long pods must outlast their traffic. */
const DRAIN_MS = 5_000;

export const ISTIO_DEFINITION = {
  metadata: { name: "virtualservices.networking.istio.io" },
  spec: {
    group: "networking.istio.io",
    scope: "Namespaced",
    names: { kind: "VirtualService", plural: "virtualservices" },
    versions: [
      {
        name: "v1",
        served: true,
        storage: true,
        schema: { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } },
      },
    ],
  },
};

/** A route to an application's Service, with the version for its host. */
export function routeOf(router: Router, application: string, version: string) {
  const [host, name, metadata] = [`v${version}`, `${application}-service`, { name: `${application}-route` }];
  if (router === "gateway-api") {
    const spec = { hostnames: [host], rules: [{ backendRefs: [{ name, port: 80 }] }] };
    return { apiVersion: "gateway.networking.k8s.io/v1", kind: "HTTPRoute", metadata, spec };
  }
  if (router === "istio") {
    const spec = { hosts: [host], http: [{ route: [{ destination: { host: name } }] }] };
    return { apiVersion: "networking.istio.io/v1", kind: "VirtualService", metadata, spec };
  }
  const paths = [{ path: "/", pathType: "Prefix", backend: { service: { name, port: { number: 80 } } } }];
  const spec = { ingressClassName: "nginx", rules: [{ host, http: { paths } }] };
  return { apiVersion: "networking.k8s.io/v1", kind: "Ingress", metadata, spec };
}

const sideOf = (name: string) => /-(canary|green)$/.exec(name)?.[1];
export const isTemporary = (name: string) => !!sideOf(name);

/** The temporary side to which a route, or a stable Service, sends users' traffic. */
export function divertedTo(object?: KubeObject): string | undefined {
  if (!object?.spec || object.kind === "Deployment") return undefined;
  if (object.kind === "Service" && isTemporary(object.metadata.name)) return undefined;
  return /-(canary|green)"/.exec(JSON.stringify(object.spec))?.[1];
}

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
