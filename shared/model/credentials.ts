import { isJsonObject } from "./json.ts";
import { MIN_LENGTH_IN_TEXT, type SecretEntry } from "./secrets.ts";

/** `secret`, `key` and `credentials` are left out, since they mostly name a Secret or one of its keys. */
const CREDENTIAL = /(pass(word|wd|phrase)|token|(api|access|private)[-_]?key|(client|signing|webhook)[-_]?secret)$/i;
const CREDENTIAL_HEADER = /^(?!idempotency)(.*(auth|token|secret|cookie|signature|password).*|.*key)$/i;
const CREDENTIAL_PARAMETER = /(token|secret|password|signature|(^|api|access)[-_]?key|^sig)$/i;
/** Whoever has such a URL can post. */
const CHAT_WEBHOOK =
  /^https?:\/\/(hooks\.slack\.com\/|open\.(feishu\.cn|larksuite\.com)\/[^?]*\/hook\/|discord(app)?\.com\/api\/webhooks\/|[\w-]+\.webhook\.office\.com\/)./;
/** What stands under these is delivered in plain. */
const PLAIN_FIELDS = new Set(["env", "labels", "annotations"]);

export function namesCredential(key: string): boolean {
  return CREDENTIAL.test(key.slice(-20));
}

/** The credentials in a URL: its password, a token in its query, or all of a chat service's webhook. */
export function credentialsInUrl(key: string, text: string): SecretEntry[] {
  if (!/^[a-z][\w+.-]{0,30}:\/\//i.test(text)) return [];
  if (CHAT_WEBHOOK.test(text)) return [[key, text]];
  const [, user, password] = /^[^/]*\/\/([^/?#:@]*)(?::([^/?#]*))?@/.exec(text) ?? [];
  const parameters = (text.split(/[?#]/)[1] ?? "").split("&").flatMap((pair) => {
    const [name = "", ...value] = pair.split("=");
    return CREDENTIAL_PARAMETER.test(name) ? [value.join("=")] : [];
  });
  // A name with no password is a token if it is as long as one.
  const login = password ?? (user && user.length >= 20 ? user : "");
  // A short password could not be found inside the URL, so all of that is hidden.
  const parts = [login && login.length < MIN_LENGTH_IN_TEXT ? text : login, ...parameters];
  return parts.filter(({ length }) => length >= MIN_LENGTH_IN_TEXT).map((part): SecretEntry => [key, part]);
}

/** The credentials among a step's or a call's arguments, known by their names. Manifests are not searched. */
export function credentialsIn(value: unknown, key = ""): SecretEntry[] {
  if (Array.isArray(value)) return value.flatMap((item) => credentialsIn(item, key));
  if (typeof value === "string") return namesCredential(key) && value ? [[key, value]] : credentialsInUrl(key, value);
  if (!isJsonObject(value) || PLAIN_FIELDS.has(key) || (value.apiVersion && value.kind)) return [];
  if (namesCredential(key) && typeof value.value === "string") return written(value);
  if (/^headers?$/.test(key)) return Object.entries(value).flatMap(([name, text]) => credentialsInHeader(name, text));
  return Object.entries(value).flatMap(([name, inner]) =>
    name === "secretKey" && "accessKey" in value && typeof inner === "string" && inner
      ? [[name, inner] satisfies SecretEntry]
      : credentialsIn(inner, name),
  );
}

/** Of text that is either `{value}` or `{secretRef}`, the value. */
export function written(confidential: unknown): SecretEntry[] {
  const text = isJsonObject(confidential) && confidential.value;
  return typeof text === "string" && text !== "" ? [["value", text]] : [];
}

function credentialsInHeader(name: string, text: unknown): SecretEntry[] {
  if (typeof text !== "string" || text === "" || !CREDENTIAL_HEADER.test(name)) return [];
  return [text, text.replace(/^(bearer|basic|token) +(?=\S)/i, "")].map((value) => [name, value]);
}
