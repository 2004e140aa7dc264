import { isJsonObject, type Json, valueAt } from "./json.ts";
import { Matcher, replaceSpans } from "./matcher.ts";
import type { Problem } from "./problem.ts";

export const MASK = "[hidden by Skysail]";

/** Shorter values are too likely to be ordinary words or numbers to be masked inside other text. */
export const MIN_LENGTH_IN_TEXT = 6;

/** A Secret's key and its plain value. */
export type SecretEntry = [key: string, value: string];

/** Every string and number inside `value`, with the key that it stands under. */
export function leavesOf(value: unknown, key = "", found: SecretEntry[] = []): SecretEntry[] {
  if (Array.isArray(value)) for (const item of value) leavesOf(item, key, found);
  else if (isJsonObject(value)) for (const [name, inner] of Object.entries(value)) leavesOf(inner, name, found);
  else if (isLeaf(value) && value !== "") found.push([key, String(value)]);
  return found;
}

function isLeaf(value: unknown): value is string | number | bigint {
  return typeof value === "string" || typeof value === "number" || typeof value === "bigint";
}

/** The entries of one Secret, or of whatever gives a Secret its `data` and `stringData`. */
export function entriesOf(secret: unknown): SecretEntry[] {
  const decoded = leavesOf(valueAt(secret, ["data"])).map(([key, text]): SecretEntry => {
    const plain = Buffer.from(text, "base64").toString();
    // What is not base64 of text is remembered as it was written.
    return [key, Buffer.from(plain).toString("base64") === text ? plain : text];
  });
  return [...leavesOf(valueAt(secret, ["stringData"])), ...decoded];
}

/** What a partial Secret, or the operations of a JSON patch, would write to a Secret. */
export function entriesOfPatch(patch: unknown): SecretEntry[] {
  if (!Array.isArray(patch)) return entriesOf(patch);
  return patch.flatMap((operation) => {
    const [, field, key] = String(valueAt(operation, ["path"])).split("/");
    const value = valueAt(operation, ["value"]);
    return field ? entriesOf({ [field]: key === undefined ? value : { [key]: value } }) : entriesOf(value);
  });
}

/** The entries of every Secret, and of every patch to one, found anywhere inside `value`. */
export function secretsIn(value: unknown): SecretEntry[] {
  const found: SecretEntry[][] = [];
  const visit = (part: unknown): void => {
    if (typeof part !== "object" || part === null) return;
    if (isJsonObject(part) && part.kind === "Secret") return void found.push(entriesOf(part));
    if (isJsonObject(part) && part.patch) {
      // An action names its `resource` and wraps the patch in `data`. A step has a `value` and the patch itself.
      if (valueAt(part, ["resource", "kind"]) === "Secret")
        found.push(entriesOfPatch(valueAt(part, ["patch", "data"])));
      if (valueAt(part, ["value", "kind"]) === "Secret") found.push(entriesOfPatch(part.patch));
    }
    for (const inner of Object.values(part)) visit(inner);
  };
  visit(value);
  return found.flat();
}

/** The forms in which a value is recognised inside other text. */
export function spellingsOf(value: string): string[] {
  if (value.trim().length < MIN_LENGTH_IN_TEXT) return [];
  return [
    value.trim(),
    Buffer.from(value).toString("base64"),
    JSON.stringify(value).slice(1, -1),
    encodeURIComponent(Buffer.from(value).toString()),
  ];
}

/** Remembers secret values, and hides them in whatever is about to be shown, in time linear in both. */
export class Redactor {
  readonly #keysByValue = new Map<string, Set<string>>();
  /** It serves texts shorter than `reach`. */
  #search: { matcher: Matcher; reach: number } | undefined;

  constructor(entries: Iterable<SecretEntry> = []) {
    this.add(entries);
  }

  get entries(): SecretEntry[] {
    return [...this.#keysByValue].flatMap(([value, keys]) => [...keys].map((key): SecretEntry => [key, value]));
  }

  add(entries: Iterable<SecretEntry>): void {
    for (const [key, value] of entries) {
      const keys = this.#keysByValue.get(value);
      if (!keys) this.#search = undefined;
      this.#keysByValue.set(value, (keys ?? new Set<string>()).add(key));
    }
  }

  /** Secrets that overlap are hidden together, by one mask. */
  text(text: string): string {
    if (this.#keysByValue.size === 0 || text.length < MIN_LENGTH_IN_TEXT) return text;
    return replaceSpans(text, this.#matcherFor(text).spans(text), MASK);
  }

  problems(problems: readonly Problem[]): Problem[] {
    return problems.map((problem) => ({ ...problem, message: this.text(problem.message) }));
  }

  /** Masks strings throughout a value; a short secret, or one written as a number, only under its own key. */
  data<T>(value: T): T {
    return this.#keysByValue.size === 0 ? value : (this.#mask(value as Json, "") as T);
  }

  /** Most texts are short, and a certificate or a keystore need not be prepared for those. */
  #matcherFor({ length }: string): Matcher {
    if (this.#search && length < this.#search.reach) return this.#search.matcher;
    const limit = Math.max(16 * length, 1024);
    const values = [...this.#keysByValue.keys()];
    const fitting = values.filter((value) => value.trim().length < limit);
    // The mask is looked for too, so that masking twice changes nothing.
    const matcher = new Matcher([MASK, ...fitting.flatMap(spellingsOf)]);
    this.#search = { matcher, reach: fitting.length < values.length ? limit : Infinity };
    return matcher;
  }

  #mask(value: Json | undefined, key: string): Json | undefined {
    if (Array.isArray(value)) return value.map((item) => this.#mask(item, key) ?? null);
    if (isJsonObject(value)) {
      return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, this.#mask(inner, name)]));
    }
    if (!isLeaf(value)) return value;
    const isOwn = (plain: string) => this.#keysByValue.get(plain)?.has(key);
    if (typeof value !== "string") return isOwn(String(value)) ? MASK : value;
    return isOwn(value) || isOwn(Buffer.from(value, "base64").toString()) ? MASK : this.text(value);
  }
}
