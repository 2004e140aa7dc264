import type { Command } from "commander";
import { connect, oamPath } from "../client.ts";
import { namespaceOption, revisionNumber } from "../options.ts";
import { type OutputOptions, outputOption, print, table } from "../output.ts";
import { findRunnable, pathOf, type Runnable, refOf, workflowOf } from "../runnable.ts";
import type { Terminal } from "../terminal.ts";

interface WorkflowOptions extends OutputOptions {
  namespace: string;
  step?: string;
  revision?: number;
  reason?: string;
}

export function addWorkflowCommands(program: Command, terminal: Terminal): void {
  const workflow = program.command("workflow").description("operate the workflow of an Application or a WorkflowRun");
  const subcommand = (name: string, description: string) =>
    workflow.command(`${name} <name>`).description(description).addOption(namespaceOption()).addOption(outputOption());
  const locate = async (name: string, { namespace }: WorkflowOptions) => {
    const client = await connect(terminal);
    return { client, ref: refOf(await findRunnable(client, namespace, name)) };
  };
  const operation = (verb: string, description: string) =>
    subcommand(verb, description).action(async (name: string, options: WorkflowOptions) => {
      const { client, ref } = await locate(name, options);
      const after = await client.send<Runnable>("POST", pathOf(ref, verb), {
        step: options.step,
        revision: options.revision,
        reason: options.reason,
      });
      await print(terminal, options, after, () => `${ref.kind} ${ref.namespace}/${name}: ${after.status.status}`);
    });

  operation("suspend", "start no further step until it is resumed");
  operation("resume", "go on after a suspend, passing the gates at which it waits").option(
    "-s, --step <step>",
    "pass this step only",
  );
  operation("terminate", "fail the steps under way, and skip the rest except handlers");
  operation("restart", "run it again").option("-s, --step <step>", "from this failed step");
  operation("rollback", "put back what an earlier revision delivered").option(
    "-r, --revision <revision>",
    "by default, the earlier one that succeeded most recently",
    revisionNumber,
  );

  operation("bypass-freeze", "let a run or a deletion that a freeze holds go ahead; takes an admin").requiredOption(
    "--reason <text>",
    "recorded in the audit log",
  );

  subcommand("logs", "print what the steps have logged")
    .option("-s, --step <step>", "of this step or group only")
    .action(async (name: string, options: WorkflowOptions) => {
      const { client, ref } = await locate(name, options);
      const logs = await client.list<{ step: string; lines: string[] }>(pathOf(ref, "logs"), { step: options.step });
      await print(terminal, options, logs, () =>
        logs.flatMap(({ step, lines }) => lines.map((line) => `[${step}] ${line}`)).join("\n"),
      );
    });

  subcommand("debug", "print a step's evaluated value, which a debug policy keeps")
    .requiredOption("-s, --step <step>", "the step")
    .action(async (name: string, options: WorkflowOptions) => {
      const { client, ref } = await locate(name, options);
      await print(terminal, options, await client.get(pathOf(ref, "debug"), { step: options.step }));
    });

  workflow
    .command("list")
    .description("list the workflows of Applications and WorkflowRuns")
    .addOption(namespaceOption())
    .option("-A, --all-namespaces", "in every namespace")
    .addOption(outputOption())
    .action(async (options: WorkflowOptions & { allNamespaces?: boolean }) => {
      const client = await connect(terminal);
      const namespace = options.allNamespaces ? undefined : options.namespace;
      const lists = await Promise.all([
        client.list<Runnable>(oamPath("Application", namespace)),
        client.list<Runnable>(oamPath("WorkflowRun", namespace)),
      ]);
      const rows = lists.flat().map((runnable) => ({ ...refOf(runnable), ...workflowOf(runnable) }));
      await print(terminal, options, rows, () =>
        table(rows, {
          NAMESPACE: (row) => row.namespace,
          NAME: (row) => row.name,
          KIND: (row) => row.kind,
          PHASE: (row) => row.status,
          STARTED: (row) => row.startTime,
          ENDED: (row) => row.endTime,
        }),
      );
    });
}
