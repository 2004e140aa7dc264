import { behind, conditionOf, describe, holding, UNREPORTED } from "./conditions.ts";
import type { Fields } from "./fields.ts";
import { degraded, healthy, progressing, unknown, type Verdict } from "./verdict.ts";

/** Judges a kind that has no rule of its own. */
export function judgeByConventions(object: Fields): Verdict {
  if (object.entries("status").length === 0) return progressing(UNREPORTED);
  const early = behind(object);
  if (early) return early;
  const stalled = holding(object, "Stalled");
  if (stalled) return degraded(describe(stalled));
  const reconciling = holding(object, "Reconciling");
  if (reconciling) return progressing(describe(reconciling));
  const ready = conditionOf(object, "Ready") ?? conditionOf(object, "Available");
  if (!ready) return unknown("its status does not say whether it is ready");
  return (ready.holds && !ready.stale ? healthy : progressing)(describe(ready));
}
