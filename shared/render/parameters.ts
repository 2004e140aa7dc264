import type { Cue, Program } from "../cue/cue.ts";
import type { CueIssue } from "../cue/issue.ts";
import type { Schema } from "../cue/schema.ts";
import { exportTree } from "../cue/tree.ts";
import type { Definition } from "../model/definition.ts";
import { formatPath, isJsonObject, type Json, type JsonObject, type Path, valueAt } from "../model/json.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import { parameterUse } from "./mentions.ts";
import { compareWithSchema, type Finding, schemaAt } from "./schema-findings.ts";
import { describeDefinition, filledProgram, loadTemplate, type Template, type Usage } from "./template.ts";
import { blamingTemplate, tellingIssues, withoutLiterals } from "./template-faults.ts";
import { describeSchema } from "./type-words.ts";

const ANYTHING: Schema = { kinds: [] };

export interface CheckOptions {
  /** The `vela/*` packages on offer; by default those that the kind of definition has. */
  packages?: Program["packages"];
  /** Paths, starting at "properties", that inputs will fill. */
  pending?: readonly Path[];
  context?: JsonObject;
}

/**
 * Checks properties against a definition's `parameter`, and runs nothing. Paths start at "properties". A missing
 * property that the template can do without is a warning, since KubeVela accepts it. `missing` counts the errors
 * that are absent properties.
 */
export async function checkProperties(
  cue: Cue,
  definition: Definition,
  properties: JsonObject | undefined,
  { packages, pending = [], context = {} }: CheckOptions = {},
): Promise<{ errors: Problem[]; warnings: Problem[]; missing: number }> {
  const template = await loadTemplate(cue, definition, packages);
  const usage: Usage = { ...template, at: [], properties: properties ?? {}, context, pending };
  try {
    return await blamingTemplate(usage, async () => {
      const { invalid, missing, dispensable } = await propertyFaults(cue, usage);
      return {
        errors: [...invalid, ...missing],
        missing: missing.length,
        warnings: [...(await undeclaredProperties(cue, usage)), ...dispensable],
      };
    });
  } catch (error) {
    if (error instanceof InvalidInputError) return { errors: [...error.problems], warnings: [], missing: 0 };
    throw error;
  }
}

/** What a template's `parameter` accepts. Throws CueError. */
export async function parameterSchema(cue: Cue, { program }: Template): Promise<Schema> {
  const { values } = await cue.query(program, { reads: [{ path: "parameter", as: "schema" }] });
  return values[0] ?? ANYTHING;
}

interface PropertyFaults {
  /** Those that CUE refuses. */
  invalid: Problem[];
  /** Required, and neither given nor pending. */
  missing: Problem[];
  /** Missing too, but the template can do without them. */
  dispensable: Problem[];
}

export async function propertyFaults(cue: Cue, usage: Usage): Promise<PropertyFaults> {
  const reads = [
    { path: "parameter", as: "conflicts" },
    { path: "parameter", as: "data" },
  ] as const;
  const [conflicts = [], data] = (await cue.query(filledProgram(usage), { reads })).values;
  const incomplete = data ? exportTree(data).incomplete : [];
  if (conflicts.length === 0 && incomplete.length === 0) return { invalid: [], missing: [], dispensable: [] };

  const schema = await parameterSchema(cue, usage);
  const findings = compareWithSchema(schema, usage.properties);
  const missing = missingProperties(usage, findings, incomplete).filter(
    ({ path }) => !usage.pending.some((pending) => overlap(pending, ["properties", ...path])),
  );
  const invalid = invalidProperties(usage, schema, findings, conflicts);
  const toProblems = (list: readonly Finding[]) => list.map((finding) => problemOf(usage, finding));
  return {
    invalid: toProblems(invalid),
    missing: toProblems(missing.filter(({ path }) => isNeeded(usage, path))),
    dispensable: toProblems(missing.filter(({ path }) => !isNeeded(usage, path))),
  };
}

