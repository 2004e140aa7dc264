import { refOf } from "../../model/object.ts";
import { errorMessage, formatProblem } from "../../model/problem.ts";
import type { Release } from "../../workflow/run.ts";
import { allSteps, isFinished } from "../../workflow/run.ts";
import type { WritableClusters } from "../access/guarded-cluster.ts";
import { isWorkerFault } from "../apply/failures.ts";
import { diffObjects, formatDiff, type PlacedObject, summarizeDiff } from "../plan/diff.ts";
import { previewRest } from "../plan/preview.ts";
import { referencesOf } from "../plan/references.ts";
import { unpackerOf } from "../plan/unpacking.ts";
import type { Entry } from "../state/inventory.ts";
import { secretsOfChildren, secretsOfHead } from "../state/secrets.ts";
import type { Execution } from "./execution.ts";

const MAX_DIFF_CHARACTERS = 200_000;

/** What passing a gate would change in the clusters, up to the next gate. Whoever decides is shown this. */
export async function describeRelease(execution: Execution, access: WritableClusters, gate: string): Promise<Release> {
  const { turn, revision, redactor, run } = execution;
  try {
    const finished = allSteps(turn.head.run)
      .filter(isFinished)
      .map(({ name }) => name);
    const [clusters, guardrails] = await Promise.all([access.list({ fresh: true }), access.rules.guardrails()]);
    const rest = await previewRest(turn.services.cue, revision, {
      gate,
      finished,
      clusters,
      guardrails,
      references: referencesOf({ turn, clusters: access }),
      unpacker: unpackerOf(turn.services, revision, {
        uid: turn.head.uid,
        clusters: access,
        redactor,
        isPreview: true,
      }),
    });
    const before: PlacedObject[] = [];
    for (const entry of turn.entries.values()) {
      const rendered = entry.manifest && (await turn.get(entry.manifest.shipment)).objects[entry.manifest.index];
      const replaced = rest.objects.some((placed) => isEntryOf(entry, placed));
      // Only the last gate before the end of the run releases the pruning too.
      const pruned = rest.reachesEnd && entry.run !== run && !entry.retired && !entry.handling.retention;
      if (rendered && (replaced || pruned)) before.push(rendered);
    }
    const { store } = turn.services;
    const earlier = [
      ...(await secretsOfHead(store, turn.head)),
      ...(await secretsOfChildren(
        store,
        before.map(({ object }) => object),
      )),
    ];
    const diffs = diffObjects(before, rest.objects, [...redactor.entries, ...rest.secrets, ...earlier]);
    const diff = formatDiff(diffs);
    const notes = [...rest.errors, ...rest.deferred].map((problem) => formatProblem({ ...problem, path: undefined }));
    if (!rest.complete && diffs.some(({ change }) => change === "removed"))
      notes.push("An object shown as removed stays if one of those steps applies it.");
    if (diff.length > MAX_DIFF_CHARACTERS) notes.push("The diff is cut short; `skysail live-diff` shows all of it.");
    return {
      summary: summarizeDiff(diffs),
      diff: diff.slice(0, MAX_DIFF_CHARACTERS),
      notes: notes.map((note) => redactor.text(note)),
    };
  } catch (error) {
    if (isWorkerFault(error)) throw error;
    return {
      summary: "unknown",
      diff: "",
      notes: [redactor.text(`The changes could not be worked out: ${errorMessage(error)}`)],
    };
  }
}

function isEntryOf({ cluster, ref }: Entry, placed: PlacedObject): boolean {
  const { kind, name, namespace } = refOf(placed.object);
  return (
    cluster === placed.cluster && ref.kind === kind && ref.name === name && (ref.namespace ?? namespace) === namespace
  );
}
