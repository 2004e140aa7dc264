import { behind, type Condition, conditionOf, describe, joined, UNREPORTED, UNSEEN } from "./conditions.ts";
import type { Fields } from "./fields.ts";
import { degraded, type Health, progressing, suspended, type Verdict } from "./verdict.ts";

export type Judge = (object: Fields) => Verdict;

/** Gives a verdict, or leaves it to the next check. */
export type Check = (object: Fields) => Verdict | undefined;

/** The first verdict counts, after that of a status that is behind the spec. With none, the controller is still to report. */
export function rule(...checks: Check[]): Judge {
  return (object) => {
    for (const check of [behind, ...checks]) {
      const verdict = check(object);
      if (verdict) return verdict;
    }
    return progressing(UNREPORTED);
  };
}

/** What a condition means by being True, False or Unknown. Anything else is passed over. */
export function when(type: string, holds: boolean | undefined, health: Health, reason = /(?:)/): Check {
  return (object) => {
    const condition = conditionOf(object, type);
    if (!condition || condition.holds !== holds || !reason.test(condition.reason)) return undefined;
    return condition.stale ? progressing(UNSEEN) : { health, message: describe(condition) };
  };
}

/** True is healthy and Unknown is progressing. False is degraded, unless its reason is one that passes by itself. */
export function verdictOf(condition: Condition, passing?: RegExp): Verdict {
  if (condition.stale) return progressing(UNSEEN);
  const failed = condition.holds === false && !passing?.test(condition.reason);
  return { health: condition.holds ? "healthy" : failed ? "degraded" : "progressing", message: describe(condition) };
}

/** Lets one condition decide, if the object has it. */
export function decidedBy(type: string, passing?: RegExp): Check {
  return (object) => {
    const condition = conditionOf(object, type);
    return condition && verdictOf(condition, passing);
  };
}

/** Lets a phase decide. One that is not listed is on the way to one that is. */
export function byPhase(path: string, phases: Partial<Record<Health, RegExp>>, messagePath: string): Check {
  return (object) => {
    const phase = object.text(path);
    const health = (Object.keys(phases) as Health[]).find((one) => phases[one]?.test(phase)) ?? "progressing";
    return phase ? { health, message: joined(phase, object.text(messagePath)) } : undefined;
  };
}

export function suspendedBy(path: string): Check {
  return (object) => (object.flag(path) ? suspended(`${path} is set`) : undefined);
}

export function failedBy(path: string): Check {
  return (object) => (object.text(path) ? degraded(object.text(path)) : undefined);
}

export function suspendedByAnnotation(key: string, value = "true"): Check {
  return (object) => (object.annotation(key) === value ? suspended(`the annotation ${key} is ${value}`) : undefined);
}

const WORST_FIRST: Health[] = ["degraded", "suspended", "progressing", "unknown", "healthy"];

export function worstOf(verdicts: readonly (Verdict | undefined)[]): Verdict | undefined {
  return WORST_FIRST.map((health) => verdicts.find((one) => one?.health === health)).find(Boolean);
}

/** Says which part of an object a verdict is about. */
export function about(part: string, verdict: Verdict | undefined): Verdict | undefined {
  return verdict && { ...verdict, message: joined(part.trim(), verdict.message) };
}
