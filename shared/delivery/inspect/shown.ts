import { TRANSLATED_FROM } from "../../legacy/older-form.ts";
import { isJsonObject, type Json, jsonEqual, valueAt, withValueAt } from "../../model/json.ts";
import type { KubeObject } from "../../model/object.ts";
import { MASK, Redactor, type SecretEntry } from "../../model/secrets.ts";
import { maskTemplate, templatePaths } from "../../model/template-secrets.ts";

/** Skysail writes a status itself. These fields quote others; the rest are names and phases, which clients act on. */
const QUOTING = new Set(["message", "cause", "details", "problems", "filterIssue"]);
const OWN_LABEL = /(^|\.)(oam|skysail)\.dev\//;

/**
 * The one way in which an object is shown. All of it is masked, whatever its kind and its fields, but for what
 * identifies it: `apiVersion`, `kind`, and the name, namespace and versions in `metadata`.
 */
export function shown(object: KubeObject, secrets: Iterable<SecretEntry>): KubeObject {
  const redactor = new Redactor(secrets);
  const { apiVersion: _apiVersion, kind: _kind, metadata, status, ...rest } = object;
  const body = redactor.data(rest);
  const labels = Object.entries(metadata.labels ?? {}).map(([key, value]) => [
    key,
    OWN_LABEL.test(key) ? value : redactor.text(value),
  ]);
  // The spec that this one was translated from is text, in which a short secret could not be found.
  const holdsCopy = metadata.annotations?.[TRANSLATED_FROM] && !jsonEqual(body, rest);
  const annotations = { ...redactor.data(metadata.annotations), ...(holdsCopy && { [TRANSLATED_FROM]: MASK }) };
  const masked: Json = {
    ...object,
    ...body,
    metadata: {
      ...metadata,
      ...(metadata.labels && { labels: Object.fromEntries(labels) }),
      ...(metadata.annotations && { annotations }),
    },
    ...(status !== undefined && { status: maskStatus(status, redactor) }),
  };
  return templatePaths(object).reduce<Json>(
    (result, path) => withValueAt(result, path, maskTemplate(String(valueAt(object, path)), redactor)),
    masked,
  ) as KubeObject;
}

/** For what Skysail says about an object: a status, a step or a gate. */
export function maskStatus<T>(status: T, redactor: Redactor): T {
  if (Array.isArray(status)) return status.map((item) => maskStatus(item, redactor)) as T;
  if (!isJsonObject(status)) return status;
  const fields = Object.entries(status).map(([key, value]) => [
    key,
    QUOTING.has(key) ? redactor.data(value) : maskStatus(value, redactor),
  ]);
  return Object.fromEntries(fields);
}
