import type { Command } from "commander";
import { type OutputOptions, outputOption, print, report } from "../output.ts";
import type { Terminal } from "../terminal.ts";

interface ConvertOptions extends OutputOptions {
  file: string[];
  definition?: string[];
  namespace?: string;
  strict?: boolean;
}

export function addConvertCommand(program: Command, terminal: Terminal): void {
  program
    .command("convert")
    .description("print OAM v1alpha2 objects or an Appfile in their v1beta1 form; needs no server")
    .requiredOption("-f, --file <paths...>", "files or folders; - reads standard input")
    .option("-d, --definition <paths...>", "files or folders of definitions and Components, which are not printed")
    .option("-n, --namespace <namespace>", "for objects that name none")
    .option("--strict", "treat warnings as errors")
    .addOption(outputOption())
    .action((options: ConvertOptions) => printConverted(terminal, options));
}

async function printConverted(terminal: Terminal, options: ConvertOptions): Promise<void> {
  const [{ loadDocuments, withCue }, { convert }, { writeYaml }] = await Promise.all([
    import("../files.ts"),
    import("../../shared/delivery/plan/convert.ts"),
    import("../../shared/model/yaml.ts"),
  ]);
  const { objects, warnings } = await withCue(async (cue) => {
    const documents = await loadDocuments(terminal, cue, options.file);
    return convert(cue, documents, {
      ...options,
      library: await loadDocuments(terminal, cue, options.definition ?? []),
    });
  });
  report(terminal, "warning", warnings);
  // As YAML they are separate documents, which is the form that `up` reads.
  if (options.output === "json") await print(terminal, options, objects);
  else terminal.out(objects.map(writeYaml).join("---\n").trimEnd());
}
