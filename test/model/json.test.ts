import fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalJson, jsonEqual } from "../../shared/model/json.ts";

test("canonical text, which stored hashes rest on, sorts keys and leaves out what is undefined", () => {
  const value = { b: [1, undefined, { z: null, "": "é\n" }], 10: 2n ** 64n, 9: true, a: undefined };
  expect(canonicalJson(value)).toBe('{"10":18446744073709551616,"9":true,"b":[1,null,{"":"é\\n","z":null}]}');
});

test("two values are equal exactly when their canonical texts are", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(undefined, null, 0, -0, 1, 1n, "1", false),
      fc.array(tie("value"), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom("a", "0", "constructor", "__proto__"), tie("value"), { maxKeys: 2 }),
    ),
  }));
  const values = fc.sample(value, { seed: 1, numRuns: 300 });
  const pairs = values.flatMap((left) => values.map((right) => [left, structuredClone(right)]));
  expect(
    pairs.filter(([left, right]) => jsonEqual(left, right) !== (canonicalJson(left) === canonicalJson(right))),
  ).toEqual([]);
});
