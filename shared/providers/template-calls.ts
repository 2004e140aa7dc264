import * as z from "zod";
import { ClusterError } from "../cluster/cluster.ts";
import type { ProviderCall } from "../cue/cue.ts";
import type { Json, JsonObject } from "../model/json.ts";
import { describeRef } from "../model/object.ts";
import { InvalidInputError } from "../model/problem.ts";
import { parseWith } from "../model/schema.ts";
import { type Redactor, secretsIn } from "../model/secrets.ts";
import { formatSelector } from "../model/selector.ts";
import { secretsOfCall } from "./confidential.ts";
import { exchange, requestSchema } from "./exchange.ts";
import {
  filterSchema,
  forTemplate,
  kindSchema,
  listForTemplate,
  manifestSchema,
  namedBy,
  STEP_PATCH_MANAGER,
} from "./objects.ts";
import { checkHelmRepository, checkImageRegistry, helmRepositorySchema, registrySchema } from "./repository-checks.ts";
import type { Outside } from "./scope.ts";

/** What a rendering template applies is not the Application's, so it has a field manager of its own. */
const TEMPLATE_MANAGER = "skysail-template";

/** What the calls of a component, trait, policy or config template may use. */
export type TemplateReach = Pick<Outside, "cluster" | "outbound" | "checkpoint"> & { redactor: Redactor };

type TemplateCall = (call: ProviderCall, reach: TemplateReach) => Promise<JsonObject>;

function taking<Schema extends z.ZodType>(
  schema: Schema,
  run: (params: z.output<Schema>, reach: TemplateReach) => Promise<JsonObject>,
): TemplateCall {
  return ({ path, fields }, reach) => run(parseWith(schema, fields.$params, [path, "$params"]), reach);
}

const target = z.object({ cluster: z.string().default(""), resource: manifestSchema });

/** By `#provider` and `#do`, as in the packages of definitions/vela/render. */
const CALLS: Readonly<Record<string, TemplateCall>> = {
  "kube get": taking(target, async ({ cluster, resource }, reach) => {
    const live = await reach.cluster(cluster).get(namedBy(resource));
    if (!live) throw new ClusterError("not-found", `${describeRef(namedBy(resource))} not found`);
    return forTemplate(live);
  }),

  "kube list": taking(target.extend({ resource: kindSchema, filter: filterSchema }), async (params, reach) => {
    const { namespace, matchingLabels } = params.filter;
    const query = {
      ...params.resource,
      namespace: namespace || undefined,
      labelSelector: formatSelector(matchingLabels),
    };
    return listForTemplate(query, await reach.cluster(params.cluster).list(query));
  }),

  "kube apply": taking(target, async ({ cluster, resource }, reach) => {
    const object = { ...resource, metadata: { ...resource.metadata, namespace: namedBy(resource).namespace } };
    await reach.checkpoint();
    return forTemplate(await reach.cluster(cluster).apply(object, { manager: TEMPLATE_MANAGER }));
  }),

  "kube patch": taking(
    target.extend({ patch: z.object({ type: z.enum(["merge", "json", "strategic"]), data: z.custom<Json>() }) }),
    async ({ cluster, resource, patch }, reach) => {
      await reach.checkpoint();
      return forTemplate(
        await reach.cluster(cluster).patch(namedBy(resource), patch.type, patch.data, { manager: STEP_PATCH_MANAGER }),
      );
    },
  ),

  "http do": taking(
    z.object({ method: z.string(), url: z.string(), request: requestSchema.optional() }),
    async ({ method, url, request }, { outbound, checkpoint }) => {
      await checkpoint();
      return exchange(outbound, { ...request, method, url });
    },
  ),

  "config image-registry": taking(registrySchema, (params, { outbound }) => checkImageRegistry(outbound, params)),
  "config helm-repository": taking(helmRepositorySchema, (params, { outbound }) =>
    checkHelmRepository(outbound, params),
  ),
};

/** Makes a call for a template that is being rendered, and returns what to unify at the call. */
export async function makeTemplateCall(call: ProviderCall, reach: TemplateReach): Promise<JsonObject> {
  const make = CALLS[`${call.provider} ${call.operation}`];
  if (!make)
    throw new InvalidInputError(`a template cannot call ${call.provider} "${call.operation}" while it renders`);
  reach.redactor.add(secretsOfCall(call));
  const returns = await make(call, reach);
  reach.redactor.add(secretsIn(returns));
  return { $returns: returns };
}
