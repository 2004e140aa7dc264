import { createHash } from "node:crypto";
import { MASK, Redactor, type SecretEntry } from "../../shared/model/secrets.ts";
import { duration, median, range, rounded, times } from "../figures.ts";
import type { Row } from "../row.ts";

const [VALUES, STRINGS, ROUNDS] = [2_000, 10_000, 15];
/** Linear work takes ten times as long, and a little more once it outgrows the processor's cache. */
const TARGET = 20;

function timer(values: number, strings: number): () => number {
  const secretOf = (index: number) => createHash("md5").update(String(index)).digest("hex");
  const entries = range(values).map((index): SecretEntry => [`key-${index}`, secretOf(index)]);
  const lines = range(strings).map((index) => `request ${index} signed in with ${secretOf(index % values)} at noon`);
  return () => {
    const start = process.cpuUsage();
    const shown = new Redactor(entries).data(lines);
    const { user, system } = process.cpuUsage(start);
    if (!shown.every((line) => line.endsWith(`with ${MASK} at noon`))) throw new Error("a value was not masked");
    return (user + system) / 1000;
  };
}

const spread = (all: number[]) =>
  `${duration(median(all))} (${duration(Math.min(...all))} to ${duration(Math.max(...all))})`;

export const masking: Row = async () => {
  const [timeLarge, timeSmall] = [timer(VALUES, STRINGS), timer(VALUES / 10, STRINGS / 10)];
  // The first rounds warm up.
  const rounds = range(ROUNDS + 3)
    .map(() => ({ large: timeLarge(), small: timeSmall() }))
    .slice(-ROUNDS);
  const [large, small] = [rounds.map((round) => round.large), rounds.map((round) => round.small)];
  const ratio = median(large) / median(small);
  return {
    work: `Mask ${rounded(VALUES)} secret values in ${rounded(STRINGS)} strings (CPU time; median and range of ${ROUNDS})`,
    figure: `${times(ratio)}: ${spread(large)} against ${spread(small)}`,
    target: `At most ${TARGET}× a tenth of both`,
    met: ratio <= TARGET,
  };
};
