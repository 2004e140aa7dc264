import { range, rounded, table } from "../figures.ts";
import { CHARGES, MINUTES_PER_MONTH, type Month } from "../prices.ts";
import { shop } from "../rig/applications.ts";
import { type Installation, withInstallation } from "../rig/installation.ts";
import { sumOf, type Usage, weighted } from "../rig/usage.ts";
import { usageTable } from "../rig/usage-table.ts";
import type { Row } from "../row.ts";

const TARGETS = { idle: 2, busy: 10 };
const APPLICATIONS = 1_000;
const DELIVERIES = 100 * 30;
const RESYNCS = MINUTES_PER_MONTH / 5;
const ROLLOUT_SECONDS = 60;
/** The dearest case: SQS hands each message to an invocation of its own. */
const SINGLY = { batchSize: 1 };

/** The mean of some rounds, after as many that warm up. */
async function meanOf(rounds: number, round: (index: number) => Promise<Usage>): Promise<Usage> {
  const usages: Usage[] = [];
  for (const index of range(2 * rounds)) usages.push(await round(index));
  return weighted([1 / rounds, sumOf(...usages.slice(rounds))]);
}

/** A new image whose pods take a minute to start, and the tidying of its blobs an hour later. */
async function rollOut(installation: Installation, index: number, round: number): Promise<Usage> {
  const application = shop(index, { image: `slow-${ROLLOUT_SECONDS}:${round}`, waitsForPods: true });
  const submission = await installation.submit([application]);
  return sumOf(submission, await installation.drain(SINGLY), await tidy(installation));
}

function tidy(installation: Installation): Promise<Usage> {
  installation.skip(3_700_000);
  return installation.tick("wake");
}

function monthOf(wake: Usage, resync: Usage, delivery?: Usage): Month {
  const schedules = weighted([MINUTES_PER_MONTH, wake], [RESYNCS, resync]);
  const usage = delivery ? weighted([1, schedules], [DELIVERIES, delivery]) : schedules;
  return { usage, ticks: MINUTES_PER_MONTH + RESYNCS, hasRuns: delivery !== undefined };
}

const costOf = (month: Month, charges = CHARGES) =>
  charges.reduce((sum, { dollars, per, quantity }) => sum + (quantity(month) * dollars) / per, 0);
const money = (dollars: number) => `$${dollars.toFixed(2)}`;

function invoice(idle: Month, busy: Month): string {
  const lines = CHARGES.map((charge) => [
    charge.item,
    `$${charge.dollars < 0.01 ? charge.dollars : charge.dollars.toFixed(3).replace(/0$/, "")}${charge.per > 1 ? " a million" : ""}`,
    ...[idle, busy].flatMap((month) => [rounded(charge.quantity(month)), money(costOf(month, [charge]))]),
  ]);
  const total = ["**Total**", "", "", `**${money(costOf(idle))}**`, "", `**${money(costOf(busy))}**`];
  return table(["A month", "Price", "Idle", "Cost", "Busy", "Cost"], [...lines, total]);
}

export const bill: Row = ({ billed: fleet }) =>
  withInstallation(async (installation) => {
    await installation.addSandbox();
    const wake = await meanOf(20, () => installation.tick("wake"));
    const empty = await meanOf(10, () => installation.tick("resync", SINGLY));
    await installation.deliver(range(fleet).map((index) => shop(index, { waitsForPods: true })));
    await tidy(installation);
    const full = await meanOf(2, () => installation.tick("resync", SINGLY));
    const delivery = await meanOf(3, (round) => rollOut(installation, round % fleet, round));
    await installation.expectDelivered(fleet);

    const idle = monthOf(wake, empty);
    // A smaller fleet is scaled with its fixed costs, and so overstates the bill.
    const busy = monthOf(wake, weighted([APPLICATIONS / fleet, full]), delivery);
    const counted = usageTable("Counted", {
      Sweep: wake,
      "Re-sync of none": empty,
      [`Re-sync of ${rounded(fleet)}`]: full,
      Delivery: delivery,
    });
    return {
      work: `A month idle, and with 1,000 applications and 100 deliveries a day (counted with ${rounded(fleet)})`,
      figure: `${money(costOf(idle))} idle; ${money(costOf(busy))} busy`,
      target: `Under $${TARGETS.idle}; under $${TARGETS.busy}`,
      met: costOf(idle) < TARGETS.idle && costOf(busy) < TARGETS.busy,
      details: `${counted}\n\n${invoice(idle, busy)}`,
    };
  });
