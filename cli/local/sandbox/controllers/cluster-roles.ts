import { canonicalJson } from "../../../../shared/model/json.ts";
import { listAt, mapsAt } from "../fields.ts";
import { all, update } from "./objects.ts";
import { selects } from "./ownership.ts";
import type { Controller } from "./turn.ts";

/** Fills a role that has an `aggregationRule` with the rules of the roles that it selects. */
export const aggregateRole: Controller = (turn, role) => {
  if (!role.aggregationRule) return;
  const reached = new Set([role]);
  // Another aggregate is followed to its parts, so that two which select each other still come to rest.
  for (const aggregate of reached) {
    for (const matches of mapsAt(aggregate, "aggregationRule", "clusterRoleSelectors").map(selects)) {
      for (const one of all(turn.state, "ClusterRole")) if (matches(one.metadata.labels)) reached.add(one);
    }
  }
  const rules = [...reached].flatMap((one) => (one.aggregationRule ? [] : listAt(one, "rules")));
  const distinct = [...new Map(rules.map((rule) => [canonicalJson(rule), rule])).values()];
  update(turn, role, { ...role, rules: distinct.length > 0 ? distinct : undefined });
};
