import { expect, test } from "vitest";
import { startWorld } from "../support/world.ts";
import { healthRule } from "./objects.ts";

test("an admin stores, lists and deletes a rule, and a faulty one is refused", async () => {
  const world = await startWorld();
  const developer = await world.createToken("developer", "--role", "developer");
  const rule = healthRule('health: "healthy"');
  expect((await world.tryUp([rule], developer)).stderr).toContain("this needs admin");
  expect((await world.tryUp([healthRule('health: "fine"')])).stderr).toMatch(/stdin:\d+: spec.cue: health: "fine"/);
  expect(await world.json("ls", "healthrules", "-A")).toEqual([]);

  await world.up(healthRule('health: "healthy"', {}, { namespace: "vela-system" }));
  expect(await world.json("ls", "healthrules")).toMatchObject([rule]);
  expect((await world.cli(["delete", "healthrule/rule", "-y"], developer)).stderr).toContain("this needs admin");
  await world.cli(["delete", "healthrule/rule", "-y"]);
  expect(await world.json("ls", "healthrules")).toEqual([]);
});
