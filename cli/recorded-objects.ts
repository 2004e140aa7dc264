import { isJsonObject, type Json, parseJson } from "../shared/model/json.ts";
import type { KubeObject } from "../shared/model/object.ts";
import { InvalidInputError, type Problem, problemsOf } from "../shared/model/problem.ts";
import { decodeText } from "../shared/model/text.ts";
import { readYaml } from "../shared/model/yaml.ts";

/** A document that cannot be read keeps its place among the others. An object may lack any field. */
export type Recorded = { object: KubeObject; fault?: undefined } | { object?: undefined; fault: Problem };

/** Where a document starts: at `---`, or where one JSON object follows another, as `jq` prints them. */
const DOCUMENT_START = /^(?=---(?:\s|$))|(?<=^(?:\{.*)?\}\n)(?=\{)/m;

/**
 * Reads what `kubectl get` printed. Nothing is submitted, so the limits on size and shape do not apply.
 * Throws InvalidInputError if nothing at all can be read.
 */
export function readRecorded(bytes: Uint8Array, file: string): { recorded: Recorded[]; warnings: Problem[] } {
  const recorded: Recorded[] = [];
  const warnings: Problem[] = [];
  let [linesBefore, documents] = [0, 0];
  for (const text of decodeText(bytes, file).split(DOCUMENT_START)) {
    const placed = (problem: Problem) => ({ ...problem, file, line: linesBefore + (problem.line ?? 1) });
    try {
      for (const document of readText(text, file)) {
        documents += 1;
        warnings.push(...document.warnings.map(placed));
        const fault = placed({ line: document.lineOf([]), message: "expected an object with apiVersion and kind" });
        for (const item of itemsOf(document.value))
          recorded.push(isJsonObject(item) ? { object: item as KubeObject } : { fault });
      }
    } catch (error) {
      recorded.push(...problemsOf(error).map((problem) => ({ fault: placed(problem) })));
    }
    linesBefore += text.split("\n").length - 1;
  }
  const faults = recorded.flatMap(({ fault }) => fault ?? []);
  if (faults.length > 0 && faults.length === recorded.length) throw new InvalidInputError(faults);
  // kubectl prints an empty list when it finds nothing, and nothing when it fails.
  if (documents === 0) throw new InvalidInputError([{ file, message: "is empty" }]);
  return { recorded, warnings: [...warnings, ...faults] };
}

function readText(text: string, file: string): ReturnType<typeof readYaml> {
  if (/^\s*[{[]/.test(text)) {
    try {
      return [{ value: parseJson(text), warnings: [], lineOf: () => 1 }];
    } catch {
      // It may be YAML, whose reader also finds the line of a fault.
    }
  }
  return readYaml(text.replace(/^%YAML .*/m, ""), file);
}

function itemsOf(value: Json): Json[] {
  if (Array.isArray(value)) return value.flatMap((item) => (Array.isArray(item) ? [item] : itemsOf(item)));
  if (!isJsonObject(value) || typeof value.kind !== "string" || !value.kind.endsWith("List")) return [value];
  const { apiVersion, kind, items } = value;
  if (!Array.isArray(items)) return kind === "List" || items === null ? [] : [value];
  // The items of a list of one kind, as the API serves it, do not repeat their kind.
  const type = kind === "List" ? {} : { apiVersion, kind: kind.slice(0, -"List".length) };
  return items.map((item) => (isJsonObject(item) ? { ...type, ...item } : item));
}
