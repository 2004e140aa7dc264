import { allFinished } from "../../model/concurrency.ts";
import type { Outcome } from "../../workflow/outcome.ts";
import { allSteps, type Run, type StepState } from "../../workflow/run.ts";
import type { DeliveryContext, Watcher } from "../apply/delivery-context.ts";
import { judgeComponent, recordOf } from "../apply/health.ts";
import type { Turn } from "../apply/turn.ts";
import { describeTrouble, entryOf, readAndWatch, rereadEntry } from "../apply/watch.ts";
import type { Entry } from "../state/inventory.ts";
import { holdsRun } from "../state/standing.ts";

/** It is in the head once for each step, and only shown until the step's next attempt. */
const MAX_REASON_CHARACTERS = 300;

export function watcherFor(run: Run, { id, retry, timeoutMs }: StepState): Watcher {
  const { progressDeadlineMs } = { ...run.retry, ...retry };
  return { step: id, patienceMs: timeoutMs === undefined ? progressDeadlineMs : Infinity, progressed: false };
}

function entriesOf(turn: Turn, step: string | undefined): Entry[] {
  return [...turn.entries.values()].filter((entry) => entry.step === step && entry.role && !entry.retired);
}

/** One attempt at a step that was opened again for its objects. It only reads, so nothing of the step is repeated. */
export async function awaitObjects(context: DeliveryContext): Promise<Outcome> {
  const { turn, revision, run, redactor, watcher } = context;
  const holding = () => entriesOf(turn, watcher?.step).filter(holdsRun);
  const unread = new Set(holding());
  const components = new Set(holding().map(({ component }) => component));
  const instances = [...turn.instances.values()].filter((one) => one.run === run && components.has(one.component));
  await allFinished(
    instances.map(async (instance) => {
      const manifestSet = await turn.get(instance.shipment);
      const entries = manifestSet.objects.flatMap((rendered) => entryOf(turn, rendered) ?? []);
      if (entries.filter((entry) => unread.delete(entry)).length === 0) return;
      const lives = await readAndWatch(context, manifestSet.objects);
      Object.assign(instance, redactor.data(recordOf(await judgeComponent(turn, revision, manifestSet, lives))));
    }),
  );
  await allFinished([...unread].map((entry) => rereadEntry(context, entry)));
  const [first, ...others] = holding();
  if (!first) return { type: "succeeded" };
  const more = others.length > 0 ? ` (and ${others.length} more)` : "";
  return { type: "waiting", bounded: true, message: describeTrouble(first) + more };
}

/** How an attempt ends, given what it saw of its objects. */
export function withObjects(turn: Turn, { id, settling }: StepState, ending: Outcome): Outcome {
  if (!["succeeded", "waiting", "suspended", "frozen"].includes(ending.type)) return ending;
  const entries = entriesOf(turn, id);
  const failed = entries.find(({ outlook }) => outlook === "failed");
  if (failed) {
    const message = `${describeTrouble(failed)}; \`skysail workflow restart\` runs it again`;
    return { type: "failed", reason: "Action", message };
  }
  const gate = entries.find((entry) => entry.handling.wait === "dependents" && holdsRun(entry));
  const outcome: Outcome =
    gate && ending.type === "succeeded" ? { type: "waiting", bounded: true, message: describeTrouble(gate) } : ending;
  const mayRecover = turn.services.now() < (settling?.graceUntil ?? 0);
  const stalled = entries.find(({ outlook }) => outlook === "stalled");
  if (outcome.type === "waiting" && stalled && !mayRecover) {
    const isNamed = outcome.message?.includes(stalled.cause ?? "");
    const causes = [outcome.message, !isNamed && describeTrouble(stalled)].filter(Boolean);
    return { type: "failed", reason: "Timeout", message: `no progress: ${causes.join("; ")}` };
  }
  if (outcome.type !== "succeeded") return outcome;
  const passed = entries.find(({ role, outlook }) => role === "awaited" && /accepted|excused/.test(outlook ?? ""));
  const note = passed && `not waiting for this: ${describeTrouble(passed)}`;
  const own = settling ? settling.message : outcome.message;
  return { ...outcome, message: [...new Set([own, note])].filter(Boolean).join("; ") || undefined };
}

/** Tells the scheduler, which knows no inventory, for which steps' objects the run may not end yet. */
export function markUnsettled(turn: Turn, run: Run): void {
  const holding = new Map<string | undefined, Entry>();
  for (const entry of turn.entries.values())
    if (entry.run === run.id && holdsRun(entry) && !holding.has(entry.step)) holding.set(entry.step, entry);
  for (const step of allSteps(run)) {
    const entry = holding.get(step.id);
    step.unsettled = entry && describeTrouble(entry).slice(0, MAX_REASON_CHARACTERS);
  }
}
