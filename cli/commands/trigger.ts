import type { Command } from "commander";
import type { TriggerServiceStatus } from "../../shared/delivery/inspect/trigger-status.ts";
import type { OamKind } from "../../shared/model/kinds.ts";
import type { WebhookView } from "../../shared/triggers/operations.ts";
import type { Delivered } from "../../shared/triggers/receive.ts";
import { connect, oamPath, skysailPath } from "../client.ts";
import { type OutputOptions, outputOption, print, table } from "../output.ts";
import { confirm, type Terminal } from "../terminal.ts";

const KIND: OamKind = "TriggerService";

interface TriggerService {
  metadata: { name: string; namespace: string };
  status: TriggerServiceStatus;
}

type Options = OutputOptions & { namespace: string };

export function addTriggerCommands(program: Command, terminal: Terminal): void {
  const group = program.command("trigger").description("act on events; `skysail up` submits the TriggerServices");
  const command = (usage: string, description: string) =>
    group
      .command(usage)
      .description(description)
      .option("-n, --namespace <namespace>", "the TriggerService's namespace", "default");

  command("list", "list the triggers")
    .option("-A, --all-namespaces", "in every namespace")
    .addOption(outputOption())
    .action(async (options: Options & { allNamespaces?: boolean }) => {
      const path = oamPath(KIND, options.allNamespaces ? undefined : options.namespace);
      const services = await (await connect(terminal)).list<TriggerService>(path);
      await print(terminal, options, services, () => overview(services));
    });

  command("status <name>", "show a TriggerService's triggers, and their last actions")
    .addOption(outputOption())
    .action(async (name: string, options: Options) => {
      const service = await (await connect(terminal)).get<TriggerService>(oamPath(KIND, options.namespace, name));
      await print(terminal, options, service, () => describe(service));
    });

  command("webhook <name>", "print the URLs and secrets of a TriggerService's webhooks")
    .option("--rotate <trigger>", "give this trigger a new secret first")
    .addOption(outputOption())
    .action(async (name: string, { rotate, ...options }: Options & { rotate?: string }) => {
      const path = oamPath(KIND, options.namespace, name, "webhooks", ...(rotate ? [rotate, "rotate"] : []));
      const { items } = await (await connect(terminal)).send<{ items: WebhookView[] }>(rotate ? "POST" : "GET", path);
      if (items.length === 0) throw new Error(`${name} has no trigger with a webhook source`);
      terminal.err("Until a secret is rotated, its events count as yours, and run with no more than your rights.");
      await print(terminal, options, items, () =>
        table(items, {
          TRIGGER: (hook) => hook.trigger,
          AUTH: (hook) => hook.auth,
          URL: (hook) => hook.url,
          SECRET: (hook) => hook.secret,
        }),
      );
    });

  group
    .command("send")
    .description("give the triggers an event as if EventBridge had sent it; for admins")
    .requiredOption("-f, --file <path>", "the event, with source, detail-type and detail; - reads standard input")
    .addOption(outputOption())
    .action((options: OutputOptions & { file: string }) => send(terminal, options));

  command("resume <name>", "let triggers that the loop limit has halted go on").action(
    async (name: string, { namespace }: Options) => {
      await (await connect(terminal)).send("POST", oamPath(KIND, namespace, name, "resume"));
      terminal.err(`TriggerService ${namespace}/${name} is resumed`);
    },
  );

  command("delete <name>", "delete a TriggerService, with the events that wait in it")
    .option("-y, --yes", "do not ask")
    .action(async (name: string, { namespace, yes }: Options & { yes?: boolean }) => {
      await confirm(terminal, `Delete TriggerService ${namespace}/${name}?`, yes);
      await (await connect(terminal)).send("DELETE", oamPath(KIND, namespace, name));
      terminal.err(`TriggerService ${namespace}/${name} is deleted`);
    });
}

async function send(terminal: Terminal, options: OutputOptions & { file: string }): Promise<void> {
  const { loadDocuments, withCue } = await import("../files.ts");
  const [event, ...more] = await withCue((cue) => loadDocuments(terminal, cue, [options.file]));
  if (!event || more.length > 0) throw new Error(`${options.file} must hold one event`);
  const client = await connect(terminal);
  const { items } = await client.send<{ items: Delivered[] }>("POST", skysailPath("events"), event.value);
  await print(
    terminal,
    options,
    items,
    () => items.map(({ trigger, result }) => `${trigger}: ${result}`).join("\n") || "No trigger matches the event",
  );
  if (items.some(({ result }) => result === "full")) throw new Error("a trigger's queue is full");
}

function overview(services: readonly TriggerService[]): string {
  const rows = services.flatMap(({ metadata, status }) => status.triggers.map((trigger) => ({ metadata, ...trigger })));
  return table(rows, {
    NAMESPACE: (row) => row.metadata.namespace,
    SERVICE: (row) => row.metadata.name,
    TRIGGER: (row) => row.name,
    SOURCE: (row) => row.source,
    ACTION: (row) => row.action,
    STATE: (row) => row.state,
    PENDING: (row) => row.pending,
    SUCCEEDED: (row) => row.succeeded,
    FAILED: (row) => row.failed,
    FILTERED: (row) => row.filtered,
    OVERFLOWED: (row) => row.overflowed,
  });
}

function describe(service: TriggerService): string {
  const { submitter, triggers } = service.status;
  const notes = triggers.flatMap(({ name, message, nextTickTime, filterIssue, lastOverflowTime }) =>
    [
      message,
      nextTickTime && `fires next at ${nextTickTime}`,
      filterIssue && `the filter could not be evaluated for the last event that it dropped: ${filterIssue}`,
      lastOverflowTime && `an event last found the queue full at ${lastOverflowTime}`,
    ].flatMap((note) => (note ? [`${name}: ${note}`] : [])),
  );
  const actions = triggers.flatMap(({ name, recent }) => recent.map((outcome) => ({ name, ...outcome })));
  const history = table(actions, {
    TIME: (action) => action.time,
    TRIGGER: (action) => action.name,
    RESULT: (action) => action.result,
    ATTEMPTS: (action) => action.attempts,
    MESSAGE: (action) => action.message,
  });
  const parts = [overview([service]), [`Acts as ${submitter}`, ...notes].join("\n")];
  return [...parts, ...(actions.length > 0 ? [history] : [])].join("\n\n");
}
