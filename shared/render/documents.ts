import type { FileOrigin } from "../charts/file-tree.ts";
import { type Cue, CueError } from "../cue/cue.ts";
import { exportTree } from "../cue/tree.ts";
import { formatPath, isJsonObject, type Json, type Path, valueAt } from "../model/json.ts";
import { isOamKind } from "../model/kinds.ts";
import { LIMITS } from "../model/limits.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import { decodeText } from "../model/text.ts";
import { readYaml } from "../model/yaml.ts";
import { readCueDefinition } from "./definition-file.ts";
import { asTriggerService, isTriggerConfig } from "./trigger-config.ts";

export const DOCUMENT_FILE = /\.(ya?ml|json|cue)$/i;

/** The marks of Go's, Jinja's, Terraform's, the shell's and ERB's templates, and tags such as CloudFormation's `!Ref`. */
const FOREIGN_YAML = /\{[{%]|[%$]\{|<%|[:-] +!!?[A-Za-z]/;
const TEMPLATE_FIELD = /^\s?"?template"?\s*:/m;
const DEFINITION_TYPE = /\btype\s*:\s*"(component|trait|policy|workflow-step|workload)"/;

/** One object from a user's file. */
export interface Document {
  file: string;
  value: Json;
  warnings: Problem[];
  /** Where the paths of its charts and overlays start. */
  origin?: FileOrigin;
  lineOf(path: Path): Promise<number | undefined> | number | undefined;
}

/** Reads the objects in a YAML, JSON or CUE file. Throws InvalidInputError. */
export async function readDocuments(cue: Cue, bytes: Uint8Array, file: string): Promise<Document[]> {
  if (bytes.length > LIMITS.documentBytes)
    throw new InvalidInputError([{ file, message: "the file is over 4 MiB; split it" }]);
  const text = decodeText(bytes, file);
  const documents = /\.cue$/i.test(file)
    ? await readCue(cue, text, file)
    : readYaml(text, file).map((document) => ({ ...document, file }));
  return documents.flatMap(itemsOf).map(withEnvelope);
}

/** Adds the file and line to problems whose paths start at a document. */
export function locate(document: Document, problems: readonly Problem[]): Promise<Problem[]> {
  return Promise.all(
    problems.map(async (problem) =>
      problem.file ? problem : { ...problem, file: document.file, line: await document.lineOf(problem.path ?? []) },
    ),
  );
}

/** An OAM kind with a misspelt or missing API version is ours to report. Argo CD's Application is not. */
export function isMeantForSkysail({ file, value }: Document): boolean {
  // A Compose file has an Appfile's shape, so among other files only the name tells them apart.
  if (/(^|[/\\.])vela\.(ya?ml|json)$/i.test(file) && valueAt(value, ["services"]) !== undefined) return true;
  const apiVersion = valueAt(value, ["apiVersion"]);
  if (typeof apiVersion === "string" && /\bcore\.oam\.dev|^skysail\.dev/.test(apiVersion)) return true;
  if (valueAt(value, ["kind"]) === "TriggerService" && /\boam\.dev/.test(String(apiVersion))) return true;
  return isOamKind(valueAt(value, ["kind"])) && valueAt(value, ["spec", "components"]) !== undefined;
}

/** Other tools' templates, commented JSON and other people's CUE do not parse, and are not broken. */
export function isForeignFile(path: string, bytes: Uint8Array): boolean {
  const text = Buffer.from(bytes).toString("latin1").replaceAll("\0", "");
  if (/(oam|skysail)\.dev|\btriggers"?:\s*\[.*\bsource"?:/s.test(text)) return false;
  if (/\.ya?ml$/i.test(path)) return FOREIGN_YAML.test(text);
  // A definition whose type is misspelt still has a definition's template.
  return !(TEMPLATE_FIELD.test(text) && (DEFINITION_TYPE.test(text) || /\bparameter\b|\bcontext\.\w/.test(text)));
}

/** A config file of kube-trigger is the `spec` of a TriggerService. */
function withEnvelope(document: Document): Document {
  if (!isTriggerConfig(document.value)) return document;
  const lineOf = (path: Path) => document.lineOf(path[0] === "spec" ? path.slice(1) : []);
  return { ...document, value: asTriggerService(document.value, document.file), lineOf };
}

/** `kubectl get -o yaml` wraps objects in a list. */
function itemsOf(document: Document): Document[] {
  const { value } = document;
  const wrapped =
    isJsonObject(value) && typeof value.kind === "string" && value.kind.endsWith("List") ? value.items : undefined;
  if (!Array.isArray(wrapped)) return [document];
  return wrapped.map((item, index) => ({
    ...document,
    value: item,
    warnings: index === 0 ? document.warnings : [],
    lineOf: (path) => document.lineOf(["items", index, ...path]),
  }));
}

async function readCue(cue: Cue, source: string, file: string): Promise<Document[]> {
  if (TEMPLATE_FIELD.test(source) && DEFINITION_TYPE.test(source)) {
    return [{ file, value: await readCueDefinition(cue, source, file), warnings: [], lineOf: () => undefined }];
  }
  const program = { filename: file, source };
  const lineOf = async (path: Path): Promise<number | undefined> => {
    const reads = path.map((_step, index) => ({ path: cuePath(path.slice(0, index + 1)), as: "place" as const }));
    return (await cue.query(program, { reads })).values.findLast((place) => place?.filename === file)?.line;
  };
  const { values, conflicts } = await cue
    .query(program, { reads: [{ path: "", as: "data" }], check: true })
    .catch((error) => {
      if (!(error instanceof CueError)) throw error;
      return {
        values: [],
        conflicts: error.issues.length > 0 ? error.issues : [{ message: error.message, path: [], line: undefined }],
      };
    });
  const { value, incomplete } = values[0] ? exportTree(values[0]) : { value: undefined, incomplete: [] };
  const found = objectsIn(value, []);
  // Fields that only help to build an object need not be concrete.
  const faults = [
    ...conflicts,
    ...incomplete.filter(({ path }) => found.some(({ at }) => at.every((step, index) => path[index] === step))),
  ];
  if (faults.length > 0) {
    const place = async ({ message, path, line }: (typeof faults)[number]) => ({
      file,
      message,
      path,
      line: line ?? (await lineOf(path)),
    });
    throw new InvalidInputError(await Promise.all(faults.map(place)));
  }
  return found.map(({ at, value }) => ({ file, value, warnings: [], lineOf: (path) => lineOf([...at, ...path]) }));
}

/** A CUE file may be one object, or hold objects in its fields and lists. */
function objectsIn(value: Json | undefined, at: Path): { at: Path; value: Json }[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => objectsIn(item, [...at, index]));
  if (!isJsonObject(value)) return [];
  if (at.length === 0 && isTriggerConfig(value))
    return [{ at, value: { triggers: value.triggers, workerConfig: value.workerConfig } }];
  if (typeof value.kind === "string" && typeof value.apiVersion === "string") return [{ at, value }];
  return Object.entries(value).flatMap(([key, inner]) => objectsIn(inner, [...at, key]));
}

function cuePath(path: Path): string {
  return path
    .map((step, index) =>
      typeof step === "number" ? formatPath([step]) : `${index > 0 ? "." : ""}${JSON.stringify(step)}`,
    )
    .join("");
}
