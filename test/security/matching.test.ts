import fc from "fast-check";
import { expect, test } from "vitest";
import { Matcher } from "../../shared/model/matcher.ts";
import { MASK, Redactor, type SecretEntry, spellingsOf } from "../../shared/model/secrets.ts";

const RUNS = { seed: 14, numRuns: 2_000 };
/** Few letters, so that words often overlap and hold one another. */
const textOf = (minLength: number, maxLength: number) =>
  fc.string({ unit: fc.constantFrom("a", "a", "a", "b", "b", '"', "😀"), minLength, maxLength, size: "max" });
const redactorOf = (values: readonly string[]) => new Redactor(values.map((value): SecretEntry => ["key", value]));

/** Tries every word at every position. */
function naivelyMasked(text: string, words: readonly string[]): string {
  let [result, coveredTo] = ["", 0];
  for (let index = 0; index < text.length; index++) {
    const end = Math.max(
      0,
      ...words.filter((word) => text.startsWith(word, index)).map(({ length }) => index + length),
    );
    if (index >= coveredTo) result += end > 0 ? MASK : text[index];
    coveredTo = Math.max(coveredTo, end);
  }
  return result;
}

test("masking hides what a naive search finds, and nothing else", () => {
  const piece = fc.tuple(textOf(0, 4), fc.nat(), fc.nat(3));
  fc.assert(
    fc.property(fc.array(textOf(4, 9), { maxLength: 12 }), fc.array(piece), (values, pieces) => {
      const words = values.flatMap(spellingsOf);
      const text = pieces.map(([filler, pick, cut]) => filler + (words[pick % words.length] ?? "").slice(cut)).join("");
      const redactor = redactorOf(values);
      const masked = redactor.text(text);
      expect(masked).toBe(naivelyMasked(text, words));
      expect(redactor.text(masked)).toBe(masked);
    }),
    RUNS,
  );
});

test("the matcher lists the words that a naive search finds", () => {
  fc.assert(
    fc.property(fc.array(textOf(1, 5)), fc.array(textOf(0, 20), { maxLength: 3 }), (words, texts) => {
      const expected = words.filter((word) => texts.some((text) => text.includes(word)));
      expect(new Matcher(words).wordsIn(texts)).toEqual(new Set(expected));
    }),
    RUNS,
  );
});

test("no part of two secrets that overlap is left", () => {
  expect(redactorOf(["north-shared", "shared-south"]).text("at north-shared-south now")).toBe(`at ${MASK} now`);
});

test("a secret that is a word of the mask does not garble it", () => {
  expect(redactorOf(["a-long-password", "hidden"]).text("a-long-password")).toBe(MASK);
});

test("a long secret, and one that is added later, are found after short texts have been masked", () => {
  const long = "0123456789".repeat(5_000);
  const redactor = redactorOf([long]);
  expect(redactor.text("added later")).toBe("added later");
  expect(redactor.text(`<${long}>`)).toBe(`<${MASK}>`);
  redactor.add([["key", "added later"]]);
  expect(redactor.text("it was added later")).toBe(`it was ${MASK}`);
});
