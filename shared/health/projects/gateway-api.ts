import { about, type Check, rule, verdictOf, worstOf } from "../checks.ts";
import { conditionsOf, describe, UNSEEN } from "../conditions.ts";
import type { Fields } from "../fields.ts";
import { degraded, progressing, type Verdict } from "../verdict.ts";
import { exists, type Project } from "./project.ts";

const PASSING = /^(Pending|NotReconciled|Waiting|AddressNotAssigned)$/;
const REQUIRED = /^(Accepted|ResolvedRefs|Programmed|Ready|Scheduled|SupportedVersion)$/;
const FAULTS = /^(Conflicted|Detached|PartiallyInvalid)$/;

/** The API gives an object, a listener and a parent the same conditions. One of `needed` must be there. */
function judgePart(object: Fields, part: Fields, needed?: RegExp): Verdict | undefined {
  const conditions = conditionsOf(object, "conditions", part);
  const verdicts = conditions.map((one) => {
    if (REQUIRED.test(one.type)) return verdictOf(one, PASSING);
    if (!FAULTS.test(one.type) || !one.holds) return undefined;
    return one.stale ? progressing(UNSEEN) : degraded(describe(one));
  });
  const missing = needed && !conditions.some(({ type }) => needed.test(type));
  return worstOf([...verdicts, missing ? progressing("its controller has not taken it up") : undefined]);
}

const byListeners: Check = (object) =>
  worstOf([
    judgePart(object, object.at("status"), /^(Programmed|Ready)$/),
    ...object.list("status.listeners").map((one) => about(`listener ${one.text("name")}`, judgePart(object, one))),
  ]);

const byParents: Check = (object) => {
  const parents = [...object.list("status.parents"), ...object.list("status.ancestors")];
  const nameOf = (parent: Fields) => parent.text("parentRef.name") || parent.text("ancestorRef.name");
  // A controller may leave behind its entry for a parent that the route no longer names.
  const keyOf = (reference: Fields) => ["name", "sectionName", "port"].map((field) => reference.text(field)).join("/");
  const named = object.list("spec.parentRefs").map(keyOf);
  const isLeftover = (parent: Fields) =>
    named.length > 0 &&
    !named.includes(keyOf(parent.at("parentRef"))) &&
    conditionsOf(object, "conditions", parent).some(({ stale }) => stale);
  const judged = parents.filter((one) => !isLeftover(one));
  return worstOf(judged.map((one) => about(`parent ${nameOf(one)}`, judgePart(object, one, /^Accepted$/))));
};

export const GATEWAY_API: Project = {
  groups: /^gateway\.networking\.(x-)?k8s\.io$/,
  kinds: {
    "Gateway|X?ListenerSet": rule(byListeners),
    "GatewayClass|XMesh": rule((object) => judgePart(object, object.at("status"), /^Accepted$/)),
    ".+Route|.+Policy|XBackend": rule(byParents),
    ReferenceGrant: exists,
  },
};
