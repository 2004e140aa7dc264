import type { Cue } from "../cue/cue.ts";
import { toJsonObject } from "../model/json.ts";
import { idOf, isRunnableKind } from "../model/kinds.ts";
import { type KubeObject, LOCAL_CLUSTER } from "../model/object.ts";
import type { Placement, Snapshot } from "../model/revision.ts";
import { type Guarded, type Guardrail, guard } from "./guardrail.ts";
import { binds, type Target } from "./rule.ts";

/** What a guardrail can judge of whatever delivers: an Application, a WorkflowRun or a trigger. */
export type Spec = Pick<Snapshot, "application" | "policies" | "workflow" | "runContext">;

export function judgesSpecs({ match, action }: Guardrail): boolean {
  return action !== "fill" && !!match?.kinds?.some(isRunnableKind);
}

/**
 * Holds a spec against the guardrails that name its kind, as one that requires an approval step does. `places` are
 * where it delivers. Whatever else delivers is judged as an Application, or it would be a way around such a rule.
 */
export async function guardSpec(
  cue: Cue,
  guardrails: readonly Guardrail[],
  spec: Spec,
  places: readonly Placement[],
): Promise<Omit<Guarded, "object">> {
  const found: Omit<Guarded, "object"> = { errors: [], warnings: [] };
  const ownKind = spec.runContext ? "WorkflowRun" : "Application";
  for (const guardrail of guardrails.filter(judgesSpecs)) {
    const kinds = guardrail.match?.kinds ?? [];
    const kind = kinds.includes(ownKind)
      ? ownKind
      : places.length > 0 && kinds.includes("Application") && "Application";
    if (!kind) continue;
    const note = kind === ownKind ? "" : `; a ${ownKind} that delivers is judged as an Application`;
    for (const target of targetsOf(guardrail, spec, places)) {
      const { errors, warnings } = await guard(cue, [guardrail], objectOf(spec, kind), target);
      found.errors.push(...errors.map(({ message }) => ({ message: message + note })));
      found.warnings.push(...warnings.map(({ message }) => ({ message: message + note })));
      // The same fault would be found for each cluster.
      if (errors.length + warnings.length > 0 || !/\bcontext\b/.test(guardrail.cue)) break;
    }
  }
  return found;
}

/** One for each cluster. `namespaces` matches the spec's own namespace too, and `clusters` only where it delivers. */
function targetsOf({ match }: Guardrail, { application: { metadata } }: Spec, places: readonly Placement[]): Target[] {
  const application = idOf(metadata);
  const targets = [...(match?.clusters ? [] : [{ cluster: LOCAL_CLUSTER, namespace: undefined }]), ...places]
    .flatMap(({ cluster, namespace }) =>
      [metadata.namespace, namespace ?? metadata.namespace].map((where) => ({
        cluster,
        namespace: where,
        application,
      })),
    )
    .filter((target) => binds(match, target));
  return [...new Map(targets.map((target) => [target.cluster, target])).values()];
}

/** With its workflow and policies resolved. A WorkflowRun has its steps under both kinds' names for them. */
function objectOf({ application, policies, workflow, runContext }: Spec, kind: string): KubeObject {
  const ofRun = kind === "WorkflowRun" && { workflowSpec: { steps: workflow.steps }, context: runContext };
  return toJsonObject({
    ...application,
    kind,
    spec: { ...application.spec, policies, workflow, ...ofRun },
  }) as KubeObject;
}
