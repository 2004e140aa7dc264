import type { KubeObject } from "../../shared/model/object.ts";

export const ROUTERS = ["gateway-api", "istio", "nginx"] as const;
export type Router = (typeof ROUTERS)[number];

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

export const sideOf = (name: string) => /-(canary|green)$/.exec(name)?.[1];
export const isTemporary = (name: string) => !!sideOf(name);

/** The temporary side to which a route, or a stable Service, sends users' traffic. */
export function divertedTo(object?: KubeObject): string | undefined {
  if (!object?.spec || object.kind === "Deployment") return undefined;
  if (object.kind === "Service" && isTemporary(object.metadata.name)) return undefined;
  return /-(canary|green)"/.exec(JSON.stringify(object.spec))?.[1];
}
