import { expect, test, vi } from "vitest";
import { type Cue, CueLimitError } from "../../shared/cue/cue.ts";
import { givingUpOnOverruns } from "../../shared/cue/overrun.ts";
import { application, definition } from "../support/applications.ts";
import { app, connected, valueIn } from "../support/git-source.ts";

// The real evaluator, with less patience than its 20 seconds.
vi.mock(import("../../shared/cue/evaluator.ts"), async (original) => {
  const { createCue } = await original();
  return { createCue: () => createCue({ timeLimitMs: 6_000 }) };
});

/** It ends at once with no properties, so it passes as a definition. */
const SPIN = definition(
  "Component",
  "spin",
  `import "list"
parameter: turns: *1 | int
_n: list.Range(0, parameter.turns, 1)
output: {apiVersion: "v1", kind: "ConfigMap", data: value: "\\(len([for x in _n for y in _n for z in _n if x < 0 {1}]))"}`,
);

test("a definition that never ends costs one evaluation, and holds up no other Application", async () => {
  const spinning = (name: string, turns: number) => ({ name, type: "spin", properties: { turns } });
  const { world, source } = await connected({
    "apps/spin.yaml": SPIN,
    "apps/endless.yaml": application("endless", { components: [spinning("a", 2000), spinning("b", 2001)] }),
    "apps/brief.yaml": application("brief", { components: [spinning("brief", 2)] }),
    "apps/other.yaml": app("other", "1"),
  });
  expect((await source()).errors).toEqual([
    'apps/endless.yaml:1: spec.components[0]: the component type "spin" failed: evaluation took longer than 6 s',
    expect.stringMatching(/^apps\/endless.yaml:1: spec.components\[1\]: .*not tried/),
  ]);
  expect([await valueIn(world, "brief"), await valueIn(world, "other")]).toEqual(["0", "1"]);
  expect(await world.exists("endless")).toBe(false);
});

test("of several definitions that never end, only the first gets the full time", async () => {
  const twin = JSON.parse(JSON.stringify(SPIN).replace('"spin"', '"twirl"').replace("x < 0", "x < -1"));
  const using = (type: string) =>
    application(type, { components: [{ name: type, type, properties: { turns: 2000 } }] });
  const { world, source } = await connected({
    "apps/definitions.yaml": [SPIN, twin].map((object) => JSON.stringify(object)).join("\n---\n"),
    "apps/spin.yaml": using("spin"),
    "apps/twirl.yaml": using("twirl"),
    "apps/other.yaml": app("other", "1"),
  });
  expect((await source()).errors.map((error) => error.replace(/.* took /, "")).sort()).toEqual([
    "longer than 3 s, which is all it gets once another has passed a limit",
    "longer than 6 s",
  ]);
  expect(await valueIn(world, "other")).toBe("1");
});

test("a step's search for its next call counts as a use", async () => {
  const query = vi.fn().mockRejectedValue(new CueLimitError("too long"));
  const cue = givingUpOnOverruns({ query } as unknown as Cue);
  const program = { filename: "f", source: "a" };
  await expect(cue.nextCall(program, [])).rejects.toThrow(/^too long/);
  await expect(cue.nextCall(program, [])).rejects.toThrow(/^not tried/);
});

test("many uses at once overrun only as often as is allowed", async () => {
  const query = vi.fn().mockRejectedValue(new CueLimitError("too long"));
  const cue = givingUpOnOverruns({ query } as unknown as Cue, 3);
  await Promise.allSettled([..."aaaaaab"].map((source) => cue.query({ filename: "f", source }, { reads: [] })));
  expect(query.mock.calls.map(([{ source }]) => source).sort()).toEqual([..."aaab"]);
});
