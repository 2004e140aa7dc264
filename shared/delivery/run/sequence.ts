// Takes a chart or an overlay through its hooks and waves. Each attempt starts from what the inventory says.
import type { HookPhase } from "../../charts/hooks.ts";
import { contentHash } from "../../model/json.ts";
import { LABEL } from "../../model/labels.ts";
import type { KubeObject } from "../../model/object.ts";
import type { Revision } from "../../model/revision.ts";
import type { RenderedObject } from "../../render/rendered.ts";
import type { DeliveryContext } from "../apply/delivery-context.ts";
import { type Dispatcher, isFoundation } from "../apply/dispatch.ts";
import type { ComponentJudgement } from "../apply/health.ts";
import { hookOwner, keepHooks, type RenderedHook, removeHook, runHook } from "../apply/hooks.ts";
import { describeTrouble, entryOf, isAwaited } from "../apply/watch.ts";
import type { ComponentInstance, HookRound } from "../state/inventory.ts";
import { holdsRun } from "../state/standing.ts";

type Lives = Map<number, KubeObject>;

export interface Sequence {
  context: DeliveryContext;
  dispatcher: Dispatcher;
  place: Parameters<typeof hookOwner>[0];
  /** Without the hooks. */
  objects: readonly RenderedObject[];
  hooks: readonly RenderedHook[];
  /** Is advanced in place. Undefined for a component that has never had hooks. */
  round: HookRound | undefined;
  apply(chosen: (rendered: RenderedObject) => boolean): Promise<Lives>;
  judge(lives: Lives): Promise<ComponentJudgement>;
  /** Puts the round into the turn's inventory. */
  note(): void;
}

interface Attempt {
  revision: Revision;
  run: string;
  step: string | undefined;
  task: string;
  /** False for a render that adds PostDispatch traits to one that has been compared. */
  isComparable: boolean;
}

/** The round of hooks that goes on or has ended, or a new one if the objects have changed. */
export function roundFor(
  earlier: ComponentInstance | undefined,
  rendered: readonly RenderedObject[],
  { revision, run, step, task, isComparable }: Attempt,
): HookRound | undefined {
  const last = earlier?.hooks;
  if (!last && !rendered.some(({ hook }) => hook)) return undefined;
  const change = last && !isComparable ? last.change : changeDigest(revision, rendered);
  // A chart's `lookup` may find what this very step has made, and that is no new change.
  const isPoll = earlier?.run === run && earlier.digests.task === task && last?.step === step;
  if (last && (isPoll || last.change === change)) return { ...last, change, step };
  const isInstalled = earlier && (!last || last.occasion === "upgrade" || last.stage === "done");
  const id = contentHash([last?.id, run, change]).slice(0, 12);
  return { id, change, step, occasion: isInstalled ? "upgrade" : "install", stage: "pre" };
}

/** Leaves out what every object gets from the revision and the Application, which another component can change. */
function changeDigest({ application: { metadata } }: Revision, rendered: readonly RenderedObject[]): string {
  const without = (map: Record<string, string> = {}, keys: string[]) =>
    Object.fromEntries(Object.entries(map).filter(([key]) => !keys.includes(key)));
  const labels = [LABEL.revision, LABEL.revisionHash, ...Object.keys(metadata.labels ?? {})];
  const annotations = Object.keys(metadata.annotations ?? {});
  const own = rendered.map(({ object }) => ({
    ...object,
    metadata: {
      ...object.metadata,
      labels: without(object.metadata.labels, labels),
      annotations: without(object.metadata.annotations, annotations),
    },
  }));
  return contentHash(own).slice(0, 12);
}

