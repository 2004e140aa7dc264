import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";

export const OBJECTS_PER_APPLICATION = 6;

export function application(name: string, spec: JsonObject): KubeObject {
  return { apiVersion: "core.oam.dev/v1beta1", kind: "Application", metadata: { name, namespace: "default" }, spec };
}

export function webserviceProperties(image: string): JsonObject {
  return { image, cpu: "100m", ports: [{ port: 8080, expose: true }], env: [{ name: "LOG_LEVEL", value: "info" }] };
}

interface Variation {
  image?: string;
  /** By default the Deployment counts as healthy at once, since the benchmarks' API server runs no pods. */
  waitsForPods?: boolean;
  policies?: JsonObject[];
}

/** A Deployment, a Service, two ConfigMaps, a Secret and a ServiceAccount. No two indexes render alike. */
export function shop(index: number, { image = `shop:1.${index}`, waitsForPods, policies }: Variation = {}): KubeObject {
  const name = `shop-${index}`;
  const object = (kind: string, suffix: string, rest = {}) => ({
    apiVersion: "v1",
    kind,
    metadata: { name: `${name}-${suffix}` },
    ...rest,
  });
  const exemption = { type: "annotations", properties: { "app.oam.dev/disable-health-check": "true" } };
  const objects = [
    object("ConfigMap", "settings", { data: { currency: "EUR", shop: name } }),
    object("ConfigMap", "flags", { data: { checkout: "on" } }),
    object("Secret", "keys", { stringData: { session: `key-of-${name}` } }),
    object("ServiceAccount", "runner"),
  ];
  const web = {
    name,
    type: "webservice",
    properties: webserviceProperties(image),
    traits: waitsForPods ? [] : [exemption],
  };
  return application(name, {
    components: [web, { name: `${name}-config`, type: "k8s-objects", properties: { objects } }],
    policies,
  });
}
