import * as z from "zod";
import { type Json, jsonEqual, parsePath, stringifyJson, toJsonObject, valueAt, withValueAt } from "../model/json.ts";
import { describeRef } from "../model/object.ts";
import { secretsIn } from "../model/secrets.ts";
import { findObject, kindSchema, STEP_PATCH_MANAGER } from "./objects.ts";
import { type CallResult, operation, type Provider } from "./operation.ts";

const objectSchema = kindSchema.extend({ name: z.string().min(1), namespace: z.string() });
const conditionSchema = z.object({
  op: z.enum(["eq", "notEq", "notEmpty"]),
  value: z.string(),
  fieldPath: z.string().optional(),
});

const waiting = (message: string): CallResult => ({ halt: { type: "waiting", bounded: true, message } });

function textOf(value: Json | undefined): string {
  if (value === undefined || value === null) return "";
  if (typeof value !== "object") return String(value);
  return Object.keys(value).length > 0 ? stringifyJson(value) : "";
}

/** Says what is awaited, and never what was found, which may be a secret. */
function unmet(live: Json, field: string, { op, value }: z.output<typeof conditionSchema>): string | undefined {
  const found = textOf(valueAt(live, parsePath(field)));
  if (op === "eq") return found === value ? undefined : `${field} to be "${value}"`;
  if (op === "notEq") return found !== value ? undefined : `${field} not to be "${value}"`;
  return found ? undefined : `a value in ${field}`;
}

/** New items go at the end, except that one takes the place of an item with the same merge keys. */
function appended(list: readonly Json[], value: Json, keys: readonly string[]): Json[] {
  const same = (left: Json, right: Json) =>
    keys.length > 0 &&
    keys.every((key) => valueAt(left, [key]) !== undefined && jsonEqual(valueAt(left, [key]), valueAt(right, [key])));
  const items: Json[] = Array.isArray(value) ? value : [value];
  return [
    ...list.map((old) => items.find((item) => same(old, item)) ?? old),
    ...items.filter((item) => !list.some((old) => same(old, item))),
  ];
}

/** The calls behind the steps that data outputs and scopes are translated to. */
export const v1alpha2: Provider = {
  "wait-for-field": operation({
    params: z.object({
      cluster: z.string(),
      object: objectSchema,
      fieldPath: z.string().min(1),
      conditions: z.array(conditionSchema),
      appendTo: z.array(z.custom<Json>()).optional(),
      mergeKeys: z.array(z.string()),
    }),
    async run({ cluster, object, fieldPath, conditions, appendTo, mergeKeys }, { outside, redactor }) {
      const live = await findObject(outside.cluster(cluster), object);
      if (!live) return waiting(`waiting for ${describeRef(object)} to exist`);
      redactor.add(secretsIn(live));
      const all = [...conditions, { op: "notEmpty" as const, value: "", fieldPath }];
      const awaited = all.map((condition) => unmet(live, condition.fieldPath || fieldPath, condition)).find(Boolean);
      if (awaited) return waiting(`${describeRef(object)}: waiting for ${awaited}`);
      const value = valueAt(live, parsePath(fieldPath)) ?? null;
      return { returns: { value: appendTo ? appended(appendTo, value, mergeKeys) : value } };
    },
  }),

  "join-scope": operation({
    params: z.object({
      scope: objectSchema,
      workloadRefsPath: z.string().min(1),
      workload: kindSchema.extend({ name: z.string() }),
    }),
    async run({ scope, workloadRefsPath, workload }, { outside }) {
      const cluster = outside.cluster("");
      const live = await findObject(cluster, scope);
      if (!live) return waiting(`waiting for ${describeRef(scope)} to exist`);
      const path = parsePath(workloadRefsPath);
      const listed = valueAt(live, path);
      const members = Array.isArray(listed) ? listed : [];
      if (members.some((member) => Object.entries(workload).every(([key, value]) => valueAt(member, [key]) === value)))
        return {};
      // The list is sent whole, so another member's arrival since the read must be a conflict.
      const guard = { metadata: { resourceVersion: live.metadata.resourceVersion } };
      await outside.checkpoint();
      await cluster.patch(scope, "merge", withValueAt(guard, path, [...members, toJsonObject(workload)]), {
        manager: STEP_PATCH_MANAGER,
      });
      return {};
    },
  }),
};
