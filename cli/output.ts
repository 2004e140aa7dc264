import { Option } from "commander";
import { stringifyJson } from "../shared/model/json.ts";
import { escapeUnseen, printable } from "../shared/model/printable.ts";
import { formatProblem, type Problem } from "../shared/model/problem.ts";
import type { Terminal } from "./terminal.ts";

export interface OutputOptions {
  output?: "json" | "yaml";
}

export function outputOption(): Option {
  return new Option("-o, --output <format>", "print data instead of text").choices(["json", "yaml"]);
}

/** Prints `data` in the format asked for, else what `asText` makes of it. */
export async function print(
  terminal: Terminal,
  { output }: OutputOptions,
  data: unknown,
  asText?: () => string,
): Promise<void> {
  if (output === "json") return terminal.out(escapeUnseen(stringifyJson(data, 2)));
  if (output === undefined && asText) return terminal.out(asText(), "people");
  const { writeYaml } = await import("../shared/model/yaml.ts");
  return terminal.out(writeYaml(data).trimEnd());
}

type Cell = string | number | boolean | undefined;

/** Aligned columns under their headings. */
export function table<Row>(rows: readonly Row[], columns: Record<string, (row: Row) => Cell>): string {
  const cellsOf = (row: Row) =>
    Object.values(columns).map((cell) => printable(String(cell(row) ?? "")).replace(/\s*\n\s*/g, " "));
  const lines = [Object.keys(columns), ...rows.map(cellsOf)];
  const widths = Object.keys(columns).map((_name, index) =>
    lines.reduce((most, line) => Math.max(most, line[index]?.length ?? 0), 0),
  );
  return lines
    .map((line) =>
      line
        .map((cell, index) => cell.padEnd(widths[index] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

export function report(terminal: Terminal, label: "warning" | "note", problems: readonly Problem[]): void {
  for (const problem of problems) terminal.err(`${label}: ${formatProblem(problem)}`);
}
