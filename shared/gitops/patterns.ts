import type { SourceSettings } from "./source.ts";

export type Patterns = Pick<SourceSettings, "include" | "exclude">;

/** Whether a source reads a file, given its path from the source's own. An exclusion wins. */
export function isSelected({ include, exclude }: Patterns, path: string): boolean {
  const names = path.split("/");
  const matches = (pattern: string) => matchesPath(pattern, names);
  return (include?.some(matches) ?? true) && !exclude?.some(matches);
}

/** As in .gitignore: a pattern with no inner slash applies at any depth, and a folder stands for all below it. */
function matchesPath(pattern: string, names: readonly string[]): boolean {
  const anywhere = pattern.slice(0, -1).includes("/") ? [] : ["**"];
  const parts = pattern.split("/").filter((part) => part !== "" && part !== ".");
  const below = pattern.endsWith("/") ? ["*", "**"] : ["**"];
  return matchesAll([...anywhere, ...parts, ...below], names, "**", (part, name) =>
    matchesAll([...part], [...name], "*", (wanted, letter) => wanted === "?" || wanted === letter),
  );
}

/** Goes back only to the last wildcard, so no pattern takes exponential time, as a regular expression could. */
function matchesAll(
  pattern: readonly string[],
  items: readonly string[],
  wildcard: string,
  fits: (part: string, item: string) => boolean,
): boolean {
  let [next, lastWildcard, resumeAt] = [0, -1, 0];
  for (let at = 0; at < items.length; ) {
    const part = pattern[next];
    if (part === wildcard) [lastWildcard, resumeAt, next] = [next, at, next + 1];
    else if (part !== undefined && fits(part, items[at] ?? "")) [next, at] = [next + 1, at + 1];
    else if (lastWildcard < 0) return false;
    else [next, at, resumeAt] = [lastWildcard + 1, resumeAt + 1, resumeAt + 1];
  }
  return pattern.slice(next).every((part) => part === wildcard);
}
