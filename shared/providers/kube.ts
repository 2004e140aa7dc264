import * as z from "zod";
import { type Cluster, ClusterError } from "../cluster/cluster.ts";
import { allFinished } from "../model/concurrency.ts";
import { mergeMaps } from "../model/json.ts";
import { mergePatchBetween } from "../model/merge-patch.ts";
import { DEFAULT_NAMESPACE, describeRef, groupOf, type ObjectRef } from "../model/object.ts";
import { InvalidInputError } from "../model/problem.ts";
import { jsonObjectSchema, parseWith } from "../model/schema.ts";
import { secretsIn } from "../model/secrets.ts";
import { formatSelector } from "../model/selector.ts";
import {
  filterSchema,
  findObject,
  findObjects,
  forTemplate,
  kindSchema,
  listForTemplate,
  manifestSchema,
  namedBy,
  STEP_PATCH_MANAGER,
} from "./objects.ts";
import { operation, type Provider } from "./operation.ts";
import { patched } from "./patching.ts";

const cluster = z.string().default("");

/** Templates test for the words "not found". */
const notFound = (ref: ObjectRef) => `${describeRef(ref)} not found`;

/** KubeVela lets a deletion spell its kind as kubectl would, such as `pod`. */
async function spelledOut(target: Cluster, { apiVersion, kind }: z.output<typeof kindSchema>) {
  const other = (await target.discover(apiVersion, kind))
    ? undefined
    : await target.findResource(kind, groupOf(apiVersion));
  return { apiVersion, kind: other?.kind ?? kind };
}

/** Objects in clusters, and OAM objects in the table: `vela/kube`. */
export const kube: Provider = {
  apply: operation({
    params: z.object({ cluster, value: jsonObjectSchema, patch: jsonObjectSchema.optional() }),
    async run({ cluster, value, patch }, { cue, delivery }, site) {
      const whole = patch ? await patched(cue, value, await site.tree("patch")) : value;
      const [live] = await delivery.apply(cluster, [parseWith(manifestSchema, whole, ["value"])], site.path);
      return { returns: { value: live ? forTemplate(live) : whole } };
    },
  }),

  "apply-in-parallel": operation({
    params: z.object({ cluster, value: z.array(manifestSchema) }),
    run: async ({ cluster, value }, { delivery }, site) => ({
      returns: { value: (await delivery.apply(cluster, value, site.path)).map(forTemplate) },
    }),
  }),

  read: operation({
    params: z.object({ cluster, value: manifestSchema }),
    async run({ cluster, value }, { outside }) {
      const live = await findObject(outside.cluster(cluster), namedBy(value));
      return { returns: live ? { value: forTemplate(live) } : { value, err: notFound(namedBy(value)) } };
    },
  }),

  list: operation({
    params: z.object({ cluster, resource: kindSchema, filter: filterSchema }),
    flatten: ({ values, err }) => ({ list: values, err }),
    async run({ cluster, resource, filter }, scope) {
      const query = {
        ...resource,
        namespace: filter.namespace || undefined,
        labelSelector: formatSelector(filter.matchingLabels),
      };
      const items = await findObjects(scope.outside.cluster(cluster), query);
      const err = items ? undefined : `kind ${resource.kind} of ${resource.apiVersion} not found`;
      return { returns: { values: listForTemplate(query, items ?? []), err } };
    },
  }),

  patch: operation({
    params: z.object({ cluster, value: manifestSchema, patch: jsonObjectSchema }),
    async run({ cluster, value }, { cue, outside, redactor }, site) {
      const [target, ref] = [outside.cluster(cluster), namedBy(value)];
      const live = await target.get(ref);
      if (!live) throw new ClusterError("not-found", notFound(ref));
      redactor.add(secretsIn(live));
      const wanted = await patched(cue, forTemplate(live), await site.tree("patch"));
      redactor.add(secretsIn(wanted));
      // Lists are sent whole, so a change made since the read must be a conflict and not be lost.
      const guard = { metadata: { resourceVersion: live.metadata.resourceVersion } };
      const changes = mergeMaps(mergePatchBetween(forTemplate(live), wanted), guard) ?? guard;
      await outside.checkpoint();
      const result = await target.patch(ref, "merge", changes, { manager: STEP_PATCH_MANAGER });
      return { returns: { result: forTemplate(result) }, journal: "always" };
    },
  }),

  delete: operation({
    params: z.object({
      cluster,
      value: kindSchema.extend({
        metadata: z.object({ name: z.string().optional(), namespace: z.string().optional() }).default({}),
      }),
      filter: filterSchema,
    }),
    async run({ cluster, value, filter }, scope) {
      const { name = "" } = value.metadata;
      const labelSelector = formatSelector(filter.matchingLabels);
      if (!labelSelector && !name) throw new InvalidInputError("a deletion needs a name or at least one label");
      const target = scope.outside.cluster(cluster);
      const namespace = filter.namespace || value.metadata.namespace || DEFAULT_NAMESPACE;
      const ref = { ...(await spelledOut(target, value)), namespace, name };
      const found = labelSelector
        ? await findObjects(target, { ...ref, labelSelector })
        : await findObject(target, ref);
      await allFinished([found ?? []].flat().map((live) => scope.delivery.remove(cluster, live)));
      return { returns: found || labelSelector ? {} : { err: notFound(ref) }, journal: "always" };
    },
  }),
};
