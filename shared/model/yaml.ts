import {
  Composer,
  CST,
  Document,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type ScalarTag,
  stringify,
  visit,
} from "yaml";
import type { Json, Path } from "./json.ts";
import { escapeUnseenInYaml, holdsUnseen } from "./printable.ts";
import { errorMessage, InvalidInputError, type Problem } from "./problem.ts";
import { shallowTokens, YamlLimitError, YamlSurvey } from "./yaml-survey.ts";

const UNCLOSED_QUOTE = /^Missing closing (["'])quote/;
const QUOTED = /^(?:'[^']*(?:''[^']*)*'|"[^"\\]*(?:\\.[^"\\]*)*")/s;
const DEEP_INDENT = `\n${" ".repeat(100)}`;
const MAX_REREAD_CHARACTERS = 2_000_000;

function scalar(type: string, test: RegExp, resolve: ScalarTag["resolve"]): ScalarTag {
  return { tag: `tag:yaml.org,2002:${type}`, default: true, test, resolve };
}

function readInteger(text: string): number | bigint {
  const digits = text.replace(/^[-+]|_/g, "").replace(/^0(?=\d)/, "0o");
  const value = BigInt(digits) * (text.startsWith("-") ? -1n : 1n);
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** Unquoted scalars as kubectl reads them: YAML 1.1, except that dates and `1:30` stay text. */
const KUBECTL_SCALARS = [
  scalar("null", /^(?:~|null|Null|NULL)?$/, () => null),
  scalar("bool", /^(?:y|Y|yes|Yes|YES|true|True|TRUE|on|On|ON)$/, () => true),
  scalar("bool", /^(?:n|N|no|No|NO|false|False|FALSE|off|Off|OFF)$/, () => false),
  scalar("int", /^[-+]?(?:0[xX][\da-fA-F][\da-fA-F_]*|0[bB][01][01_]*|0[oO]?[0-7][0-7_]*|0|[1-9][\d_]*)$/, readInteger),
  scalar("float", /^[-+]?(?:\.\d+|\d[\d_]*(?:\.[\d_]*)?)(?:[eE][-+]?\d+)?$/, (text) => {
    const value = Number(text.replaceAll("_", ""));
    return Number.isFinite(value) ? value : text;
  }),
];

export interface YamlDocument {
  value: Json;
  /** The line of a field, or of its nearest ancestor that the file spells out. */
  lineOf(path: Path): number | undefined;
  warnings: Problem[];
}

/** Reads YAML or JSON, passing over empty documents. Throws InvalidInputError with the line of the first fault. */
export function readYaml(text: string, file: string): YamlDocument[] {
  const { documents, lineAt, fault } = parseLeniently(text, file);
  if (fault) {
    const quote = UNCLOSED_QUOTE.exec(fault.message)?.[1];
    const line = lineAt(quote ? text.lastIndexOf(quote, fault.pos[0] - 1) : fault.pos[0]);
    throw new InvalidInputError([{ file, line, message: `invalid YAML: ${fault.message}` }]);
  }
  const survey = new YamlSurvey();
  return documents.flatMap((document) => {
    const repeatedKeys = withinLimits(file, lineAt, () => survey.inspect(document));
    const value = toData(document, { file, line: lineAt(document.range[0]) });
    if (value === null) return [];
    const warnings = repeatedKeys.map((offset) => ({
      file,
      line: lineAt(offset),
      message: "this key appears twice in its map; the last value is used",
    }));
    return [{ value, warnings, lineOf: (path: Path) => lineAt(offsetOf(document, path)) }];
  });
}

function withinLimits<T>(file: string, lineAt: (offset: number) => number, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof YamlLimitError)) throw error;
    throw new InvalidInputError([{ file, line: lineAt(error.offset), path: error.path, message: error.message }]);
  }
}

function parse(text: string, file: string) {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number) => lineCounter.linePos(offset).line;
  const options = { schema: "failsafe", customTags: KUBECTL_SCALARS, merge: true, uniqueKeys: false };
  const composer = new Composer({ ...options, logLevel: "silent" });
  const documents = withinLimits(file, lineAt, () => [
    ...composer.compose(shallowTokens(text, lineCounter.addNewLine)),
  ]);
  return { documents, fault: documents.find(({ errors }) => errors.length > 0)?.errors[0], lineAt };
}

/**
 * kubectl lets quoted text and bracketed lists go on at any indentation, and the standard does not. Indentation
 * means nothing there, so such lines are indented and the text is read again. If that does not help, the first
 * reading's fault stands.
 */
function parseLeniently(original: string, file: string): ReturnType<typeof parse> {
  const first = parse(original, file);
  let text = first.fault ? indentQuotedText(original) : original;
  let result = text === original ? first : parse(text, file);
  for (let reread = 0; result.fault && reread < MAX_REREAD_CHARACTERS; reread += text.length + 10_000) {
    const { message, pos } = result.fault;
    const quote = UNCLOSED_QUOTE.exec(message)?.[1];
    if (!quote && !/^Flow \w+ in block collection/.test(message)) break;
    const start = quote ? pos[0] : text.lastIndexOf("\n", pos[0]);
    const end = quote ? text.indexOf(quote, start) : start + 1;
    if (start < 0 || end <= start || /^(---|\.\.\.)/m.test(text.slice(start, end + 3))) break;
    text = text.slice(0, start) + text.slice(start, end).replaceAll("\n", DEEP_INDENT) + text.slice(end);
    result = parse(text, file);
  }
  return result.fault ? first : result;
}

/** A generated CRD has hundreds of such texts, which is too many to read the file again for each. */
function indentQuotedText(text: string): string {
  let [done, rest] = ["", text];
  for (let cut = firstCutQuote(rest); cut; cut = firstCutQuote(rest)) {
    const lineEnd = rest.indexOf("\n", cut.start + cut.whole.length);
    const end = lineEnd < 0 ? rest.length : lineEnd;
    done += rest.slice(0, cut.start) + rest.slice(cut.start, end).replaceAll("\n", DEEP_INDENT);
    rest = rest.slice(end);
  }
  return done + rest;
}

/** The first quoted text that the standard ends before its closing quote. */
function firstCutQuote(text: string): { start: number; whole: string } | undefined {
  let [start, previous] = [0, ""];
  for (const token of new Lexer().lex(text)) {
    const whole = previous !== CST.SCALAR && /^["']/.test(token) ? QUOTED.exec(text.slice(start))?.[0] : undefined;
    if (whole && whole.length > token.length) return /^(---|\.\.\.)/m.test(whole) ? undefined : { start, whole };
    if (![CST.SCALAR, CST.DOCUMENT, CST.FLOW_END].includes(token)) start += token.length;
    previous = token;
  }
  return undefined;
}

function toData(document: Document, place: { file: string; line: number }): Json {
  try {
    // The survey has bounded what aliases expand to.
    return document.toJS({ maxAliasCount: -1 }) ?? null;
  } catch (error) {
    throw new InvalidInputError([{ ...place, message: `invalid YAML: ${errorMessage(error).split("\n")[0]}` }]);
  }
}

function offsetOf(document: Document.Parsed, path: Path): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range[0] ?? 0;
  for (const step of path) {
    const pair = isMap(node) && node.items.findLast(({ key }) => isScalar(key) && String(key.value) === String(step));
    const item = isSeq(node) && typeof step === "number" ? node.items[step] : undefined;
    const start = pair ? pair.key : item;
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return offset;
}

/** Writes YAML that reads back the same under YAML 1.1 and 1.2. */
export function writeYaml(value: unknown): string {
  const options = { compat: "yaml-1.1", aliasDuplicateObjects: false, lineWidth: 0 };
  const text = stringify(value, options);
  if (!holdsUnseen(text)) return text;
  // Only between double quotes can a character be spelled out, for a reader to see, with no change to the data.
  const document = new Document(value, options);
  visit(document, {
    Scalar(_key, node) {
      if (typeof node.value === "string" && holdsUnseen(node.value)) node.type = "QUOTE_DOUBLE";
    },
  });
  return escapeUnseenInYaml(document.toString(options));
}
