import type { Command } from "commander";
import { kubeVersionOption } from "../options.ts";
import { type OutputOptions, outputOption, print, report } from "../output.ts";
import type { Terminal } from "../terminal.ts";

interface DryRunOptions extends OutputOptions {
  file: string[];
  definition?: string[];
  namespace?: string;
  strict?: boolean;
  kubeVersion?: string;
}

export function addDryRunCommand(program: Command, terminal: Terminal): void {
  program
    .command("dry-run")
    .description("print what each cluster would receive; needs no server")
    .requiredOption(
      "-f, --file <paths...>",
      "Applications, with any definitions, policies and workflows; - reads standard input",
    )
    .option("-d, --definition <paths...>", "files or folders of definitions, which win over the built-in ones")
    .option("-n, --namespace <namespace>", "for objects that name none")
    .option("--strict", "treat warnings as errors")
    .addOption(kubeVersionOption())
    .addOption(outputOption())
    .action((options: DryRunOptions) => printDryRun(terminal, options));
}

async function printDryRun(terminal: Terminal, options: DryRunOptions): Promise<void> {
  const [{ loadDocuments, withCue }, { dryRun }, { writeYaml }, { withPackages }] = await Promise.all([
    import("../files.ts"),
    import("../../shared/delivery/plan/dry-run.ts"),
    import("../../shared/model/yaml.ts"),
    import("../packages.ts"),
  ]);
  const { objects, warnings, deferred } = await withCue(async (cue) => {
    const documents = await loadDocuments(terminal, cue, options.file);
    const library = await loadDocuments(terminal, cue, options.definition ?? []);
    return withPackages(options, (packages) => dryRun(cue, documents, { ...options, library, packages }));
  });
  report(terminal, "warning", warnings);
  report(terminal, "note", deferred);
  const asManifests = () =>
    objects
      .map(({ cluster, object }) => `---\n# cluster: ${cluster.replace(/\s+/g, " ")}\n${writeYaml(object)}`)
      .join("")
      .trimEnd();
  await print(terminal, options, objects, asManifests);
}
