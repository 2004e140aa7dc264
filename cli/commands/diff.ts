import type { Command } from "commander";
import { kubeVersionOption } from "../options.ts";
import { type OutputOptions, outputOption, print } from "../output.ts";
import type { Terminal } from "../terminal.ts";

interface DiffOptions extends OutputOptions {
  base: string;
  file?: string[];
  definition?: string[];
  namespace?: string;
  kubeVersion?: string;
}

export function addDiffCommand(program: Command, terminal: Terminal): void {
  program
    .command("diff")
    .description("print, as Markdown for a pull request, what each cluster would receive; needs no server")
    .requiredOption("--base <ref>", "the branch, tag or commit to compare the working tree with")
    .option("-f, --file <paths...>", "the files or folders that the source reads (default: the current folder)")
    .option("-d, --definition <paths...>", "files or folders of further definitions, policies and workflows")
    .option("-n, --namespace <namespace>", "for objects that name none")
    .addOption(kubeVersionOption())
    .addOption(outputOption())
    .action((options: DiffOptions) => printDiff(terminal, options));
}

async function printDiff(terminal: Terminal, options: DiffOptions): Promise<void> {
  const [{ loadDocuments, withCue }, local, { diffAgainstBase }, { diffAsMarkdown }, { withPackages }] =
    await Promise.all([
      import("../files.ts"),
      import("../../shared/gitops/local-repository.ts"),
      import("../../shared/gitops/diff-base.ts"),
      import("../../shared/gitops/diff-markdown.ts"),
      import("../packages.ts"),
    ]);
  const { file: paths = ["."], definition: libraries = [] } = options;
  const [first = "."] = paths;
  const repository = await local.findRepository(first);
  if (!repository) throw new Error(`${first} is not in a Git repository; run this in a clone, or name one with -f`);
  const base = { ref: options.base, commit: await local.resolveCommit(repository, options.base) };
  const read = async (given: readonly string[]) => {
    const found = await Promise.all(given.map((path) => local.pathWithin(repository, path)));
    const inside = found.filter((path) => path !== undefined);
    const outside = given.filter((_path, index) => found[index] === undefined);
    return { outside, ...(await local.readBothSides(repository, base.commit, inside)) };
  };
  const [files, library] = [await read(paths), await read(libraries)];
  if (files.outside.length > 0) throw new Error(`${files.outside[0]} is outside the repository at ${repository.root}`);
  const diff = await withCue(async (cue) => {
    const external = await loadDocuments(terminal, cue, library.outside);
    const trees = local.bothTrees(repository, base.commit);
    const side = (name: "base" | "working") => ({
      files: files[name],
      library: library[name],
      external,
      tree: trees[name],
    });
    return withPackages(options, (packages) =>
      diffAgainstBase(cue, side("base"), side("working"), { namespace: options.namespace, packages }),
    );
  });
  await print(terminal, options, { base, ...diff }, () => diffAsMarkdown(diff, base));
}
