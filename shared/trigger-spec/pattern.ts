import { isJsonObject, type Json, type Path, valueAt } from "../model/json.ts";
import type { Problem } from "../model/problem.ts";

/** Whether a value fits the part of EventBridge's pattern language that triggers take. A list holds alternatives. */
export function matchesPattern(pattern: Json | undefined, value: Json | undefined): boolean {
  if (pattern === undefined) return true;
  if (isJsonObject(pattern))
    return Object.entries(pattern).every(([key, inner]) => matchesPattern(inner, valueAt(value, [key])));
  const values = Array.isArray(value) ? value : [value];
  return [pattern].flat().some((choice) => values.some((candidate) => fits(choice, candidate)));
}

function fits(choice: Json, value: Json | undefined): boolean {
  if (!isJsonObject(choice)) return choice === value;
  const { prefix = "", suffix = "" } = choice;
  return typeof value === "string" && value.startsWith(String(prefix)) && value.endsWith(String(suffix));
}

export function patternProblems(pattern: Json | undefined, at: Path): Problem[] {
  if (isJsonObject(pattern))
    return Object.entries(pattern).flatMap(([key, inner]) => patternProblems(inner, [...at, key]));
  if (!Array.isArray(pattern)) return [];
  if (pattern.length === 0) return [{ path: at, message: "an empty list matches nothing" }];
  const isKnown = (choice: Json) =>
    isJsonObject(choice)
      ? Object.entries(choice).every(([key, text]) => ["prefix", "suffix"].includes(key) && typeof text === "string")
      : !Array.isArray(choice);
  const message = "expected a value, {prefix: TEXT} or {suffix: TEXT}; use the filter for other tests";
  return pattern.flatMap((choice, index) => (isKnown(choice) ? [] : [{ path: [...at, index], message }]));
}
