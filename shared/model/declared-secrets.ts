import { credentialsIn, written } from "./credentials.ts";
import { isJsonObject, type Json, type JsonObject, valueAt } from "./json.ts";
import { entriesOf, entriesOfPatch, leavesOf, type SecretEntry, secretsIn } from "./secrets.ts";
import { secretsOfTemplate, templatePaths } from "./template-secrets.ts";

const listOf = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : []);
const fields = (properties: Json | undefined, ...names: string[]) =>
  names.flatMap((name) => leavesOf(valueAt(properties, [name]), name));

/** What the built-in types make secret, or send as a credential, where no name tells. */
const BY_TYPE = new Map<string, (properties: JsonObject) => SecretEntry[]>(
  Object.entries({
    storage: ({ secret }: JsonObject) => listOf(secret).flatMap(entriesOf),
    export2secret: ({ data, dockerRegistry }: JsonObject) => [...leavesOf(data), ...fields(dockerRegistry, "password")],
    "export-data": ({ kind, data }: JsonObject) => (kind === "Secret" ? leavesOf(data) : []),
    export2config: () => [],
    helmchart: credentialsIn,
    helm: credentialsIn,
    kustomize: credentialsIn,
    "apply-terraform-provider": (given: JsonObject) => [
      ...credentialsIn(given),
      ...fields(given, "secretKey", "credentials", "secretID", "publicKey"),
    ],
    notification: ({ slack, dingding, lark, email }: JsonObject) => [
      ...[slack, dingding, lark].flatMap((chat) => written(valueAt(chat, ["url"]))),
      ...credentialsIn(valueAt(email, ["from"])),
    ],
    webhook: (given: JsonObject) => [...written(given.url), ...credentialsIn(given)],
  }),
);

/**
 * The secrets that show in the form of an object, with no template evaluated. A preview finds more, but this also
 * serves for what has not been previewed: a part that nothing uses, a refused object, or one from an older version.
 */
export function declaredSecrets(root: unknown): SecretEntry[] {
  const found = [secretsIn(root)];
  const visit = (value: unknown, key: string, byName: boolean): void => {
    if (Array.isArray(value)) for (const item of value) visit(item, key, byName);
    if (!isJsonObject(value)) return;
    const { type, properties, kind } = value;
    if (isJsonObject(properties)) {
      const ofType = BY_TYPE.get(String(type).replace(/@.*/s, ""));
      const isCalled = ["steps", "subSteps", "action"].includes(key);
      if (ofType) found.push(ofType(properties));
      else if (isCalled || (byName && ["components", "traits"].includes(key))) found.push(credentialsIn(properties));
    }
    // Only a Secret has this field, so a patch that names no kind is for one too.
    if (isJsonObject(value.stringData)) found.push(entriesOf(value));
    if (String(value.path).startsWith("/stringData")) found.push(entriesOfPatch([value]));
    if (kind === "WorkflowRun") found.push(credentialsIn(valueAt(value, ["spec", "context"])));
    if (kind === "Component") found.push(credentialsIn(valueAt(value, ["spec", "workload"])));
    for (const path of templatePaths(value)) found.push(secretsOfTemplate(String(valueAt(value, path))));
    // An Application's own components are previewed when it is stored. Those of a patch or a child may not have been.
    const isIndirect = type === "override" || type === "env-binding" || (kind === "Application" && value !== root);
    for (const [name, inner] of Object.entries(value)) visit(inner, name, byName || isIndirect);
  };
  visit(root, "", false);
  return found.flat();
}