function invalidProperties(usage: Usage, schema: Schema, findings: Finding[], conflicts: CueIssue[]): Finding[] {
  if (conflicts.length === 0) return [];
  const explained = findings.filter(({ type }) => type === "mismatch" || type === "refused");
  if (explained.length > 0) return explained;
  // What is left is beyond the comparison: a pattern, a validator, or a field that depends on another.
  const byPath = new Map<string, Finding>();
  for (const issue of tellingIssues(conflicts)) {
    const path = issue.path[0] === "parameter" ? issue.path.slice(1) : [];
    const expected = schemaAt(schema, path);
    const isDescribed = expected && (expected.anyOf ?? [expected]).some(({ constraints }) => constraints);
    const message = isDescribed
      ? `expected ${describeSchema(expected)}`
      : `${describeDefinition(usage.definition)} does not accept this: ${withoutLiterals(issue.message)}`;
    if (!byPath.has(formatPath(path))) byPath.set(formatPath(path), { type: "mismatch", path, message });
  }
  return [...byPath.values()];
}

function missingProperties({ properties }: Usage, findings: Finding[], incomplete: CueIssue[]): Finding[] {
  // The schema alone cannot tell: a default may come from the context, and a field may depend on another.
  const confirmed = findings.filter(
    ({ type, path }) => type === "missing" && incomplete.some((issue) => overlap(issue.path, path)),
  );
  const conditional = incomplete.flatMap(({ path, message }): Finding[] => {
    const type = /^incomplete value ([\w |]+)$|^field is required/.exec(message);
    if (!type || valueAt(properties, path) !== undefined) return [];
    if (confirmed.some((finding) => overlap(finding.path, path))) return [];
    return [{ type: "missing", path, message: `this required property is missing${type[1] ? ` (${type[1]})` : ""}` }];
  });
  return [...confirmed, ...conditional];
}

/** Warnings for the properties that a template neither declares nor reads. */
export async function undeclaredProperties(cue: Cue, usage: Usage): Promise<Problem[]> {
  const undeclaredIn = (schema: Schema) =>
    compareWithSchema(schema, usage.properties).filter(
      ({ type, path }) =>
        type === "undeclared" && !(path.length === 1 && new RegExp(parameterUse(String(path[0]))).test(usage.code)),
    );
  if (Object.keys(usage.properties).length === 0) return [];
  let suspects = undeclaredIn(await parameterSchema(cue, usage));
  // A field may be declared only when another has a certain value. So fill in the others, and look again.
  for (let before = Number.POSITIVE_INFINITY; suspects.length > 0 && suspects.length < before; ) {
    before = suspects.length;
    const properties = suspects.reduce<Json>((rest, { path }) => without(rest, path), usage.properties) as JsonObject;
    const program = filledProgram({ ...usage, properties });
    const [schema] = (await cue.query(program, { reads: [{ path: "parameter", as: "schema" }] })).values;
    suspects = suspects.filter(({ path }) => {
      const parent = schemaAt(schema, path.slice(0, -1));
      return !parent?.fields?.some(({ name }) => name === path.at(-1));
    });
  }
  return suspects.map((finding) => problemOf(usage, finding));
}

function problemOf({ at, definition }: Usage, { type, path, message }: Finding): Problem {
  const isUnknown = type === "undeclared" || type === "refused";
  return {
    path: [...at, "properties", ...path],
    message: isUnknown ? `${describeDefinition(definition)} has no such property${message}` : message,
  };
}

/** False if the template tests whether the property is there, or has no way of reading it. */
function isNeeded({ code, definition }: Usage, [name, ...deeper]: Path): boolean {
  // The engine reads a policy's properties, and a package may read a template's.
  if (definition.kind === "PolicyDefinition" || deeper.length > 0) return true;
  const use = parameterUse(String(name));
  if (new RegExp(`${use}\\s*[!=]=\\s*_\\|_`).test(code)) return false;
  const readsWhole = /\bparameter\b(?![.:]|\[")/.test(code);
  return readsWhole || new RegExp(use).test(code) || !/\bparameter[.[]/.test(code);
}

/** Whether one path leads into the other. */
function overlap(left: Path, right: Path): boolean {
  return left.slice(0, right.length).every((step, index) => String(step) === String(right[index]));
}

function without(value: Json, [step, ...rest]: Path): Json {
  if (Array.isArray(value)) return value.map((item, index) => (index === step ? without(item, rest) : item));
  if (!isJsonObject(value) || typeof step !== "string") return value;
  return { ...value, [step]: rest.length > 0 ? without(value[step] ?? null, rest) : undefined };
}
