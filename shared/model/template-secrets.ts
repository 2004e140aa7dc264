import { credentialsInUrl, namesCredential } from "./credentials.ts";
import { namesSetting } from "./folded-secrets.ts";
import { isJsonObject, type JsonObject, type Path, valueAt } from "./json.ts";
import { MASK, MIN_LENGTH_IN_TEXT, type Redactor, type SecretEntry } from "./secrets.ts";

// A definition is read without the evaluator, so its text is only scanned: for the labels above each string.
// No closing quote is required, so that a broken template is scanned in one pass too.
const TOKEN =
  /\/\/.*|#*"""[\s\S]*?(?:"""#*|$)|#+".*?(?:"#+|(?=\n)|$)|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|'[^'\n]*'?|#+|[\w$.]+|\n|[^\s?!]/g;
const QUOTED = /^(#*(?:"""|"|'))([\s\S]*?)(?:"""|"|')#{0,9}$/;
const INTERPOLATION = /(\\#?\([^)]*\)?)/;
const DEEPEST_PATH = 30;

interface Token {
  text: string;
  start: number;
  /** The token before it. */
  after: string;
  labels: string[];
}

/** Where a definition keeps CUE. Empty for any other object. */
export function templatePaths(object: JsonObject): Path[] {
  if (!String(object.kind).endsWith("Definition")) return [];
  const files = valueAt(object, ["spec", "templates"]);
  return [
    ["spec", "schematic", "cue", "template"],
    ["spec", "extension", "template"],
    ...Object.keys(isJsonObject(files) ? files : {}).map((file) => ["spec", "templates", file]),
  ].filter((path) => typeof valueAt(object, path) === "string");
}

/** The strings that a template writes into a Secret, and the defaults of its credentials. */
export function secretsOfTemplate(template: string): SecretEntry[] {
  return [...secretTokens(valuesOf(template))].flatMap(([{ labels }, values]) =>
    values.map((value): SecretEntry => [labels.at(-1) ?? "", value]),
  );
}

/** Masks only inside strings and comments, so that what is shown still compiles. */
export function maskTemplate(template: string, redactor: Redactor): string {
  const tokens = valuesOf(template);
  const secret = secretTokens(tokens);
  let [result, position] = ["", 0];
  for (const token of tokens) {
    const { text, start } = token;
    const content = contentOf(text);
    if (content === undefined && !text.startsWith("//")) continue;
    const parts = text.split(INTERPOLATION).map((part, index) => (index % 2 ? part : redactor.text(part)));
    const isWhole = content !== undefined && secret.get(token)?.includes(content);
    result += template.slice(position, start) + (isWhole ? `"${MASK}"` : parts.join(""));
    position = start + text.length;
  }
  return result + template.slice(position);
}

function contentOf(token: string): string | undefined {
  return QUOTED.exec(token)?.[2];
}

/** Every token that is not a label. */
function valuesOf(template: string): Token[] {
  const matches = [...template.matchAll(TOKEN)];
  const tokens: Token[] = [];
  const outer: string[][] = [];
  let labels: string[] = [];
  for (const [index, { 0: text, index: start }] of matches.entries()) {
    const after = matches[index - 1]?.[0] ?? "";
    if (text === "{" || text === "[" || text === "(") outer.push(labels);
    else if (text === "}" || text === "]" || text === ")") labels = outer.pop() ?? [];
    if (matches[index + 1]?.[0] === ":")
      labels = [...labels.slice(-DEEPEST_PATH), (contentOf(text) ?? text).slice(0, 253)];
    else if (text === "," || (text === "\n" && !":|+&".includes(after))) labels = outer.at(-1) ?? [];
    else tokens.push({ text, start, after, labels });
  }
  return tokens;
}

function secretTokens(tokens: readonly Token[]): Map<Token, string[]> {
  const above = (labels: string[], levels: number) => labels.slice(0, -levels).join("\n");
  const secrets = new Set(
    tokens
      .filter(({ text, labels }) => text === '"Secret"' && labels.at(-1) === "kind")
      .map(({ labels }) => above(labels, 1)),
  );
  const isInSecret = ({ labels }: Token) =>
    labels.at(-2) === "stringData" ||
    (labels.includes("stringData") && namesCredential(labels.at(-1) ?? "")) ||
    (labels.at(-2) === "data" && secrets.has(above(labels, 2)));
  const inSecrets = new Set(tokens.filter(isInSecret));
  const read = new Set([...inSecrets].flatMap(({ text }) => text.match(/\bparameter(?:\.\w{1,99}){1,9}/g) ?? []));
  const found = new Map<Token, string[]>();
  for (const token of tokens) {
    const { text, after, labels } = token;
    const [content, key = ""] = [contentOf(text), labels.at(-1)];
    if (!content) continue;
    const isDefault = after === "*" && (namesCredential(key) || (read.has(labels.join(".")) && !namesSetting(key)));
    const isWritten =
      inSecrets.has(token) &&
      ([":", "*", "|"].includes(after) || (after === "," && content.length >= MIN_LENGTH_IN_TEXT));
    const isLiteral = (isDefault || isWritten) && !INTERPOLATION.test(content);
    const inUrl = credentialsInUrl(key, content).flatMap(([, value]) => (value.includes("\\") ? [] : [value]));
    found.set(token, isLiteral ? [content] : inUrl);
  }
  return found;
}
