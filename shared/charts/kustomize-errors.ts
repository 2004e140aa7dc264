import { posix } from "node:path";
import type { Problem } from "../model/problem.ts";
import type { KustomizeRequest } from "./engines.ts";
import { withoutQuotedData } from "./quoted-data.ts";

/** Where Kustomize is told that the files are. */
export const ROOT = "/skysail-files";

const FILE_NAMES = ["kustomization.yaml", "kustomization.yml", "Kustomization"];
const ENTERS_FOLDER =
  /^.*(?:recursed accumulation of|recursed merging from|couldn't make target for) path '([^']*)': /s;
/** Kustomize tries each entry as a file and then as a folder, and reports both failures. */
const BOTH_TRIES =
  /accumulation err='\w+ resources from '(.*?)': (.*)': ((?:must build at directory|new root|cycle detected|path ").*)$/s;

/** Where Kustomize goes on to quote a literal, a patch or a whole object. Any of them may be a secret. */
const QUOTES: [RegExp, string][] = [
  [/literal sources \[.*\]: (invalid literal source).*/s, "$1, expected key=value"],
  [/\[patch: ".*/s, "an inline patch"],
  [/line \[[\d ]*\] (has invalid utf8 bytes).*/s, "a line $1"],
  [/(: node contents|for the following resource|content summary|is not a string).*/s, "$1"],
  [/(one of patch and path|set at the same time|appears to be empty|a target for patch|bounds for value).*/s, "$1"],
  [/(empty item at \S+|missing (?:kind|metadata\.name)) in object.*/s, "$1"],
  [/(trouble configuring builtin \w+) with config: `.*`: /s, "$1: "],
  [/decoding [[{-].*: /s, "decoding the patch: "],
  // An inline patch or generator that does not parse is then tried as a path.
  [/'[^']*:\s.*': file does not exist$/s, "an entry is neither a file nor a valid object"],
  [/\s*\*\*\*\* Too many possible referral targets.*/s, ""],
];

/** The innermost cause of Kustomize's error, at the kustomization that met it. */
export function kustomizeProblem(error: string, { files, folder: top }: KustomizeRequest): Problem {
  const whole = unquoted(error);
  const [entered = "", root = posix.join(ROOT, top)] = ENTERS_FOLDER.exec(whole) ?? [];
  const folder = posix.relative(ROOT, root);
  const file = FILE_NAMES.map((name) => posix.join(folder, name)).find((path) => files.has(path)) ?? (folder || ".");
  const cause = withoutQuotedData(whole.slice(entered.length));

  const [, plugin] = /unable to load external plugin '([^']*)'/.exec(cause) ?? [];
  if (plugin) return { file, message: `${plugin} is a plugin or a function, and Skysail runs neither` };
  if (cause.includes("must specify --enable-helm"))
    return { file, message: "helmCharts is not supported; deliver the chart as a helmchart component" };
  const [, line, syntax, malformed = ""] =
    /MalformedYAMLError: yaml: line (\d+): (.*) in File: (.*)$/.exec(cause) ?? [];
  const path = posix.join(folder, malformed);
  if (syntax && files.has(path)) return { file: path, line: Number(line), message: syntax };
  const [, ownLine, ownSyntax] = /^invalid Kustomization: yaml: line (\d+): (.*)$/.exec(cause) ?? [];
  if (ownSyntax) return { file, line: Number(ownLine), message: ownSyntax };
  return { file, message: plain(cause) };
}

/** An error in a component comes quoted, once for each level. */
function unquoted(error: string): string {
  const [, quoted] = /(?:accumulateDirectory:|loader\.New) "(.*)"$/s.exec(error) ?? [];
  if (quoted === undefined) return error;
  const inner = quoted.replace(/\\(["\\n])/g, (_, escaped: string) => (escaped === "n" ? "\n" : escaped));
  return unquoted(error.slice(0, -quoted.length - 2) + inner);
}

function plain(cause: string): string {
  const [, entry = "", asFile, asFolder] = BOTH_TRIES.exec(cause) ?? [];
  const named = /:\s/.test(entry) ? "" : `${entry}: `;
  const chosen = asFile ? `${named}${asFile.endsWith("must resolve to a file") ? asFolder : asFile}` : cause;
  return QUOTES.reduce((text, [quote, kept]) => text.replace(quote, kept), chosen)
    .replaceAll(`${ROOT}/`, "")
    .replaceAll(ROOT, ".")
    .trim();
}
