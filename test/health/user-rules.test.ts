import { afterAll, expect, it } from "vitest";
import type { Cue } from "../../shared/cue/cue.ts";
import { createCue } from "../../shared/cue/evaluator.ts";
import { parseHealthRule, vetHealthRule } from "../../shared/health/health-rule.ts";
import { judgeWithRules } from "../../shared/health/judge-with-rules.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { healthRule, objectOf } from "./objects.ts";

const cue = createCue();
afterAll(() => cue.close());

const widget = objectOf("example.com/v1 Widget", { spec: { password: "hunter2" }, status: { lamp: "green" } });
const judge = (object: KubeObject, ...rules: KubeObject[]) => judgeWithRules(cue, rules.map(parseHealthRule), object);

it("adds a rule for a kind, or replaces a built-in one", async () => {
  const lamp = 'if object.status.lamp == "green" {health: "healthy"}\nmessage: "it shows \\(object.status.lamp)"';
  expect(await judge(widget, healthRule(lamp))).toEqual({ health: "healthy", message: "it shows green" });
  const lenient = healthRule('health: "healthy"', { group: "", kind: "Pod" });
  expect(await judge(objectOf("v1 Pod"), lenient)).toEqual({ health: "healthy", message: "by HealthRule rule" });
  const deleted = objectOf("v1 Pod", { metadata: { deletionTimestamp: "2026-01-05T09:00:00Z" } });
  expect((await judge(deleted, lenient)).health).toBe("progressing");
});

it("lets a rule name a field that the object lacks, if the verdict does not depend on it", async () => {
  const source = `why: object.status.error
    if object.status.error == _|_ {health: "healthy"}
    if object.status.error != _|_ {health: "degraded", message: why}`;
  expect((await judge(widget, healthRule(source))).health).toBe("healthy");
});

it("prefers a namespace's own rule, and then the more exact", async () => {
  const broad = healthRule('health: "degraded"', { group: "*.com", kind: "*" }, { name: "a" });
  const exact = healthRule('health: "suspended"', {}, { name: "b" });
  const own = healthRule('health: "healthy"', { kind: "*" }, { name: "c", namespace: "shop" });
  expect((await judge(widget, broad)).health).toBe("degraded");
  expect((await judge(widget, broad, exact)).health).toBe("suspended");
  expect((await judge(widget, broad, exact, own)).health).toBe("healthy");
});

it("does not ask CUE about a kind that no rule matches", async () => {
  const rules = [parseHealthRule(healthRule('health: "degraded"'))];
  expect((await judgeWithRules({} as Cue, rules, objectOf("other.io/v1 Widget"))).health).toBe("progressing");
});

it.each([
  ['health: *"healthy" | string\nif object.status.phase == "Failed" {health: "degraded"}', "phase"],
  ['health: *"healthy" | string\n{if object.status.a.b {health: "degraded"}}', "undefined field: a"],
  ['health: [if object.status.phase == "Failed" {"degraded"}, "healthy"][0]', "phase"],
  ['if object.status.lamp == "red" {health: "degraded"}', "gives no health"],
  ['health: "healthy"\nif object.status.lamp == "green" {health: "degraded"}', "conflicting values"],
  ["health: object.spec.password", "expected one of healthy"],
  ['health: "healthy"\nobject: spec: password: "other"', "object.spec.password"],
  ['health: "healthy"\nmessage: object.status.text', "message"],
  ['health: "healthy"\nmessage: object.spec', "expected a string"],
  ["health: {", "expected"],
])("%j cannot be evaluated, and so gives unknown", async (source, cause) => {
  const { health, message } = await judge(widget, healthRule(source));
  expect(health).toBe("unknown");
  expect(message).toMatch(new RegExp(`^HealthRule rule failed: .*${cause}`));
  expect(message).not.toContain("hunter2");
});

it("shows a rule a Secret's keys, and none of its values", async () => {
  const secret = objectOf("v1 Secret", { metadata: { annotations: { copy: "hunter2" } }, data: { key: "hunter2" } });
  const dump = 'import "encoding/json"\nhealth: "healthy"\nmessage: json.Marshal(object)';
  const { message } = await judge(secret, healthRule(dump, { group: "", kind: "Secret" }));
  expect(message).toContain('"data":{"key":""}');
  expect(message).not.toContain("hunter2");
});

it.each([
  [healthRule("health: {"), /spec.cue: .*expected/],
  [healthRule("health: objet.status.health"), /spec.cue: .*"objet" not found/],
  [healthRule('isHealth: true\nstatus: health: "healthy"'), /spec.cue: gives no health/],
  [healthRule('if object.ready {health: "Healthy"}'), /did you mean "healthy"/],
  [healthRule('health: *"pending" | "healthy"'), /"pending": expected one of/],
  [healthRule('health: "healthy"\nhealth: "degraded"'), /spec.cue: health: conflicting/],
  [healthRule("", { group: "example.com/v1" }), /spec.match.group: .*without its version/],
  [healthRule("", { kind: "widgets" }), /spec.match.kind: /],
])("refuses %j", async (rule, message) => {
  await expect(async () => vetHealthRule(cue, parseHealthRule(rule))).rejects.toThrow(message);
});

it.each([
  'health: {green: "healthy", red: "degraded"}[object.status.health]',
  'health: *"progressing" | string\nfor c in object.status.conditions if c.type == "Up" {health: "healthy"}',
  '_seen: {health: "green"}\nif object.status.health == _seen.health {health: "healthy"}',
])("accepts %j", async (source) => {
  await expect(vetHealthRule(cue, parseHealthRule(healthRule(source)))).resolves.toBeUndefined();
});
