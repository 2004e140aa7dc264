import { stripVTControlCharacters } from "node:util";
import { type Command, InvalidArgumentError } from "commander";
import type { ContainerLog, PodLogs } from "../../shared/delivery/inspect/pod-logs.ts";
import { stringifyJson } from "../../shared/model/json.ts";
import { printable } from "../../shared/model/printable.ts";
import { connect, oamPath } from "../client.ts";
import { namespaceOption } from "../options.ts";
import { type OutputOptions, outputOption, print } from "../output.ts";
import { pauseUnlessInterrupted, type Terminal } from "../terminal.ts";

const POLL_MS = 2_000;
/** Without `--follow`, the command must end even if a pod writes faster than it can be read. */
const MAX_PAGES = 100;

interface LogsOptions extends OutputOptions {
  namespace: string;
  component?: string;
  cluster?: string;
  container?: string;
  tail: number;
  follow?: boolean;
  timestamps?: boolean;
}

export function addLogsCommand(program: Command, terminal: Terminal): void {
  program
    .command("logs <name>")
    .description("print the logs of an Application's pods; for a step's, see `workflow logs`")
    .addOption(namespaceOption())
    .option("-c, --component <name>", "of this component only")
    .option("--cluster <name>", "in this cluster only")
    .option("--container <name>", "of this container only, which may be an init container")
    .option("--tail <lines>", "how far back to start in each container", lineCount, 100)
    .option("-f, --follow", "go on printing new lines; with -o json, one object on each line")
    .option("--timestamps", "start each line with its time")
    .addOption(outputOption())
    .action((name: string, options: LogsOptions) => logs(terminal, name, options));
}

function lineCount(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError("Expected a number of lines.");
  return Number(text);
}

async function logs(terminal: Terminal, name: string, options: LogsOptions): Promise<void> {
  const { namespace, component, cluster, container, tail, follow, output } = options;
  const client = await connect(terminal);
  const path = oamPath("Application", namespace, name, "pod-logs");
  const pause = follow ? pauseUnlessInterrupted(terminal) : undefined;
  const [collected, warned] = [[] as Line[], new Set<string>()];
  let answer: PodLogs | undefined;
  for (let page = 1; ; page++) {
    const cursor: string | undefined = answer?.cursor;
    answer = await client.get<PodLogs>(path, { component, cluster, container, tail: String(tail), cursor });
    const notes = answer.warnings.map((warning) => `warning: ${warning}`);
    if (answer.containers.length + notes.length === 0)
      notes.push(`note: ${name} has no ${container ? `container named ${container}` : "pods"}`);
    for (const note of notes) if (!warned.has(note)) terminal.err(note);
    for (const note of notes) warned.add(note);
    const lines = linesOf(answer.containers);
    if (pause) {
      for (const line of lines) terminal.out(describeFollowed(line, options));
      if (!(await pause(answer.more ? 0 : POLL_MS))) return;
      continue;
    }
    collected.push(...lines);
    if (!answer.more || page === MAX_PAGES) break;
  }
  collected.sort(byTime);
  if (output || collected.length > 0)
    await print(terminal, options, collected, () => collected.map((line) => describeLine(line, options)).join("\n"));
  if (answer.more) terminal.err("warning: there are more lines than these; use --follow, or a smaller --tail");
  if (answer.warnings.length > 0 && collected.length === 0) throw new Error("no log could be read");
}

type Line = ReturnType<typeof linesOf>[number];

function linesOf(containers: readonly ContainerLog[]) {
  return containers.flatMap(({ lines, ...source }) => lines.map((line) => ({ ...source, ...line }))).sort(byTime);
}

function byTime(left: { time: string }, right: { time: string }): number {
  return Number(left.time > right.time) - Number(left.time < right.time);
}

function describeLine({ time, cluster, namespace, pod, container, text }: Line, { timestamps }: LogsOptions): string {
  // Programs colour their logs; those codes are dropped, and any other control character is made visible.
  const plain = printable(stripVTControlCharacters(text));
  return `${timestamps ? `${time} ` : ""}[${cluster}/${namespace}/${pod}/${container}] ${plain}`;
}

/** JSON is YAML too. */
function describeFollowed(line: Line, options: LogsOptions): string {
  if (!options.output) return describeLine(line, options);
  return `${options.output === "yaml" ? "--- " : ""}${stringifyJson(line)}`;
}
