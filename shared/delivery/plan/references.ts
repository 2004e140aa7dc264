import * as z from "zod";
import { ClusterError } from "../../cluster/cluster.ts";
import { asApplied } from "../../cluster/manifest.ts";
import type { Component } from "../../model/application.ts";
import { isJsonObject, valueAt } from "../../model/json.ts";
import { mergePatch } from "../../model/merge-patch.ts";
import { describeRef, type KubeObject, stringMapSchema } from "../../model/object.ts";
import { InvalidInputError } from "../../model/problem.ts";
import { optional, parseWith } from "../../model/schema.ts";
import { formatSelector } from "../../model/selector.ts";
import { decodeText } from "../../model/text.ts";
import { readYaml } from "../../model/yaml.ts";
import type { Outbound } from "../../network/outbound.ts";
import type { ClusterAccessor } from "../access/guarded-cluster.ts";
import { SHARED_BY } from "../apply/ownership.ts";
import type { Turn } from "../apply/turn.ts";

export const REFERENCE_TYPE = "ref-objects";

const text = optional(z.string());
const selectorSchema = z.object({
  resource: text,
  group: text,
  apiVersion: text,
  kind: text,
  name: text,
  namespace: text,
  cluster: text,
  labelSelector: optional(stringMapSchema),
});
const propertiesSchema = z.object({ objects: optional(z.array(selectorSchema)), urls: optional(z.array(z.string())) });

/** What belongs to one instance of an object, and would make a copy invalid or tie it to the original's owner. */
const INSTANCE_FIELDS = {
  metadata: {
    ownerReferences: null,
    finalizers: null,
    annotations: { [SHARED_BY]: null, "deployment.kubernetes.io/revision": null },
  },
};

/** What references are read through. `namespace` is for those that name none. */
export interface ReferenceReader {
  clusters: ClusterAccessor;
  outbound: Outbound;
  namespace: string;
}

export function referencesOf({ turn, clusters }: { turn: Turn; clusters: ClusterAccessor }): ReferenceReader {
  return { clusters, outbound: turn.services.outbound, namespace: turn.head.namespace };
}

/** Gives a `ref-objects` component the objects that it refers to, in place of the references. */
export async function withReferredObjects(reader: ReferenceReader, component: Component): Promise<Component> {
  if (component.type !== REFERENCE_TYPE) return component;
  const { objects = [], urls = [] } = parseWith(propertiesSchema, component.properties ?? {}, ["properties"]);
  const found = await Promise.all([
    ...objects.map((selector) => select(reader, selector, component.name)),
    ...urls.map((url) => download(reader, url)),
  ]);
  return { ...component, properties: { objects: found.flat().map(copyOf) } };
}

async function select(
  reader: ReferenceReader,
  selector: z.output<typeof selectorSchema>,
  component: string,
): Promise<KubeObject[]> {
  const { resource, group, apiVersion, kind, labelSelector, namespace = reader.namespace } = selector;
  if (selector.name && labelSelector)
    throw new InvalidInputError("an object reference takes a name or a labelSelector, not both");
  if (!resource && !(apiVersion && kind))
    throw new InvalidInputError("an object reference needs a resource, such as deployment");
  const cluster = reader.clusters.open(selector.cluster ?? "");
  const type = apiVersion && kind ? { apiVersion, kind } : await cluster.findResource(resource ?? "", group);
  if (!type) throw new ClusterError("unknown-kind", `cluster ${cluster.name} serves no resource "${resource}"`);
  if (labelSelector) return cluster.list({ ...type, namespace, labelSelector: formatSelector(labelSelector) });
  const ref = { ...type, namespace, name: selector.name ?? component };
  const live = await cluster.get(ref);
  if (!live) throw new ClusterError("not-found", `${describeRef(ref)} does not exist in cluster ${cluster.name}`);
  return [live];
}

async function download({ outbound }: ReferenceReader, url: string): Promise<KubeObject[]> {
  const response = await outbound.request({ url });
  const { host, pathname } = new URL(url);
  if (response.status !== 200) throw new Error(`${host} answered ${response.status} for ${pathname}`);
  return readYaml(decodeText(response.body, host + pathname), host + pathname).map(({ value, lineOf }) => {
    if (isJsonObject(value) && typeof value.kind === "string" && isJsonObject(value.metadata))
      return value as KubeObject;
    throw new InvalidInputError([{ file: host + pathname, line: lineOf([]), message: "not a Kubernetes object" }]);
  });
}

function copyOf(original: KubeObject): KubeObject {
  const copy = mergePatch(asApplied(original), INSTANCE_FIELDS);
  const allocated = original.kind === "Service" && valueAt(original, ["spec", "clusterIP"]) !== "None";
  return (allocated ? mergePatch(copy, { spec: { clusterIP: null, clusterIPs: null } }) : copy) as KubeObject;
}
