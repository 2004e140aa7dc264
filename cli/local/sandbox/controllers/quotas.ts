import type { JsonObject } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, mapsAt, textAt } from "../fields.ts";
import type { State } from "../state.ts";
import { hasEnded } from "./kubelet.ts";
import { all, report, sum } from "./objects.ts";
import { askedBy, demandOf, formatQuantity, thousandths } from "./resources.ts";
import type { Controller } from "./turn.ts";

// Only pods are counted, with their CPU and memory, and only by a quota that has no scopes.

const COMPUTE = /^(?:(requests|limits)\.)?(cpu|memory)$/;

export const countQuota: Controller = (turn, quota) => {
  const used = Object.fromEntries(countedBy(quota).map((name) => [name, show(name, usedOf(turn.state, quota, name))]));
  report(turn, quota, { hard: mapAt(quota, "spec", "hard"), used });
};

/** Why a new pod is refused, if a quota of its namespace refuses it. */
export function quotaRefusal(state: State, pod: KubeObject): string | undefined {
  const { namespace, name } = pod.metadata;
  const [cause] = all(state, "ResourceQuota", namespace).flatMap(
    (quota) => causeIn(state, quota, mapAt(pod, "spec")) ?? [],
  );
  return cause && `pods "${name}" is forbidden: ${cause}`;
}

function causeIn(state: State, quota: KubeObject, podSpec: JsonObject): string | undefined {
  const { namespace, name: quotaName } = quota.metadata;
  const unstated = countedBy(quota).flatMap((name) => {
    const [, bound = "requests", resource] = COMPUTE.exec(name) ?? [];
    const silent = mapsAt(podSpec, "containers").filter(
      (one) => resource && askedBy(one, bound, resource) === undefined,
    );
    return silent.length > 0 ? `${name} for: ${silent.map((one) => textAt(one, "name")).join()}` : [];
  });
  // A LimitRange may give the defaults, which the sandbox does not apply.
  if (unstated.length > 0 && all(state, "LimitRange", namespace).length === 0)
    return `failed quota: ${quotaName}: must specify ${unstated.join("; ")}`;

  const requested = (name: string) => shareOf(podSpec, name);
  const used = (name: string) => usedOf(state, quota, name);
  const limited = (name: string) => thousandths(mapAt(quota, "spec", "hard")[name]);
  const exceeded = countedBy(quota).filter(
    (name) => requested(name) > 0 && requested(name) + used(name) > limited(name),
  );
  if (exceeded.length === 0) return undefined;
  const figures = Object.entries({ requested, used, limited }).map(
    ([label, amount]) => `${label}: ${exceeded.map((name) => `${name}=${show(name, amount(name))}`).join()}`,
  );
  return `exceeded quota: ${quotaName}, ${figures.join(", ")}`;
}

function countedBy(quota: KubeObject): string[] {
  const { scopes, scopeSelector } = mapAt(quota, "spec");
  const names = scopes || scopeSelector ? [] : Object.keys(mapAt(quota, "spec", "hard"));
  return names.filter((name) => ["pods", "count/pods"].includes(name) || COMPUTE.test(name)).sort();
}

function shareOf(podSpec: JsonObject, name: string): number {
  const [, bound = "requests", resource] = COMPUTE.exec(name) ?? [];
  return resource ? demandOf(podSpec, bound, resource) : thousandths(1);
}

function usedOf(state: State, quota: KubeObject, name: string): number {
  const pods = all(state, "Pod", quota.metadata.namespace, (pod) => !hasEnded(pod));
  return sum(pods, (pod) => shareOf(mapAt(pod, "spec"), name));
}

function show(name: string, amount: number): string {
  return formatQuantity(amount, name.endsWith("memory"));
}
