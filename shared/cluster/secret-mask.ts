import { isJsonObject, type Json } from "../model/json.ts";
import { Matcher, replaceSpans } from "../model/matcher.ts";

const MASK = "***";
/** A value shorter than this is masked only as a whole word, or the message would be unreadable. */
const SHORT_VALUE = 6;

// How the API server quotes what it refuses. After a patch that includes live values, which we do not know.
const QUOTED_BY_SERVER = [
  /(?<=(?:Invalid|Unsupported|Duplicate) value: )(?:"(?:[^"\\]|\\.)*"|\S*[{[].*[}\]])/gs,
  /(?<=, got ).*/g,
];

/** Removes a Secret's values from a server's message. `sent` is the Secret, or the patch to one. */
export function maskSecretValues(message: string, sent: Json | undefined): string {
  const forms = [...new Set(secretValuesOf(sent).flatMap(formsOf))].filter(({ length }) => length <= message.length);
  const long = new Matcher(forms.filter(({ length }) => length >= SHORT_VALUE));
  let masked = replaceSpans(message, long.spans(message), MASK);
  const short = new Matcher(forms.filter(({ length }) => length < SHORT_VALUE)).wordsIn([masked]);
  for (const form of [...short].sort((left, right) => right.length - left.length))
    masked = masked.replace(wholeWord(form), MASK);
  return QUOTED_BY_SERVER.reduce((text, pattern) => text.replace(pattern, MASK), masked);
}

function secretValuesOf(sent: Json | undefined): string[] {
  if (Array.isArray(sent)) return sent.flatMap((operation) => (isJsonObject(operation) ? leaves(operation.value) : []));
  return isJsonObject(sent) ? [...leaves(sent.data), ...leaves(sent.stringData)] : [];
}

function leaves(value: Json | undefined): string[] {
  if (value === undefined || value === null) return [];
  return typeof value === "object" ? Object.values(value).flatMap(leaves) : [String(value)];
}

function formsOf(value: string): string[] {
  const decoded = Buffer.from(value, "base64").toString("utf8");
  const plain = [value, decoded].flatMap((text) => [
    text,
    JSON.stringify(text).slice(1, -1),
    ...text.split(/\r?\n/).filter((line) => line.trim().length >= SHORT_VALUE),
  ]);
  return [...plain, Buffer.from(value).toString("base64")];
}

function wholeWord(text: string): RegExp {
  return new RegExp(`(?<!\\w)${text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}(?!\\w)`, "g");
}
