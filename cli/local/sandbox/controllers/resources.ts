import type { Json, JsonObject } from "../../../../shared/model/json.ts";
import { mapAt, mapsAt } from "../fields.ts";

const SUFFIXES = new Map([
  ["m", 1e-3],
  ...[..."kMGTPE"].map((letter, index): [string, number] => [letter, 1000 ** (index + 1)]),
  ...[..."KMGTPE"].map((letter, index): [string, number] => [`${letter}i`, 1024 ** (index + 1)]),
]);

/** A quantity such as `500m` or `1Gi` in thousandths, which add up exactly. What is no quantity reads as 0. */
export function thousandths(quantity: Json | undefined): number {
  const [, digits, suffix = ""] = /^(.*?)([a-zA-Z]{0,2})$/.exec(String(quantity)) ?? [];
  return Math.round(Number(digits) * (SUFFIXES.get(suffix) ?? 1) * 1000) || 0;
}

export function formatQuantity(amount: number, binary: boolean): string {
  if (amount % 1000 !== 0) return `${amount}m`;
  const whole = amount / 1000;
  const unit = ["Ti", "Gi", "Mi", "Ki"].find(
    (suffix) => binary && whole > 0 && whole % (SUFFIXES.get(suffix) ?? 1) === 0,
  );
  return unit ? `${whole / (SUFFIXES.get(unit) ?? 1)}${unit}` : String(whole);
}

/** A container's request or limit. A limit stands for a request that is left out. */
export function askedBy(container: JsonObject, bound: string, resource: string): Json | undefined {
  return mapAt(container, "resources", bound)[resource] ?? mapAt(container, "resources", "limits")[resource];
}

/** What a pod asks for, in thousandths. Init containers run one at a time, and before the others. */
export function demandOf(podSpec: JsonObject, bound: string, resource: string): number {
  const amount = (container: JsonObject) => thousandths(askedBy(container, bound, resource));
  const first = mapsAt(podSpec, "initContainers");
  const together = [
    ...mapsAt(podSpec, "containers"),
    ...first.filter(({ restartPolicy }) => restartPolicy === "Always"),
  ];
  return Math.max(
    together.reduce((total, container) => total + amount(container), 0),
    ...first.map(amount),
  );
}
