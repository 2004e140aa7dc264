import * as z from "zod";
import type { ProviderCall } from "../cue/cue.ts";
import type { JsonObject } from "../model/json.ts";
import { dnsLabelSchema, dnsNameSchema } from "../model/object.ts";
import { InvalidInputError } from "../model/problem.ts";
import { jsonObjectSchema, parseWith } from "../model/schema.ts";
import type { ActionScope } from "./action-scope.ts";
import { bumpRevision, setImage } from "./revise.ts";
import { runWorkflow } from "./run-workflow.ts";

const target = z.object({ namespace: dnsLabelSchema, name: dnsNameSchema });
const imageChange = target.extend({
  component: z.string().min(1),
  image: z.string().regex(/^[A-Za-z0-9][\w./:@-]{0,511}$/, "not an image reference"),
});
const runRequest = target.extend({ context: jsonObjectSchema, keep: z.int().min(0) });

/** Makes a call of the package `vela/trigger`, and returns what to unify at the call. */
export async function makeTriggerCall(
  { operation, path, fields }: ProviderCall,
  scope: ActionScope,
): Promise<JsonObject> {
  const params = <Schema extends z.ZodType>(schema: Schema) => parseWith(schema, fields.$params, [path, "$params"]);
  switch (operation) {
    case "bump-revision":
      await bumpRevision(scope, params(target));
      return {};
    case "set-image":
      await setImage(scope, params(imageChange));
      return {};
    case "run-workflow":
      return { $returns: { name: await runWorkflow(scope, params(runRequest)) } };
  }
  throw new InvalidInputError(`${path}: the provider "trigger" has no operation "${operation}"`);
}
