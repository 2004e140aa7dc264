import * as z from "zod";
import type { Policy } from "../../model/application.ts";
import { allFinished } from "../../model/concurrency.ts";
import { valueAt } from "../../model/json.ts";
import { type KubeObject, refOf } from "../../model/object.ts";
import { placementsOf } from "../multicluster.ts";
import type { CallResult } from "../operation.ts";
import type { Span, StepScope } from "../scope.ts";
import { changesOf, isDeployment } from "./copies.ts";
import type { Layout, Site } from "./layouts.ts";
import { renderDeploy } from "./rendering.ts";

const sizesSchema = z.record(z.string(), z.number()).default({});

interface Rollout {
  policies: readonly Policy[];
  suffix: string;
  span: Span;
}

/**
 * Brings every site to one stage: the new pods first, and the traffic once they are ready everywhere.
 * `active` is false where there is nothing to try out, as in a first release. It is false in a preview too, which
 * thus shows what promotion leads to.
 */
export async function bringToStage(
  scope: StepScope,
  rollout: Rollout,
  layOut: (site: Site) => Layout,
): Promise<CallResult> {
  if (scope.previewing) return { returns: { active: false } };
  const staging = scope.outside.staging(rollout.span);
  const stages = (await findSites(scope, rollout)).map((site) => ({ ...site, ...layOut(site) }));
  const unready = await allFinished(
    stages.map(async ({ cluster, objects }) =>
      (await staging.add(cluster, objects))
        .filter(isDeployment)
        .flatMap((live) => staging.whyUnready(cluster, live) ?? []),
    ),
  );
  const [message] = unready.flat();
  if (message) return { halt: { type: "waiting", bounded: true, message } };
  await allFinished(
    stages.flatMap(({ cluster, traffic }) =>
      traffic.map(async (diversion) => {
        if (diversion.type === "object") await staging.add(cluster, [diversion.object]);
        else await staging.override(cluster, diversion.route, diversion.spec);
      }),
    ),
  );
  for (const { cluster, namespace, notes } of stages)
    for (const note of notes) scope.log(`${cluster}/${namespace}/${note}`);
  return { returns: { active: stages.length > 0 }, journal: "always" };
}

async function findSites(scope: StepScope, { policies, suffix, span }: Rollout): Promise<Site[]> {
  const { outside, variables, step } = scope;
  const all = await placementsOf(scope, policies);
  const stableIn = new Map<string, KubeObject[]>();
  for (const { cluster } of all) stableIn.set(cluster, await outside.staging(span).stable(cluster));
  const placements = all.filter(({ cluster }) => stableIn.get(cluster)?.some(isDeployment));
  // An autoscaler shrinks the stable side as traffic leaves it, so the largest size that was seen counts.
  const variable = `rollout-${span === "run" ? span : step.id}`;
  const sizes = { ...sizesSchema.parse(await variables.get(variable)) };
  const sites: Site[] = [];
  for (const [cluster, rendered] of await renderDeploy(scope, policies, placements, { liveOutputs: true })) {
    for (const namespace of new Set(rendered.flatMap(({ metadata }) => metadata.namespace ?? []))) {
      const here = (objects: readonly KubeObject[] = []) =>
        objects.filter(({ metadata }) => metadata.namespace === namespace);
      const sides = { stable: here(stableIn.get(cluster)), next: here(rendered), suffix };
      const changes: Site["changes"] = [];
      for (const change of changesOf(sides)) {
        const key = `${cluster}/${namespace}/${change.stable.metadata.name}`;
        const live = await outside.cluster(cluster).get(refOf(change.stable));
        const size = Math.max(sizes[key] ?? 0, live ? replicasOf(live) : 0);
        sizes[key] = size;
        if (size > 0) changes.push({ ...change, size });
      }
      if (changes.length > 0) sites.push({ ...sides, cluster, namespace, changes });
    }
  }
  if (sites.length > 0) await variables.set(variable, sizes, { overwrite: true });
  return sites;
}

function replicasOf(deployment: KubeObject): number {
  return Number(valueAt(deployment, ["spec", "replicas"]) ?? 1);
}