/** Goes as far as it can. `held` says what the rest waits for. */
export async function advance(sequence: Sequence): Promise<{ lives: Lives; held?: string }> {
  const { context, place, objects, hooks, round } = sequence;
  const { turn, run } = context;
  keepHooks(turn, run, place, hooks);
  // What a failed hook keeps from being applied is still wanted.
  for (const entry of objects.map((rendered) => entryOf(turn, rendered)))
    if (entry && entry.run !== run && !entry.retired) entry.wantedBy = run;

  const lives = await sequence.apply(({ object }) => isFoundation(object));
  const held = (await runPreHooks(sequence)) ?? (await applyWaves(sequence, lives));
  if (held || !round || round.stage === "done") return { lives, held };
  if (round.stage === "waves" && hooksOf(sequence, "post").length > 0) {
    const { unready, unsettled } = await sequence.judge(lives);
    if ((unready ?? unsettled) !== undefined) return { lives, held: unready ?? unsettled };
  }
  return { lives, held: await runPostHooks(sequence, round) };
}

async function runPreHooks(sequence: Sequence): Promise<string | undefined> {
  const { round } = sequence;
  if (round?.stage === "pre") {
    const held = await runEach(sequence, "pre", hooksOf(sequence, "pre"));
    if (held) return held;
    round.stage = "pre-ended";
  }
  if (round?.stage !== "pre-ended") return undefined;
  await removeSucceeded(sequence, hooksOf(sequence, "pre"));
  round.stage = "waves";
  return undefined;
}

async function runPostHooks(sequence: Sequence, round: HookRound): Promise<string | undefined> {
  if (round.stage !== "post-ended") {
    round.stage = "post";
    const held = await runEach(sequence, "post", hooksOf(sequence, "post"));
    if (held) return held;
    round.stage = "post-ended";
  }
  await removeSucceeded(sequence, [...hooksOf(sequence, "sync"), ...hooksOf(sequence, "post")]);
  round.stage = "done";
  return undefined;
}

async function applyWaves(sequence: Sequence, lives: Lives): Promise<string | undefined> {
  const { context, objects, round } = sequence;
  const hooks = round?.stage === "waves" ? hooksOf(sequence, "sync") : [];
  const numbers = [...objects.map(({ wave = 0 }) => wave), ...hooks.map(({ hook }) => hook.weight)];
  const waves = [...new Set(numbers)].sort((left, right) => left - right);
  for (const number of waves) {
    const isMember = ({ wave = 0 }: RenderedObject) => wave === number;
    const applied = await sequence.apply((rendered) => isMember(rendered) && !isFoundation(rendered.object));
    for (const [index, live] of applied) lives.set(index, live);
    const ofWave = hooks.filter(({ hook }) => hook.weight === number);
    const held = await runEach(sequence, "sync", ofWave);
    if (held || number === waves.at(-1)) return held;
    for (const rendered of objects.filter(isMember)) {
      const entry = entryOf(context.turn, rendered);
      if (entry && isAwaited(entry, rendered.object) && holdsRun({ ...entry, role: "awaited" }))
        return `wave ${number}: ${describeTrouble(entry)}`;
    }
  }
  return undefined;
}

/** By weight, then by name. Equals stay in the chart's order, which is Helm's order of kinds. */
function hooksOf({ hooks, round }: Sequence, phase: HookPhase): RenderedHook[] {
  const byName = (left: string, right: string) => Number(left > right) - Number(left < right);
  return hooks
    .filter(({ hook }) => round && hook.events.includes(`${phase}-${round.occasion}`))
    .sort(
      (left, right) =>
        left.hook.weight - right.hook.weight || byName(left.object.metadata.name, right.object.metadata.name),
    );
}

async function runEach(sequence: Sequence, phase: HookPhase, hooks: readonly RenderedHook[]) {
  const { context, dispatcher, place, round } = sequence;
  for (const hook of hooks) {
    sequence.note();
    const held = await runHook(context, dispatcher, hook, { owner: hookOwner(place), start: `${round?.id}-${phase}` });
    if (held) return held;
  }
  return undefined;
}

/** Only when the whole phase has ended, since a later hook may use an earlier one, as a Job does its ServiceAccount. */
async function removeSucceeded({ context, dispatcher, note }: Sequence, hooks: readonly RenderedHook[]) {
  const doomed = hooks.filter(({ hook }) => hook.deletes.includes("succeeded"));
  if (doomed.length === 0) return;
  note();
  await context.checkpoint(await context.turn.saveInventory());
  for (const hook of doomed.toReversed()) await removeHook(context, dispatcher, hook, { forget: true });
}
