import type { JsonObject } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapsAt, textAt, timestamp } from "../fields.ts";
import type { Turn } from "./turn.ts";

export function conditionOf(object: KubeObject | undefined, type: string): JsonObject | undefined {
  return mapsAt(object, "status", "conditions").find((one) => one.type === type);
}

export function holds(object: KubeObject, type: string): boolean {
  return conditionOf(object, type)?.status === "True";
}

/** When a condition last turned. */
export function since(object: KubeObject, type: string): number {
  return Date.parse(textAt(conditionOf(object, type), "lastTransitionTime"));
}

/** A condition for `object`, which keeps its time for as long as it does not turn. */
export function condition(
  turn: Turn,
  object: KubeObject,
  type: string,
  value: boolean | "Unknown",
  reason?: string,
  message?: string,
): JsonObject {
  const status = value === "Unknown" ? value : value ? "True" : "False";
  const old = conditionOf(object, type);
  const lastTransitionTime = old?.status === status ? old.lastTransitionTime : timestamp(turn.now);
  return { type, status, lastTransitionTime, reason, message };
}
