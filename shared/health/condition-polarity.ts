import { worstOf } from "./checks.ts";
import { type Condition, describe, UNSEEN } from "./conditions.ts";
import { type Health, progressing, type Verdict } from "./verdict.ts";
import { meaningOf } from "./words.ts";

/** The types that sum up the others. */
const SUMMARY = /^(Ready|Available|Healthy|Succeeded)$/i;

/** Reads conditions of types that we do not know, by what their names say. */
export function judgeConditions(all: readonly Condition[]): Verdict | undefined {
  const conditions = [...new Map(all.map((one) => [one.type, one])).values()];
  const summaries = conditions.filter(({ type }) => SUMMARY.test(type));
  const details = conditions.filter(
    ({ type, severity }) => !SUMMARY.test(type) && !(summaries.length > 0 && severity === "Info"),
  );
  const verdictOf = (one: Condition, health: Health | undefined) =>
    health && (one.stale ? progressing(UNSEEN) : { health, message: describe(one) });
  return worstOf([
    ...summaries.map((one) => verdictOf(one, healthOf(one))),
    ...details.map((one) => {
      const health = healthOf(one);
      // Beside a summary, a good thing that is not so, such as Active on an idle object, counts only if it failed.
      const summedUp = summaries.length > 0 && meaningOf(one.type) === "healthy" && health !== "degraded";
      return summedUp ? undefined : verdictOf(one, health);
    }),
  ]);
}

function healthOf({ type, holds, reason }: Condition): Health | undefined {
  const [named, why] = [meaningOf(type), meaningOf(reason)];
  if (named === "healthy") {
    if (why === "degraded") return why;
    if (!holds) return why === "suspended" ? why : "progressing";
    // Many operators say Running of their own reconciliation, and give another reason once it has ended.
    return type === "Running" && reason === type ? "progressing" : "healthy";
  }
  // As on a Deployment, Progressing stays True once the work is done, and its reason tells how that ended.
  if (type === "Progressing" && why === "degraded") return why;
  if (type === "Progressing" && why === "healthy") return undefined;
  if (!named && holds === false && why === "degraded") return why;
  return holds ? named : undefined;
}
