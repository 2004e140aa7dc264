import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { assetPath } from "../shared/model/assets.ts";
import { errorMessage } from "../shared/model/problem.ts";
import { addAddonCommands } from "./commands/addon.ts";
import { addAdoptCommand } from "./commands/adopt.ts";
import { addApprovalCommands } from "./commands/approval.ts";
import { addAuditCommand } from "./commands/audit.ts";
import { addAuthCommands } from "./commands/auth.ts";
import { addClusterCommands } from "./commands/cluster.ts";
import { addCompletionCommand } from "./commands/completion.ts";
import { addConsoleCommand } from "./commands/console.ts";
import { addConvertCommand } from "./commands/convert.ts";
import { addDeadLetterCommands } from "./commands/dead-letters.ts";
import { addDefCommands } from "./commands/def.ts";
import { addDeleteCommands } from "./commands/delete.ts";
import { addDevCommands } from "./commands/dev.ts";
import { addDiffCommand } from "./commands/diff.ts";
import { addDoctorCommand } from "./commands/doctor.ts";
import { addDryRunCommand } from "./commands/dry-run.ts";
import { addHealthCommand } from "./commands/health.ts";
import { addInitCommand } from "./commands/init.ts";
import { addKubeconfigCommand } from "./commands/kubeconfig.ts";
import { addLiveDiffCommand } from "./commands/live-diff.ts";
import { addLoginCommand } from "./commands/login.ts";
import { addLogsCommand } from "./commands/logs.ts";
import { addListCommand } from "./commands/ls.ts";
import { addNamespaceCommands } from "./commands/namespace.ts";
import { addRevisionCommands } from "./commands/revision.ts";
import { addSchemaCommand } from "./commands/schema.ts";
import { addShowCommand } from "./commands/show.ts";
import { addSlackCommands } from "./commands/slack.ts";
import { addSourceCommands } from "./commands/source.ts";
import { addStatusCommand } from "./commands/status.ts";
import { addTokenCommands } from "./commands/token.ts";
import { addTriggerCommands } from "./commands/trigger.ts";
import { addUpCommand } from "./commands/up.ts";
import { addWorkflowCommands } from "./commands/workflow.ts";
import { completeHelp } from "./help.ts";
import type { Terminal } from "./terminal.ts";

/** Each adds commands whose actions import what is heavy, so that `--help` loads neither CUE nor the AWS SDK. */
const COMMANDS = [
  addInitCommand,
  addDevCommands,
  addDryRunCommand,
  addConvertCommand,
  addDiffCommand,
  addLiveDiffCommand,
  addUpCommand,
  addAdoptCommand,
  addStatusCommand,
  addListCommand,
  addConsoleCommand,
  addLogsCommand,
  addHealthCommand,
  addDeleteCommands,
  addWorkflowCommands,
  addApprovalCommands,
  addSlackCommands,
  addRevisionCommands,
  addAuditCommand,
  addDefCommands,
  addShowCommand,
  addSchemaCommand,
  addAddonCommands,
  addSourceCommands,
  addTriggerCommands,
  addClusterCommands,
  addNamespaceCommands,
  addLoginCommand,
  addKubeconfigCommand,
  addTokenCommands,
  addAuthCommands,
  addDoctorCommand,
  addDeadLetterCommands,
  addCompletionCommand,
];

export function createProgram(terminal: Terminal): Command {
  const program = new Command("skysail")
    .description("Application delivery for Kubernetes with no control plane to run")
    .version(JSON.parse(readFileSync(assetPath("package.json"), "utf8")).version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      writeOut: (text) => terminal.out(text.trimEnd()),
      writeErr: (text) => terminal.err(text.trimEnd()),
    });
  for (const add of COMMANDS) add(program, terminal);
  completeHelp(program);
  return program;
}

/** Runs the `skysail` command, and returns its exit code. */
export async function run(argv: readonly string[], terminal: Terminal): Promise<number> {
  try {
    await createProgram(terminal).parseAsync(argv, { from: "user" });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    const text = terminal.env.SKYSAIL_DEBUG && error instanceof Error ? String(error.stack) : errorMessage(error);
    for (const line of text.split("\n")) terminal.err(/^\s/.test(line) ? line : `error: ${line}`);
    return 1;
  }
}
