import type { Command } from "commander";
import { type OutputOptions, outputOption, print, table } from "../output.ts";
import type { Terminal } from "../terminal.ts";

interface HealthOptions extends OutputOptions {
  file: string[];
  definition?: string[];
}

export function addHealthCommand(program: Command, terminal: Terminal): void {
  program
    .command("health")
    .description("judge the health of objects as kubectl prints them; needs no server")
    .requiredOption("-f, --file <paths...>", "YAML or JSON files, or folders of them; - reads standard input")
    .option("-d, --definition <paths...>", "files or folders of HealthRules, which win over the built-in rules")
    .addOption(outputOption())
    .action(async (options: HealthOptions) => {
      const { judgeFiles } = await import("../judge-files.ts");
      const rows = await judgeFiles(terminal, options.file, options.definition ?? []);
      await print(terminal, options, rows, () =>
        table(rows, {
          KIND: ({ kind }) => kind,
          NAME: ({ name }) => name,
          HEALTH: ({ health }) => health,
          MESSAGE: ({ message }) => message,
        }),
      );
    });
}
