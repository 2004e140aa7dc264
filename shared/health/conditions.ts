import type { Fields } from "./fields.ts";
import { progressing, type Verdict } from "./verdict.ts";

export interface Condition {
  type: string;
  /** Undefined for `Unknown`. */
  holds: boolean | undefined;
  reason: string;
  message: string;
  severity: string;
  /** Whether it was written for an earlier generation of the spec. */
  stale: boolean;
  time: number | undefined;
}

/** The conditions at `path` of `holder`, which is the object or a part of it. */
export function conditionsOf(object: Fields, path = "status.conditions", holder = object): Condition[] {
  const generation = object.count("metadata.generation");
  const listed = holder.list(path).map((one): [string, Fields] => ["", one]);
  return [...listed, ...holder.entries(path)].map(([key, one]) => ({
    type: one.text("type") || key,
    holds: one.flag("status"),
    reason: one.text("reason"),
    message: one.text("message"),
    severity: one.text("severity"),
    stale: (one.number("observedGeneration") || generation) < generation,
    time: one.time("lastTransitionTime") ?? one.time("lastUpdateTime"),
  }));
}

/** Some controllers append where others replace, so the last of a type counts. */
export function conditionOf(object: Fields, type: string): Condition | undefined {
  return conditionsOf(object).findLast((one) => one.type === type);
}

/** The condition of this type, if it is True. */
export function holding(object: Fields, type: string): Condition | undefined {
  const condition = conditionOf(object, type);
  return condition?.holds ? condition : undefined;
}

/** The controller's reason and message, or else the condition itself. */
export function describe({ type, holds, reason, message }: Condition): string {
  const state = holds ? type : `${type} is ${holds === false ? "False" : "Unknown"}`;
  return joined(reason && reason !== type ? reason : state, message);
}

export function joined(...parts: (string | undefined)[]): string {
  return [...new Set(parts.filter(Boolean))].join(": ");
}

export const UNSEEN = "its controller has not seen the latest change";
export const UNREPORTED = "its controller has not reported on it";

/** A verdict if the status says that it describes an earlier spec. */
export function behind(object: Fields, path = "status.observedGeneration"): Verdict | undefined {
  const observed = object.number(path);
  return observed !== undefined && observed < object.count("metadata.generation") ? progressing(UNSEEN) : undefined;
}
