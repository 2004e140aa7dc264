import "./determinism.ts";
import { afterEach, expect, test, vi } from "vitest";
import * as attempts from "../../shared/delivery/apply/attempts.ts";
import * as fields from "../../shared/delivery/apply/fields.ts";
import * as ownership from "../../shared/delivery/apply/ownership.ts";
import { Job } from "../../shared/delivery/run/job.ts";
import * as sync from "../../shared/gitops/sync.ts";
import * as sweep from "../../shared/queue/sweep.ts";
import * as commands from "../../shared/workflow/commands.ts";
import { openGates } from "../../shared/workflow/run.ts";
import { simulate } from "./simulate.ts";

const MAX_SEEDS = 400;

vi.setConfig({ testTimeout: 600_000 });
afterEach(() => void vi.restoreAllMocks());

/** Plays seeds until one shows the harm. */
async function finds(harm: RegExp): Promise<boolean> {
  for (let seed = 1; seed <= MAX_SEEDS; seed++)
    if ((await simulate(seed)).violations.some((violation) => harm.test(violation))) return true;
  return false;
}

test("the simulation catches an engine that does not check who owns an object", async () => {
  vi.spyOn(ownership, "claim").mockReturnValue("own");
  expect(await finds(/foreign object was touched|object was taken/)).toBe(true);
});

test("it catches one that creates an object before recording the intent", async () => {
  const { saveInventory } = Job.prototype;
  vi.spyOn(Job.prototype, "saveInventory").mockImplementation(async function (this: Job, edit) {
    const isIntent = !edit && [...this.entries.values()].some(({ manifest }) => !manifest);
    return !isIntent && saveInventory.call(this, edit);
  });
  expect(await finds(/orphaned/)).toBe(true);
});

test("it catches one that lets the approval of a replaced run open the gate of the new one", async () => {
  const { decide, requireGate } = commands;
  const anyGate = (run, id: string) => openGates(run)[0]?.id ?? id;
  vi.spyOn(commands, "requireGate").mockImplementation((run, id) => requireGate(run, anyGate(run, id)));
  vi.spyOn(commands, "decide").mockImplementation((run, id, decision) => decide(run, anyGate(run, id), decision));
  expect(await finds(/gate of \d+ was passed/)).toBe(true);
});

test("it catches one that relies on its messages arriving", async () => {
  vi.spyOn(sweep, "wakeDueWork").mockResolvedValue(0);
  expect(await finds(/not reached|does not come to rest/)).toBe(true);
});

test("it catches one that relies on webhooks arriving", async () => {
  vi.spyOn(sync, "pollSources").mockResolvedValue();
  expect(await finds(/not reached/)).toBe(true);
});

test("it catches one that repairs an object back past an apply whose answer was lost", async () => {
  vi.spyOn(fields, "setByUs").mockReturnValue(false);
  expect(await finds(/superseded version/)).toBe(true);
});

test("it catches one that creates a deleted object from a manifest older than such an apply", async () => {
  vi.spyOn(attempts, "noteAttempt").mockReturnValue(() => undefined);
  expect(await finds(/superseded version/)).toBe(true);
});
