import { rounded, table } from "../figures.ts";
import type { Usage } from "./usage.ts";

const LABELS: Partial<Record<keyof Usage, string>> = {
  invocations: "Invocations",
  milliseconds: "Milliseconds in handlers",
  cpuMilliseconds: "Milliseconds of CPU",
  tableReads: "Table reads",
  readUnits: "Read units",
  tableWrites: "Table writes",
  writeUnits: "Write units",
  clusterReads: "Cluster reads",
  clusterWrites: "Cluster writes",
  messages: "Queue messages",
  cueEvaluations: "CUE evaluations",
};

export function usageTable(corner: string, columns: Record<string, Usage>): string {
  const lines = (Object.entries(LABELS) as [keyof Usage, string][]).map(([key, label]) => [
    label,
    ...Object.values(columns).map((usage) => rounded(usage[key])),
  ]);
  return table([corner, ...Object.keys(columns)], lines);
}
