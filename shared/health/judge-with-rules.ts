import { type Cue, CueError } from "../cue/cue.ts";
import type { CueIssue } from "../cue/issue.ts";
import { exportTree } from "../cue/tree.ts";
import { formatPath, type JsonObject } from "../model/json.ts";
import { checkNesting } from "../model/limits.ts";
import type { KubeObject } from "../model/object.ts";
import { InvalidInputError } from "../model/problem.ts";
import { withCause } from "./cause.ts";
import { joined } from "./conditions.ts";
import { Fields } from "./fields.ts";
import { EXPECTED_HEALTH, type HealthRule, programOf, ruleFor } from "./health-rule.ts";
import { judgeObject, type KindFacts } from "./judge.ts";
import { HEALTHS, onOneLine, unknown, type Verdict } from "./verdict.ts";

export interface RuleOptions extends KindFacts {
  /** Masks a rule's message, which can quote any field. Once it is cut to one line, a secret in it cannot be found. */
  mask?(text: string): string;
}

/** As `judgeObject`, unless a user's rule matches the kind. Only then is CUE loaded. */
export async function judgeWithRules(
  cue: Cue,
  rules: readonly HealthRule[],
  live: KubeObject,
  related: readonly KubeObject[] = [],
  { mask = (text) => text, ...facts }: RuleOptions = {},
): Promise<Verdict> {
  const object = new Fields(live);
  const rule = object.kind && !object.isBeingDeleted ? ruleFor(rules, object) : undefined;
  if (!rule) return judgeObject(live, related, facts);
  const outcome = await evaluate(cue, rule, object.kind === "Secret" ? withoutValues(live) : live).catch((error) => {
    if (error instanceof CueError || error instanceof InvalidInputError) return withoutLiterals(error.message);
    throw error;
  });
  if (typeof outcome === "string") return onOneLine(unknown(`HealthRule ${rule.name} failed: ${outcome}`));
  return onOneLine(withCause({ ...outcome, message: mask(outcome.message) }, object, related));
}

/** The rule's verdict, or why it has none. */
async function evaluate(cue: Cue, rule: HealthRule, object: KubeObject): Promise<Verdict | string> {
  checkNesting(object);
  const program = { ...programOf(rule), fills: [{ path: "object", value: object }] };
  const reads = ["", "health", "message"].map((path) => ({ path, as: "data" as const }));
  const { conflicts, values } = await cue.query(program, { reads, check: true });
  // An `if` that could not be decided leaves `health` at its default, which nothing observed supports.
  const fault =
    conflicts.find(({ message }) => !message.includes("empty disjunction")) ?? conflicts[0] ?? values[0]?.issue;
  if (fault) return describeIssue(fault);
  const [health, message] = values.slice(1).map((tree) => tree && exportTree(tree));
  if (health?.incomplete[0]) return describeIssue({ ...health.incomplete[0], path: ["health"] });
  if (!health) return "it gives no health for this object";
  const known = HEALTHS.find((one) => one === health.value);
  if (!known) return `health: ${EXPECTED_HEALTH}`;
  if (message?.incomplete[0]) return describeIssue({ ...message.incomplete[0], path: ["message"] });
  if (message && typeof message.value !== "string") return "message: expected a string";
  return { health: known, message: String(message?.value ?? "").trim() || `by HealthRule ${rule.name}` };
}

function describeIssue({ path, line, message }: CueIssue): string {
  return joined(line ? `line ${line}` : "", formatPath(path), withoutLiterals(message));
}

/** CUE's errors quote the values that they are about, and any of an object's may be a password. */
function withoutLiterals(message: string): string {
  return message.replace(/"(?:[^"\\]|\\.)*(?:"|$)/g, "***");
}

/** A rule may ask which keys a Secret has. What they hold must not reach a message, and annotations can repeat it. */
function withoutValues(secret: KubeObject): KubeObject {
  const fields = new Fields(secret);
  const blanked = (path: string): JsonObject => Object.fromEntries(fields.entries(path).map(([key]) => [key, ""]));
  const metadata = { ...secret.metadata, annotations: blanked("metadata.annotations") as Record<string, string> };
  return { ...secret, metadata, data: blanked("data"), stringData: blanked("stringData") };
}
