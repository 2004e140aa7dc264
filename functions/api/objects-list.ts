import * as z from "zod";
import { listObjects, readObject } from "../../shared/delivery/inspect/objects.ts";
import { contentHash, stringifyJson, valueAt } from "../../shared/model/json.ts";
import { apiVersionOf, type OamKind } from "../../shared/model/kinds.ts";
import { withAppliedValues } from "../../shared/model/last-applied.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { InvalidInputError } from "../../shared/model/problem.ts";
import { parseWith } from "../../shared/model/schema.ts";
import { matchesLabels } from "../../shared/model/selector.ts";
import { json } from "../http/response.ts";
import type { Call } from "./router.ts";
import { tableOf, wantsTable } from "./tables.ts";

const MAX_PAGE_ITEMS = 500;
/** Lambda's answer may be 6 MB at most. */
const MAX_PAGE_CHARACTERS = 3_000_000;

export interface FieldSelector {
  /** The value that a field must have, if the selector says. */
  required(field: string): string | undefined;
  matches(object: KubeObject): boolean;
}

/** Reads `fieldSelector`, such as `metadata.name=web`. Throws InvalidInputError for a field not among `fields`. */
export function fieldSelectorOf({ request }: Call, fields = ["metadata.name", "metadata.namespace"]): FieldSelector {
  const terms = (request.query.get("fieldSelector") ?? "")
    .split(",")
    .filter(Boolean)
    .map((term) => {
      const [, field = "", sign, value] = /^([\w.]+)(!=|==?)(.{0,253})$/.exec(term.trim()) ?? [];
      if (fields.includes(field)) return { field, equal: sign !== "!=", value };
      throw new InvalidInputError(`"${term}" is not a field selector on ${fields.join(" or ")}`);
    });
  return {
    required: (field) => terms.find((term) => term.equal && term.field === field)?.value,
    matches: (object) =>
      terms.every(({ field, equal, value }) => (valueAt(object, field.split(".")) === value) === equal),
  };
}

export function countIn({ request }: Call, parameter: string): number {
  return parseWith(z.coerce.number().int().min(0), request.query.get(parameter) ?? 0, [parameter]);
}

/** One page of what the request selects. `next` is the id after which the next page begins. */
export async function selectObjects(call: Call, kind: OamKind): Promise<{ items: KubeObject[]; next?: string }> {
  const { services, by, request, param } = call;
  const fields = fieldSelectorOf(call);
  const [namespace, name] = [param("namespace") || undefined, fields.required("metadata.name")];
  const labelSelector = request.query.get("labelSelector") ?? "";
  if (namespace && name) {
    const [labelled, only] = [matchesLabels(labelSelector), await readObject(services, by, { kind, namespace, name })];
    return { items: only && labelled(only.metadata.labels) && fields.matches(only) ? [withAppliedValues(only)] : [] };
  }
  const after = Buffer.from(request.query.get("continue") ?? "", "base64url").toString();
  const page = await listObjects(services, by, {
    kind,
    namespace,
    labelSelector,
    after: after.slice(0, 400) || undefined,
    limit: Math.min(countIn(call, "limit") || MAX_PAGE_ITEMS, MAX_PAGE_ITEMS),
  });
  const selected = page.items.filter(fields.matches).map(withAppliedValues);
  let size = 0;
  const items = selected.filter((item, index) => {
    size += stringifyJson(item).length;
    return index === 0 || size <= MAX_PAGE_CHARACTERS;
  });
  const last = items.at(-1)?.metadata;
  return { items, next: items.length < selected.length ? `${last?.namespace}/${last?.name}` : page.next };
}

/** A list's `resourceVersion` is a digest of its items, by which a watch can tell what its client has seen. */
export function listVersion(items: readonly KubeObject[]): string {
  return BigInt(`0x${contentHash(items).slice(0, 15)}`).toString();
}

export async function listPage(call: Call, kind: OamKind) {
  const { items, next } = await selectObjects(call, kind);
  const metadata = { resourceVersion: listVersion(items), continue: next && Buffer.from(next).toString("base64url") };
  if (wantsTable(call)) return json(tableOf(call, kind, items, metadata));
  return json({ apiVersion: apiVersionOf(kind), kind: `${kind}List`, metadata, items });
}
