import type { Command } from "commander";
import type { ConfigurationView } from "../../shared/delivery/inspect/audit-log.ts";
import type { AuditView } from "../../shared/delivery/inspect/history.ts";
import type { FieldChange } from "../../shared/delivery/state/configuration-event.ts";
import { stringifyJson } from "../../shared/model/json.ts";
import { connect, skysailPath } from "../client.ts";
import { type OutputOptions, outputOption, print, table } from "../output.ts";
import type { Terminal } from "../terminal.ts";

type Event = AuditView | ConfigurationView;

/** How many changed fields the table shows under one event. */
const MAX_SHOWN = 12;
const SIGNS = { added: "+", changed: "~", removed: "-" };

export function addAuditCommand(program: Command, terminal: Terminal): void {
  program
    .command("audit [name]")
    .description("list who submitted, decided, deleted and configured what, oldest first")
    .option("-n, --namespace <namespace>", "in this namespace only; default, if a name is given with no kind")
    .option("--kind <kind>", "of this kind only, such as application, definition, rule, token, login or cluster")
    .addOption(outputOption())
    .action(async (name: string | undefined, options: OutputOptions & { namespace?: string; kind?: string }) => {
      const { kind } = options;
      const namespace = options.namespace ?? (name && !kind ? "default" : undefined);
      const events = await (await connect(terminal)).list<Event>(skysailPath("audit"), { namespace, name, kind });
      await print(terminal, options, events, () => formatEvents(events));
      if (name && !kind && events.length === 0)
        terminal.err(`No Application or WorkflowRun ${namespace}/${name} has events. For anything else, give --kind.`);
    });
}

/** A row for each event, with the fields that changed on lines below it. */
function formatEvents(events: readonly Event[]): string {
  const [heading, ...rows] = table(events, {
    TIME: (event) => event.time,
    KIND: (event) => event.kind,
    NAME: (event) =>
      `${event.namespace ? `${event.namespace}/` : ""}${event.name}${"revision" in event ? `-v${event.revision}` : ""}`,
    ACTION: (event) => ("outcome" in event ? `${event.action} (${event.outcome})` : event.action),
    BY: (event) => [...new Set([event.by, ...(("causedBy" in event && event.causedBy) || [])])].join(", "),
    DETAIL: (event) => event.detail,
  }).split("\n");
  return [heading, ...events.flatMap((event, index) => [rows[index], ...changeLines(event)])].join("\n");
}

function changeLines(event: Event): string[] {
  if ("revision" in event) return [];
  const { changes = [], omitted = 0 } = event;
  const more = Math.max(0, changes.length - MAX_SHOWN) + omitted;
  const lines = [...changes.slice(0, MAX_SHOWN).map(formatChange), ...(more > 0 ? [`and ${more} more`] : [])];
  return lines.map((line) => `    ${line}`);
}

/** Values are written as JSON, so that none can pass for a line of the log. */
function formatChange({ path, change, from, to }: FieldChange): string {
  const values = [from, to].filter((value) => value !== undefined).map((value) => stringifyJson(value));
  return `${SIGNS[change]} ${path}${values.length > 0 ? `: ${values.join(" -> ")}` : ""}`;
}
