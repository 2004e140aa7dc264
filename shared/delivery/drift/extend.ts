import { policiesOf } from "../../model/policies.ts";
import type { Placement } from "../../model/revision.ts";
import type { Redactor } from "../../model/secrets.ts";
import { deployTo } from "../../providers/deploy.ts";
import { type ClusterSummary, place, placementKey, selectsByLabel } from "../../render/placement.ts";
import { runPhase } from "../../workflow/run.ts";
import type { Turn } from "../apply/turn.ts";
import { LiveDelivery } from "../run/live-delivery.ts";
import { readVariable } from "../run/step-session.ts";
import { audit, SKYSAIL } from "../state/audit.ts";
import type { Head } from "../state/head.ts";
import type { Inventory, SelectorDeploy } from "../state/inventory.ts";

const PARALLELISM = 5;

/** The placements that a finished deploy would have had, had these clusters been joined then. */
export function newPlacements(
  head: Head,
  { units }: Inventory,
  deployment: SelectorDeploy,
  clusters: readonly ClusterSummary[],
): Placement[] {
  if (runPhase(head.run) === "executing") return [];
  const result = head.revisions.find(({ number }) => number === deployment.revision)?.result;
  if (result === "failed" || result === "terminated") return [];
  const selectors = policiesOf(deployment.policies, "topology").filter(selectsByLabel);
  const known = new Set(deployment.placements.map(placementKey));
  // What another run has put there may be newer, and is never overwritten.
  const taken = ({ cluster, namespace = head.namespace }: Placement) =>
    units.some(
      (instance) => instance.cluster === cluster && instance.namespace === namespace && instance.run !== deployment.run,
    );
  const placements = place(
    selectors.map((topology) => ({ ...topology, allowEmpty: true })),
    clusters,
  );
  return placements.filter((placement) => !known.has(placementKey(placement)) && !taken(placement));
}

/**
 * Gives newly matching clusters what each finished deploy delivered. That is the revision which passed the gates
 * before that deploy, even while a newer one waits at them.
 */
export async function extendDeployments(
  turn: Turn,
  redactor: Redactor,
  checkpoint: () => Promise<void>,
): Promise<void> {
  if (turn.deployments.length === 0) return;
  const { cue, now } = turn.services;
  const joined = await turn.clusters.list({ fresh: true });
  for (const deployment of turn.deployments) {
    for (const placement of newPlacements(turn.head, turn.inventory, deployment, joined)) {
      const { run, definitions, policies } = deployment;
      const revision = await turn.get(definitions);
      const clusters = turn.clustersTo({ purpose: "deliver", spec: revision }, [deployment.revision]);
      const delivery = new LiveDelivery({
        turn,
        run,
        revision,
        revisionBlob: definitions,
        redactor,
        clusters,
        checkpoint,
      });
      const variables = {
        get: async (path: string) => (run === turn.head.run.id ? readVariable(turn, path) : undefined),
        set: async () => undefined,
      };
      // One that is not healthy yet is taken up again by the next re-sync.
      if (await deployTo({ revision, delivery, cue, variables, previewing: false }, policies, [placement], PARALLELISM))
        continue;
      deployment.placements.push(placement);
      await turn.lease.commit((head) =>
        audit(head, SKYSAIL, now(), "extend", `${revision.name} delivered to cluster ${placement.cluster}`),
      );
    }
  }
}
