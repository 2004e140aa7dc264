import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";

/** A workload or Job named `web`, with one container named `main`. */
export function workload(
  kind: string,
  { container, pod, spec }: { container?: JsonObject; pod?: JsonObject; spec?: JsonObject } = {},
): KubeObject {
  const labels = { app: "web" };
  const isJob = kind === "Job";
  const containers = [{ name: "main", image: "shop:1", ...container }];
  return {
    apiVersion: isJob ? "batch/v1" : "apps/v1",
    kind,
    metadata: { name: "web" },
    spec: {
      ...(!isJob && { selector: { matchLabels: labels } }),
      template: { metadata: { labels }, spec: { containers, ...(isJob && { restartPolicy: "Never" }), ...pod } },
      ...spec,
    },
  };
}

export function service(name: string, spec: JsonObject): KubeObject {
  return { apiVersion: "v1", kind: "Service", metadata: { name }, spec };
}

/** The kind Widget in a group of its own. Without `properties`, its spec has no schema. */
export function crd(prefix: string, properties?: JsonObject, rest: JsonObject = {}) {
  const group = `${prefix}.test.skysail.dev`;
  const spec = {
    type: "object",
    ...(properties ? { properties } : { "x-kubernetes-preserve-unknown-fields": true }),
    ...rest,
  };
  const schema = { openAPIV3Schema: { type: "object", properties: { spec } } };
  return {
    definition: {
      apiVersion: "apiextensions.k8s.io/v1",
      kind: "CustomResourceDefinition",
      metadata: { name: `widgets.${group}` },
      spec: {
        group,
        scope: "Namespaced",
        names: { kind: "Widget", plural: "widgets" },
        versions: [{ name: "v1", served: true, storage: true, schema }],
      },
    },
    resource: (fields: JsonObject): KubeObject => ({
      apiVersion: `${group}/v1`,
      kind: "Widget",
      metadata: { name: "one" },
      spec: fields,
    }),
  };
}
