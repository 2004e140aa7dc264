import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { assetPath } from "../shared/model/assets.ts";
import { table, tableLine } from "./figures.ts";
import type { Result } from "./row.ts";

const PAGE = "docs/performance.md";
const HEADER = ["Row", "Work", "Measured", "Target", "Met", "Machine"];

/** Puts one row's result into the page. The other rows stay as they are, in the order of `names`. */
export function writeResult(names: readonly string[], name: string, result: Result): void {
  const { work, figure, target, met, details } = result;
  const machine = `${availableParallelism()} cores, ${process.arch}, Node ${process.versions.node}`;
  const verdict = target ? [target, met ? "yes" : "**no**"] : ["None", "–"];
  const line = tableLine([`\`${name}\``, work, figure, ...verdict, machine]);
  let page = withSection(readFileSync(assetPath(PAGE), "utf8"), "results", (old) => {
    const kept = (other: string) => old.split("\n").filter((text) => text.startsWith(`| \`${other}\` |`));
    return [table(HEADER, []), ...names.flatMap((other) => (other === name ? [line] : kept(other)))].join("\n");
  });
  if (details) page = withSection(page, name, () => details);
  writeFileSync(assetPath(PAGE), page);
}

function withSection(page: string, name: string, change: (old: string) => string): string {
  const [opening, closing] = [`<!-- bench:${name} -->`, `<!-- /bench:${name} -->`];
  const [start, end] = [page.indexOf(opening), page.indexOf(closing)];
  if (start < 0 || end < start) throw new Error(`${PAGE} lacks the markers ${opening} and ${closing}`);
  return `${page.slice(0, start)}${opening}\n\n${change(page.slice(start, end))}\n\n${page.slice(end)}`;
}
