import { median, range, rounded, table, times } from "../figures.ts";
import { shop } from "../rig/applications.ts";
import { type Installation, withInstallation } from "../rig/installation.ts";
import { requestsOf, type Usage, weighted } from "../rig/usage.ts";
import type { Row } from "../row.ts";

const TARGET = 1.2;
const MEMORY_TARGET_MB = 512;
const ROUNDS = 3;
const EVERYWHERE = [{ name: "everywhere", type: "topology", properties: { clusterLabelSelector: { bench: "true" } } }];

/** What one unit used, in each round. */
type Sample = Record<"Delivery" | "Re-sync", Usage[]>;

/** An installation that is to end with `to` applications, each of which goes to `clusters` clusters. */
interface Subject {
  installation: Installation;
  to: number;
  clusters?: number;
}

/** Delivers `perRound` new applications in each round. The subjects take turns, since the machine's speed drifts. */
async function sample(subjects: readonly Subject[], perRound: number): Promise<Sample[]> {
  const turns = subjects.map((subject) => ({ ...subject, result: { Delivery: [], "Re-sync": [] } as Sample }));
  for (const left of range(ROUNDS, 1).reverse()) {
    for (const { installation, to, clusters, result } of turns) {
      const shops = range(perRound, to - left * perRound).map((index) =>
        shop(index, { policies: clusters ? EVERYWHERE : undefined }),
      );
      result.Delivery.push(weighted([1 / (perRound * (clusters ?? 1)), await installation.deliver(shops)]));
    }
  }
  for (const { installation, to } of turns) await installation.expectDelivered(to);
  for (const _ of range(ROUNDS)) {
    for (const { installation, to, clusters = 1, result } of turns)
      result["Re-sync"].push(weighted([1 / (to * clusters), await installation.tick("resync")]));
  }
  return turns.map(({ result }) => result);
}

/** Samples two installations, each of which `prepare` brings to its size. */
function atSizes(
  [small, large]: [number, number],
  perRound: number,
  prepare: (installation: Installation, size: number) => Promise<Omit<Subject, "installation">>,
) {
  return withInstallation((first) =>
    withInstallation(async (second) => {
      const larger = { installation: second, ...(await prepare(second, large)) };
      const smaller = { installation: first, ...(await prepare(first, small)) };
      const [before, after] = (await sample([smaller, larger], perRound)) as [Sample, Sample];
      return { before, after, peakMb: Math.max(first.workerPeakMb(), second.workerPeakMb()) };
    }),
  );
}

function atApplications(small: number, large: number) {
  const perRound = Math.max(1, Math.min(100, Math.floor(small / (ROUNDS + 2))));
  return atSizes([small, large], perRound, async (installation, to) => {
    await installation.addSandbox();
    await installation.deliver(range(to - ROUNDS * perRound).map((index) => shop(index)));
    return { to };
  });
}

function atClusters(few: number, many: number) {
  return atSizes([few, many], 1, async (installation, clusters) => {
    for (const index of range(clusters)) await installation.addSandbox(`cluster-${index}`);
    await installation.deliver([shop(0, { policies: EVERYWHERE })]);
    return { to: ROUNDS + 1, clusters };
  });
}

function compare(unit: string, before: Sample, after: Sample) {
  const measures = { milliseconds: (usage: Usage) => usage.milliseconds, requests: requestsOf };
  return (["Delivery", "Re-sync"] as const).flatMap((work) =>
    Object.entries(measures).map(([measure, of]) => {
      const [small, large] = [median(before[work].map(of)), median(after[work].map(of))];
      return { measure, label: `${work}, ${measure} per ${unit}`, small, large, ratio: large / small };
    }),
  );
}

export const scale: Row = async (sizes) => {
  const few = Math.max(ROUNDS + 1, Math.ceil(sizes["scale-to"] / 10));
  const many = Math.max(2 * few, sizes["scale-to"]);
  const fewClusters = Math.ceil(sizes.clusters / 10);
  const fleet = await atApplications(few, many);
  const wide = await atClusters(fewClusters, sizes.clusters);
  const lines = [...compare("application", fleet.before, fleet.after), ...compare("cluster", wide.before, wide.after)];
  const worst = (wanted: string) =>
    Math.max(...lines.filter(({ measure }) => measure === wanted).map(({ ratio }) => ratio));
  const peakMb = Math.max(fleet.peakMb, wide.peakMb);
  return {
    work: `${rounded(few)} → ${rounded(many)} applications; ${fewClusters} → ${sizes.clusters} clusters`,
    figure: `At worst, time ${times(worst("milliseconds"))} and requests ${times(worst("requests"))}; ${rounded(peakMb)} MB`,
    target: `Time and requests per unit within ${TARGET}×; a worker under ${MEMORY_TARGET_MB} MB`,
    met: lines.every(({ ratio }) => ratio <= TARGET) && peakMb < MEMORY_TARGET_MB,
    details: `${table(
      ["Median of three rounds", "Smaller", "Larger", "Ratio"],
      lines.map(({ label, small, large, ratio }) => [label, rounded(small), rounded(large), times(ratio)]),
    )}\n\nThe worker's peak was ${rounded(fleet.peakMb)} MB with ${rounded(many)} applications, and ${rounded(wide.peakMb)} MB with ${sizes.clusters} clusters.`,
  };
};
