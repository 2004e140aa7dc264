import * as z from "zod";
import { isSecret } from "../cluster/manifest.ts";
import { type Cue, CueError, type Program } from "../cue/cue.ts";
import type { CueIssue } from "../cue/issue.ts";
import { exportTree, fieldsOf, type Tree, treeOf } from "../cue/tree.ts";
import {
  formatPath,
  isJsonObject,
  type Json,
  type JsonObject,
  type Path,
  stringifyJson,
  valueAt,
  withValueAt,
} from "../model/json.ts";
import { describeRef, type KubeObject, refOf } from "../model/object.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import { closedObject, optional, parseWith } from "../model/schema.ts";
import { tellingIssues, withoutLiterals } from "../render/template-faults.ts";
import { binds, matchesAny, matchFields, ruleSchema, type Target } from "./rule.ts";

const guardrailSchema = ruleSchema(
  "Guardrail",
  closedObject({
    action: z.enum(["deny", "warn", "fill"]).default("deny"),
    match: optional(closedObject({ ...matchFields, kinds: optional(z.array(z.string()).min(1)) })),
    message: optional(z.string()),
    cue: z.string(),
  }),
);

export type Guardrail = { name: string } & z.output<typeof guardrailSchema>["spec"];

/** Throws InvalidInputError. */
export function parseGuardrail(object: unknown): Guardrail {
  const { metadata, spec } = parseWith(guardrailSchema, object);
  return { name: metadata.name, ...spec };
}

/** Throws InvalidInputError for CUE that does not compile, or that constrains nothing. */
export async function vetGuardrail(cue: Cue, guardrail: Guardrail): Promise<void> {
  const path = ["spec", "cue"];
  try {
    await cue.query(programOf(guardrail), { reads: [] });
  } catch (error) {
    throw error instanceof CueError ? new InvalidInputError([{ path, message: error.message }]) : error;
  }
  if (/\bobject\b/.test(guardrail.cue) || /^\s*[a-z]\w*\s*:\s*\[/m.test(guardrail.cue)) return;
  throw new InvalidInputError([{ path, message: "constrains nothing; put the constraints under `object`" }]);
}

export interface Guarded {
  /** With what `fill` guardrails add. */
  object: KubeObject;
  errors: Problem[];
  warnings: Problem[];
}

/** Holds an object against the guardrails that bind it. Those that fill go first, so that the others see the result. */
export async function guard(
  cue: Cue,
  guardrails: readonly Guardrail[],
  given: KubeObject,
  target: Target,
): Promise<Guarded> {
  const result: Guarded = { object: given, errors: [], warnings: [] };
  const binding = guardrails.filter(({ match }) => binds(match, target) && matchesAny(match?.kinds, given.kind));
  for (const guardrail of binding.toSorted(
    (left, right) => Number(right.action === "fill") - Number(left.action === "fill"),
  )) {
    const { violations, additions } = await compare(cue, guardrail, result.object, target);
    if (guardrail.action === "fill") {
      result.object = additions.reduce<Json>(
        (object, { path, value }) => withValueAt(object, path, value),
        result.object,
      ) as KubeObject;
    } else {
      const required = additions.filter(({ isDefault }) => !isDefault);
      violations.push(...required.map(({ path, value }) => `${formatPath(path)} must be ${stringifyJson(value)}`));
    }
    const subject = `guardrail ${guardrail.name}: ${describeRef(refOf(given))} in ${target.cluster}`;
    const cause = violations.slice(0, 5).join("; ");
    if (cause)
      result[guardrail.action === "warn" ? "warnings" : "errors"].push({
        message: `${subject}: ${guardrail.message ? `${guardrail.message} (${cause})` : cause}`,
      });
  }
  return result;
}

function programOf({ name, cue }: Guardrail): Program {
  return { filename: `guardrail ${name}`, source: `${cue}\nobject: _\n` };
}

interface Addition {
  path: Path;
  value: Json;
  isDefault: boolean;
}

async function compare(cue: Cue, guardrail: Guardrail, object: KubeObject, target: Target) {
  // CUE for Kubernetes is often written as `deployment: [NAME=_]: {…}`, so the object can stand there too.
  const field = object.kind.replace(/^./, (first) => first.toLowerCase());
  const byName = /^\w+$/.test(field) && new RegExp(`^\\s*${field}\\s*:\\s*\\[`, "m").test(guardrail.cue);
  const places: Path[] = byName ? [["object"], [field, object.metadata.name]] : [["object"]];
  const paths = places.map(([first, name]) =>
    name === undefined ? String(first) : `${first}.${JSON.stringify(name)}`,
  );
  const [namespace = "", appName = ""] = target.application.split("/");
  const context: JsonObject = { cluster: target.cluster, namespace, appName };
  const fills = [{ path: "context", value: context }, ...paths.map((path) => ({ path, value: object }))];
  const describe = ({ path, message, line }: CueIssue) => {
    const place = places.find((start) => start.every((step, index) => path[index] === step));
    return [
      formatPath(path.slice(place?.length ?? 0)) || (line && `line ${line}`),
      isSecret(object) ? withoutLiterals(message) : message,
    ]
      .filter(Boolean)
      .join(": ");
  };
  try {
    const reads = [...paths, ""].map((path) => ({ path, as: path ? ("tree" as const) : ("data" as const) }));
    const { conflicts, values } = await cue.query({ ...programOf(guardrail), fills }, { reads, check: true });
    if (conflicts.length > 0) return { violations: tellingIssues(conflicts).map(describe), additions: [] };
    // A clause at the top that cannot be evaluated may hold any constraint at all.
    const undecided = values.at(-1)?.issue;
    if (undecided) return { violations: [describe(undecided)], additions: [] };
    const trees = values.slice(0, -1).filter((tree) => tree !== undefined);
    const missing = trees.flatMap((tree) => exportTree(tree).incomplete);
    const violations = missing.map((issue) => describe({ ...issue, message: `required (${issue.message})` }));
    return { violations, additions: trees.flatMap((tree) => additionsOf(tree, object, [], false)) };
  } catch (error) {
    // A guardrail that cannot be evaluated lets nothing through.
    if (error instanceof CueError)
      return { violations: [describe({ path: [], message: error.message })], additions: [] };
    throw error;
  }
}

/** The values that the constraints determine and the object lacks. An empty list or map is not one. */
function additionsOf(tree: Tree, present: Json | undefined, path: Path, isDefault: boolean): Addition[] {
  if (tree.kind === "open") return tree.default ? additionsOf(tree.default, present, path, true) : [];
  if (tree.kind === "list")
    return tree.items.flatMap((item, index) =>
      additionsOf(item, valueAt(present, [index]), [...path, index], isDefault),
    );
  if (tree.kind === "struct")
    return fieldsOf(tree).flatMap(({ name, value }) =>
      additionsOf(value, valueAt(present, [name]), [...path, name], isDefault),
    );
  if (Array.isArray(tree.value) || isJsonObject(tree.value))
    return additionsOf(treeOf(tree.value), present, path, isDefault);
  return present === undefined ? [{ path, value: tree.value, isDefault }] : [];
}
