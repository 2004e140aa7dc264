import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { createCue } from "../../shared/cue/evaluator.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import { knownCall } from "../../shared/providers/known-call.ts";
import { stepProgram } from "../../shared/providers/program.ts";
import { builtinDefinitions } from "../../shared/render/builtins.ts";

const cue = createCue();
afterAll(() => cue.close());

const value = {
  name: "web",
  type: "webservice",
  properties: { image: "shop:1", ports: [{ port: 80 }], id: 2n ** 60n },
};
const callOf = (properties: JsonObject, type = "apply-component") =>
  knownCall({ name: "step", type, properties }, { ...properties, value });

test("the call that is made without evaluation is the only one that the template makes", async () => {
  const definition = await builtinDefinitions(cue).find("WorkflowStepDefinition", "apply-component");
  const text = fc.string({ unit: "grapheme" });
  const given = fc.record({ component: text, cluster: text, namespace: text }, { requiredKeys: ["component"] });
  const agrees = async (properties: JsonObject) => {
    const program = await stepProgram(cue, definition, {}, { ...properties, value });
    expect(callOf(properties)).toEqual(await cue.nextCall(program, []));
    expect(await cue.nextCall(program, ["apply"])).toBeUndefined();
  };
  await fc.assert(fc.asyncProperty(given, agrees), { seed: 1, numRuns: 20 });
});

test.each([{ cluster: 1 }, { namespace: null }, { clustre: "edge" }, { value: {} }])(
  "properties that need a word to their author are left to the template: %j",
  (odd) => {
    expect(callOf({ component: "web" })).toBeDefined();
    expect(callOf({ component: "web", ...odd })).toBeUndefined();
  },
);

test("no other type of step is taken for it", () => {
  expect(callOf({ component: "web" }, "my-apply")).toBeUndefined();
});
