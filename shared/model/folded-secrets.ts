import { namesCredential } from "./credentials.ts";
import { isJsonObject } from "./json.ts";
import { Matcher } from "./matcher.ts";
import { leavesOf, MIN_LENGTH_IN_TEXT, type SecretEntry } from "./secrets.ts";

/** Such settings stand beside a password in a connection string or a login, and are no secret for that. */
const SETTING =
  /^(.*(name|namespace|host|port|server|registry|region|project|database|email|image|cluster|component)s?|user|db|kind|type|scheme|protocol|policies|selector|apiVersion)$/i;
const IDENTIFIER = /[a-z](ID|Id)$/;
/** A config's settings are stored as one value, and its credentials are known by their names. */
const CONFIG_VALUES = "input-properties";
const ENCODINGS_DEEP = 3;
/** Every value below a key repeats its path, so a huge key would multiply the work. */
const LONGEST_PATH = 500;

/** A value that a user gives to a template. */
export interface Property {
  /** Its path without list positions, which stays the same when the object is edited. */
  field: string;
  key: string;
  value: string;
}

export function namesSetting(key: string): boolean {
  return SETTING.test(key) || IDENTIFIER.test(key);
}

/** The values under every `properties` and `context` in an object. */
export function propertiesIn(object: unknown): Property[] {
  const found: Property[] = [];
  const visit = (value: unknown, field: string, key: string, isGiven: boolean): void => {
    if (Array.isArray(value)) for (const item of value) visit(item, field, key, isGiven);
    else if (isJsonObject(value)) {
      for (const [name, inner] of Object.entries(value)) {
        const [path, short] = [`${field}.${name}`.slice(0, LONGEST_PATH), name.slice(0, LONGEST_PATH)];
        visit(inner, path, short, isGiven || name === "properties" || name === "context");
      }
    } else if (isGiven) for (const [, text] of leavesOf(value)) found.push({ field, key, value: text });
  };
  visit(object, "", "", false);
  return found;
}

/** The properties whose whole value is one of the secrets. */
export function secretProperties(properties: readonly Property[], secrets: readonly SecretEntry[]): Property[] {
  const forms = secrets.flatMap(([key, value]) => [value, base64Of(value)].map((form) => [key, form] as const));
  const [entries, values] = [new Set(forms.map((entry) => entry.join("\n"))), new Set(forms.map(([, form]) => form))];
  return properties.filter(
    ({ key, value }) =>
      entries.has(`${key}\n${value}`) ||
      (values.has(value) && value.length >= MIN_LENGTH_IN_TEXT && !namesSetting(key)),
  );
}

/**
 * The properties that templates have worked into secret values, as by interpolation, JSON or base64. One that is also
 * delivered in plain, somewhere in `plain`, is not a secret unless its name says so.
 */
export function foldedSecrets(
  properties: readonly Property[],
  secrets: readonly SecretEntry[],
  plain: unknown,
): SecretEntry[] {
  if (secrets.length === 0) return [];
  const given = new Set(properties.map(({ value }) => value));
  const givenEntries = new Set(properties.map(({ key, value }) => `${key}\n${value}`));
  const moved = secrets
    .filter(([key]) => key !== CONFIG_VALUES)
    .filter(([key, value]) => ![value, base64Of(value)].some((form) => givenEntries.has(`${key}\n${form}`)))
    .map(([, value]) => value);
  if (moved.length === 0) return [];
  const whole = new Set(moved.flatMap((value) => [value, base64Of(value)]));
  const composed = [...new Set(moved)].filter((value) => !given.has(value)).flatMap((value) => unfolded(value));

  const candidates = properties.filter(({ key }) => !namesSetting(key));
  const inside = occurring(candidates, composed);
  const folded = candidates.filter(
    (property) =>
      whole.has(property.value) ||
      (inside.has(property) && (property.value.length >= MIN_LENGTH_IN_TEXT || namesCredential(property.key))),
  );
  const delivered = occurring(folded, folded.length > 0 ? leavesOf(plain).map(([, text]) => text) : []);
  return folded
    .filter((property) => namesCredential(property.key) || !delivered.has(property))
    .map(({ key, value }) => [key, value]);
}

/** Text of several lines is known by its longest, since YAML indents them. */
function occurring(properties: readonly Property[], texts: readonly string[]): Set<Property> {
  const room = texts.reduce((most, { length }) => Math.max(most, length), 0);
  const samples = properties.map(({ value }) =>
    value.split("\n").reduce((longest, line) => (line.trim().length > longest.length ? line.trim() : longest), ""),
  );
  const found = new Matcher(samples.filter(({ length }) => length <= room)).wordsIn(texts);
  return new Set(properties.filter((_property, index) => found.has(samples[index] ?? "")));
}

/** The text, and what it says once its escapes and its stretches of base64 are undone. */
function unfolded(text: string, depth = ENCODINGS_DEEP): string[] {
  if (depth === 0) return [text];
  const unescaped = [
    text.replace(/\\(?:u[\da-fA-F]{4}|["\\/nrt])/g, (escaped) => JSON.parse(`"${escaped}"`)),
    text.replace(/(?:%[\da-f]{2})+/gi, (escaped) => Buffer.from(escaped.replaceAll("%", ""), "hex").toString()),
    text.replaceAll("''", "'"),
  ];
  const decoded = (text.match(/[\w+/-]{8,}/g) ?? [])
    .map((run) => Buffer.from(run, "base64").toString())
    .filter((run) => !run.includes("\uFFFD"));
  const others = new Set([...unescaped, decoded.join("\n")].filter((other) => other !== text && other !== ""));
  return [text, ...[...others].flatMap((other) => unfolded(other, depth - 1))];
}

function base64Of(value: string): string {
  return Buffer.from(value).toString("base64");
}
