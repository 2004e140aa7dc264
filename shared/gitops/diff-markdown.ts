import { formatDiff, type ObjectDiff, summarizeDiff } from "../delivery/plan/diff.ts";
import { idOf } from "../model/kinds.ts";
import type { ApplicationDiff, BaseDiff, Hold } from "./diff-base.ts";

/** In bytes. A comment on GitHub holds 65,536 characters, and the rest is for whatever a CI job puts around it. */
const BUDGET = { whole: 60_000, table: 20_000, notes: 6_000, smallestDiff: 1_500 };
const MAX_LINE_LENGTH = 400;

const HOLDS: Record<Hold, string> = {
  definition: "not until its next revision: only a definition changed, and it has no autoUpdate",
  metadata: "not until its next revision: only its metadata changed",
  pinned: "not until its publishVersion changes",
  rule: "not until its next revision: only a guardrail changed",
};

interface Row {
  application: ApplicationDiff;
  cluster?: string;
  objects: ObjectDiff[];
}

/** A comment for a pull request: a table, and a collapsed diff for each Application and cluster. */
export function diffAsMarkdown(
  { applications, unchanged, notes }: BaseDiff,
  base: { ref: string; commit: string },
): string {
  const rows = applications.flatMap((application): Row[] => {
    const clusters = [...new Set(application.objects.map(({ cluster }) => cluster))];
    const on = (cluster: string) => application.objects.filter((object) => object.cluster === cluster);
    return clusters.length > 0
      ? clusters.map((cluster) => ({ application, cluster, objects: on(cluster) }))
      : [{ application, objects: [] }];
  });
  const heading = ["| Application | Cluster | Objects | Delivered |", "|---|---|---|---|"];
  const table = [...heading, ...within(BUDGET.table, rows.map(tableRow), (count) => `| and ${count} more | | | |`)];
  const summary = [
    `### Skysail: changes from ${code(base.ref)} (${base.commit.slice(0, 7)})`,
    rows.length > 0 ? table.join("\n") : "No cluster would receive anything new.",
    unchanged > 0
      ? `${unchanged} ${unchanged === 1 ? "Application stays as it is" : "Applications stay as they are"}.`
      : "",
    within(
      BUDGET.notes,
      notes.map((note) => `- ${code(note)}`),
      (count) => `- and ${count} more notes`,
    ).join("\n"),
  ]
    .filter(Boolean)
    .join("\n\n");
  return [
    summary,
    ...details(
      rows.filter(({ objects }) => objects.length > 0),
      BUDGET.whole - sizeOf(summary),
    ),
  ].join("\n\n");
}

function tableRow({ application, cluster, objects }: Row): string {
  const { change, held } = application;
  const delivered = change === "removed" ? "only if the source prunes" : held ? HOLDS[held] : "on merge";
  const remark =
    change === "changed"
      ? objects.length > 0
        ? ""
        : " (its workflow runs again)"
      : change === "added"
        ? " (new)"
        : " (removed)";
  return `| ${nameOf(application)}${remark} | ${cluster === undefined ? "" : code(cluster)} | ${summarizeDiff(objects)} | ${delivered} |`;
}

function nameOf(application: ApplicationDiff): string {
  return `${application.kind === "WorkflowRun" ? "WorkflowRun " : ""}${code(idOf(application))}`;
}

/** Short diffs are shown whole, and the long ones share the room that is left. */
function details(rows: readonly Row[], budget: number): string[] {
  const candidates = rows.map((row) => ({
    row,
    lines: formatDiff(row.objects)
      .split(/\r\n?|\n/)
      .map(shortened),
  }));
  const bySize = candidates.toSorted((left, right) => sizeOf(left.lines.join()) - sizeOf(right.lines.join()));
  const shown = new Map<Row, string>();
  let left = budget;
  for (const [index, { row, lines }] of bySize.entries()) {
    const section = collapsed(
      row,
      lines,
      Math.max(left / (bySize.length - index) - BUDGET.smallestDiff, BUDGET.smallestDiff),
    );
    if (sizeOf(section) > left) continue;
    shown.set(row, section);
    left -= sizeOf(section);
  }
  const omitted = rows.length - shown.size;
  const closing =
    omitted > 0
      ? [`${omitted} more ${omitted === 1 ? "diff does" : "diffs do"} not fit; \`-o json\` has everything.`]
      : [];
  return [...rows.flatMap((row) => shown.get(row) ?? []), ...closing];
}

function collapsed({ application, cluster = "", objects }: Row, lines: readonly string[], budget: number): string {
  const text = within(budget, lines, (count) => `# ${count} more lines do not fit; -o json has everything`).join("\n");
  // Only a fence at least as long as this one can close it.
  const fence = "`".repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), 3));
  const title = `${nameOf(application)} on ${code(cluster)}: ${summarizeDiff(objects)}${application.held ? " (not delivered yet)" : ""}`;
  return `<details><summary>${title}</summary>\n\n${fence}diff\n${text}\n${fence}\n\n</details>`;
}

/** As many lines as fit, and then one that counts the rest. */
function within(budget: number, lines: readonly string[], rest: (count: number) => string): string[] {
  let used = 0;
  const end = lines.findIndex((line) => {
    used += sizeOf(line);
    return used > budget;
  });
  return end < 0 ? [...lines] : [...lines.slice(0, end), rest(lines.length - end)];
}

/** With room for the line ends that follow. */
function sizeOf(text: string): number {
  return Buffer.byteLength(text) + 2;
}

function shortened(line: string): string {
  return line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH).replace(/[\ud800-\udbff]$/u, "")}…` : line;
}

/** A user's text, on one line. Entities mean nothing to Markdown or HTML, and hosts link no mention inside `<code>`. */
function code(text: string): string {
  const line = shortened(text.replace(/[\s\p{C}]+/gu, " "));
  return `<code>${line.replace(/[^\p{L}\p{N} ,./;:'"()=?-]/gu, (character) => `&#${character.codePointAt(0)};`)}</code>`;
}
