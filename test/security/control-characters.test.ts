import { expect, test } from "vitest";
import { parse } from "yaml";
import { writersFor } from "../../cli/terminal.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { application, configMap, objects, step } from "../support/applications.ts";
import { startWorld } from "../support/world.ts";

const CHARACTERS = [..."\u202a\u202e\u2066\u2069\u200f\u061c\u200b\u2028\ufeff\u009b\u001b\u{e0041}"];
const TEXT = `safe${CHARACTERS.join("x")}end`;
const foundIn = (text: string) => CHARACTERS.filter((character) => text.includes(character)).map(escape);

function written(text: string, isTTY: boolean): string {
  let all = "";
  const stream = { isTTY, write: (part: string) => (all += part) };
  const { out, err } = writersFor(stream, stream, { NO_COLOR: "1" });
  out(text, "people");
  err(text);
  if (isTTY) out(text);
  return all;
}

test("the terminal gets no character that reorders or hides text, and gets other scripts whole", () => {
  for (const isTTY of [true, false]) expect(foundIn(written(TEXT, isTTY))).toEqual([]);
  expect(written(TEXT, true)).toContain("\\u202e");
  const ordinary = "שלום می\u200cخواهم 👩\u200d💻\tend";
  expect(written(ordinary, false)).toBe(`${ordinary}\n${ordinary}\n`);
});

test("YAML spells such characters out, and reads back the same", () => {
  const value = { [TEXT]: [TEXT, `one\n${TEXT}\n`, "back\\\u202eslash", "plain", "yes"] };
  const text = writeYaml(value);
  expect(foundIn(text)).toEqual([]);
  expect(parse(text)).toEqual(value);
  expect(text).toContain('- plain\n  - "yes"');
});

test("the gate page, diffs, tables and the command's data spell them out", async () => {
  const world = await startWorld();
  const shop = (value: string) =>
    application("shop", {
      components: [objects("settings", configMap("settings", { value }))],
      steps: [step("ask", "suspend", { message: TEXT }), step("apply", "apply-component", { component: "settings" })],
    });
  await world.up(shop("first"));
  await world.up(shop(TEXT), {
    apiVersion: "core.oam.dev/v1alpha1",
    kind: "Policy",
    metadata: { name: "p" },
    type: TEXT,
  });
  const [gate] = await world.gates();
  const get = async (path: string, accept = "application/json") =>
    (await world.api("GET", path, undefined, { headers: { accept } })).text;
  const status = await world.run("status", "shop", "-o", "json");
  const places = {
    status,
    yaml: await world.run("status", "shop", "-o", "yaml"),
    page: await get(gate?.url ?? "", "text/html"),
    diff: await get("/apis/skysail.dev/v1alpha1/console/applications/default/shop/diff?from=1&to=2"),
    cells: await get("/apis/core.oam.dev/v1alpha1/policies", "application/json;as=Table"),
  };
  for (const [place, text] of Object.entries(places)) {
    expect(foundIn(text), place).toEqual([]);
    expect(text, place).toContain("\\u202e");
  }
  expect(JSON.parse(status).spec.components[0].properties.objects[0].data.value).toBe(TEXT);
});
