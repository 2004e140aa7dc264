import * as z from "zod";
import type { ProviderCall } from "../cue/cue.ts";
import { credentialsIn, written } from "../model/credentials.ts";
import { declaredSecrets } from "../model/declared-secrets.ts";
import { valueAt } from "../model/json.ts";
import type { KubeObject } from "../model/object.ts";
import type { SecretEntry } from "../model/secrets.ts";
import type { StepScope } from "./scope.ts";

/** Text that is written out, or kept in a Secret. */
export const confidentialSchema = z.union(
  [z.object({ value: z.string() }), z.object({ secretRef: z.object({ name: z.string(), key: z.string() }) })],
  "expected a value, or a secretRef with a name and a key",
);

/** The operations whose arguments are sent to a server that may ask who is calling. */
const SENDERS = new Set(["do", "notify", "send", "promCheck", "commit-manifests", "image-registry", "helm-repository"]);

/** The Secrets and the credentials in a call's arguments, whichever definition makes the call. */
export function secretsOfCall({ operation, fields }: ProviderCall): SecretEntry[] {
  if (!SENDERS.has(operation)) return declaredSecrets([fields]);
  const given = fields.$params ?? fields;
  const webhook = operation === "notify" ? written(valueAt(given, ["url"])) : [];
  return [...declaredSecrets([fields]), ...credentialsIn(given), ...webhook];
}

export function entryOf(secret: KubeObject, key: string): string | undefined {
  const encoded = valueAt(secret, ["data", key]);
  return typeof encoded === "string" ? Buffer.from(encoded, "base64").toString() : undefined;
}

/** A Secret in the default cluster. A missing one is an error that is retried, since something may yet create it. */
export async function readSecret({ outside, revision }: StepScope, name: string, from?: string): Promise<KubeObject> {
  const namespace = from || revision.application.metadata.namespace;
  const secret = await outside.cluster("").get({ apiVersion: "v1", kind: "Secret", namespace, name });
  if (!secret) throw new Error(`Secret ${namespace}/${name} not found`);
  return secret;
}

/** The text, which is masked from now on if it came from a Secret. */
export async function reveal(scope: StepScope, source: z.output<typeof confidentialSchema>): Promise<string> {
  if ("value" in source) return source.value;
  const { name, key } = source.secretRef;
  const secret = await readSecret(scope, name);
  // A Secret made from a file usually ends in a line break, which no URL, header or password has.
  const text = entryOf(secret, key)?.replace(/\r?\n$/, "");
  if (text === undefined) throw new Error(`Secret ${secret.metadata.namespace}/${name} has no key "${key}"`);
  scope.redactor.add([[key, text]]);
  return text;
}
