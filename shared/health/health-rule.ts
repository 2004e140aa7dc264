import * as z from "zod";
import { type Cue, CueError, type Program } from "../cue/cue.ts";
import type { SyntaxNode } from "../cue/syntax.ts";
import { apiVersionOf } from "../model/kinds.ts";
import { metadataSchema, SYSTEM_NAMESPACE } from "../model/object.ts";
import { didYouMean, InvalidInputError } from "../model/problem.ts";
import { closedObject, parseWith } from "../model/schema.ts";
import { matchesWildcard } from "../model/wildcard.ts";
import { HEALTHS } from "./verdict.ts";

const healthRuleSchema = closedObject({
  apiVersion: z.literal(apiVersionOf("HealthRule")),
  kind: z.literal("HealthRule"),
  metadata: metadataSchema,
  spec: closedObject({
    match: closedObject({
      group: z.string().regex(/^[a-z0-9.*-]*$/, 'expected an API group without its version, or "" for the core group'),
      kind: z.string().regex(/^[A-Z*][A-Za-z0-9*-]*$/, "expected a kind as manifests write it, like Certificate"),
    }),
    cue: z.string(),
  }),
});

/** A user's way to judge a kind, in place of ours. */
export type HealthRule = { name: string; namespace: string } & z.output<typeof healthRuleSchema>["spec"];

/** Throws InvalidInputError. */
export function parseHealthRule(object: unknown): HealthRule {
  const { metadata, spec } = parseWith(healthRuleSchema, object);
  return { name: metadata.name, namespace: metadata.namespace ?? SYSTEM_NAMESPACE, ...spec };
}

/** A namespace's own rule wins over one for all, then the one that spells out more, then the first by name. */
export function ruleFor(rules: readonly HealthRule[], type: { group: string; kind: string }): HealthRule | undefined {
  const isForAll = (rule: HealthRule) => Number(rule.namespace === SYSTEM_NAMESPACE);
  const precision = ({ match }: HealthRule) => (match.group + match.kind).replaceAll("*", "").length;
  return rules
    .filter(({ match }) => matchesWildcard(match.group, type.group) && matchesWildcard(match.kind, type.kind))
    .sort((a, b) => isForAll(a) - isForAll(b) || precision(b) - precision(a) || a.name.localeCompare(b.name))[0];
}

export function programOf({ name, cue }: HealthRule): Program {
  return { filename: `HealthRule ${name}`, source: `${cue}\nobject: _\n` };
}

export const EXPECTED_HEALTH = `expected one of ${HEALTHS.join(", ")}`;

/** Throws InvalidInputError for CUE that does not compile, gives no `health`, or spells one wrongly. */
export async function vetHealthRule(cue: Cue, rule: HealthRule): Promise<void> {
  const message = await faultOf(cue, rule).catch((error) => {
    if (error instanceof CueError) return error.message;
    throw error;
  });
  if (message) throw new InvalidInputError([{ path: ["spec", "cue"], message }]);
}

async function faultOf(cue: Cue, rule: HealthRule): Promise<string | undefined> {
  const program = programOf(rule);
  const { conflicts } = await cue.query(program, { reads: [], check: true });
  if (conflicts[0]) return [...conflicts[0].path, conflicts[0].message].join(": ");
  const values = healthValues(await cue.parse(program.source, program.filename));
  if (values.length === 0) return "gives no health; set `health`, and `message` if you like, from `object`";
  const wrong = values.flatMap(wordsGiven).find((word) => !HEALTHS.some((health) => health === word));
  return wrong === undefined ? undefined : `health: "${wrong}": ${EXPECTED_HEALTH}${didYouMean(wrong, HEALTHS)}`;
}

/** What the top-level `health` is set to, under any `if`. */
function healthValues(node: SyntaxNode): SyntaxNode[] {
  if (node.type !== "Field") return node.children.flatMap(healthValues);
  return node.text === "health" ? node.children.slice(1, 2) : [];
}

/** The plain strings that a value is, or chooses between. */
function wordsGiven(node: SyntaxNode): string[] {
  if (node.type === "BasicLit") return /^"([^"\\]*)"$/.exec(node.text ?? "")?.slice(1) ?? [];
  const chooses = (node.type === "BinaryExpr" && node.text === "|") || (node.type === "UnaryExpr" && node.text === "*");
  return chooses ? node.children.flatMap(wordsGiven) : [];
}
