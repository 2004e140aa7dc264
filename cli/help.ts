import type { Command } from "commander";
import { commandsUnder } from "./command-tree.ts";
import { EXAMPLES } from "./examples.ts";

const GROUPS = {
  "Get started:": ["init", "demo", "dev", "login", "console", "kubeconfig", "completion"],
  "Check and deliver:": ["dry-run", "diff", "live-diff", "up", "source", "trigger", "delete", "prune"],
  "Follow and decide:": ["ls", "status", "health", "logs", "workflow", "approval", "revision", "audit"],
  "Extend and migrate:": ["show", "schema", "def", "addon", "adopt", "convert"],
  "Administer:": ["cluster", "namespace", "token", "auth", "slack", "doctor", "dead-letters"],
};
const OTHERS = "Other commands:";

/** Sorts the commands under headings, and ends each one's help with its examples. Call it once all are added. */
export function completeHelp(program: Command): void {
  const order = Object.values(GROUPS).flat();
  const rank = (command: Command) => (order.includes(command.name()) ? order.indexOf(command.name()) : order.length);
  // Commander lists commands in the order in which they were added, and has no other way to change it.
  (program.commands as Command[]).sort((left, right) => rank(left) - rank(right));
  for (const command of program.commands)
    command.helpGroup(Object.entries(GROUPS).find(([, names]) => names.includes(command.name()))?.[0] ?? OTHERS);
  program
    .commandsGroup(OTHERS)
    .helpCommand(true)
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .addHelpText(
      "after",
      "\nNew here? Try `skysail demo`, then `skysail init`. `skysail COMMAND --help` has examples.",
    );
  for (const { path, command } of commandsUnder(program)) {
    command.showHelpAfterError(`See \`${path} --help\`.`);
    const examples = EXAMPLES[path.slice("skysail ".length)]?.map((words) => `  ${path} ${words}`.trimEnd());
    if (examples) command.addHelpText("after", `\nExamples:\n${examples.join("\n")}`);
  }
}
