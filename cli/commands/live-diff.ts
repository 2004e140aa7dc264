import { type Command, InvalidArgumentError } from "commander";
import type { DiffReport } from "../../shared/delivery/plan/diff-live.ts";
import type { DiffQuestion } from "../../shared/delivery/plan/diff-sides.ts";
import { type Json, type JsonObject, parsePath, valueAt, withValueAt } from "../../shared/model/json.ts";
import { DEFAULT_NAMESPACE, describeRef } from "../../shared/model/object.ts";
import { InvalidInputError, problemsOf } from "../../shared/model/problem.ts";
import type { Document } from "../../shared/render/documents.ts";
import { ApiError, type Client, connect, oamPath } from "../client.ts";
import { commaList, revisionNumber } from "../options.ts";
import { type OutputOptions, outputOption, print } from "../output.ts";
import type { Terminal } from "../terminal.ts";

interface LiveDiffOptions extends OutputOptions {
  file?: string[];
  definition?: string[];
  revision?: string[];
  context: number;
  namespace?: string;
  exitCode?: boolean;
}

export function addLiveDiffCommand(program: Command, terminal: Terminal): void {
  program
    .command("live-diff [name]")
    .description("compare a file or an Application with what is live, or with a revision")
    .option(
      "-f, --file <paths...>",
      "Applications, with any definitions, policies and workflows; - reads standard input",
    )
    .option("-d, --definition <paths...>", "definitions to use for the file, which are not stored")
    .option("-r, --revision <from[,to]>", "compare with this revision, or compare these two", commaList)
    .option("-c, --context <lines>", "unchanged lines around a change; -1 shows all", lineCount, 3)
    .option("-n, --namespace <namespace>", "the application's namespace, unless the file names one")
    .option("--exit-code", "fail if anything differs")
    .addOption(outputOption())
    .action((name: string | undefined, options: LiveDiffOptions) => liveDiff(terminal, name, options));
}

export function requestDiff(client: Client, { namespace, name, from, to }: DiffQuestion): Promise<DiffReport> {
  const path = oamPath("Application", namespace, name, "diff");
  return typeof to === "object"
    ? client.send("POST", path, to, { from: from?.toString() })
    : client.get(path, { from: from?.toString(), to: to?.toString() });
}

function lineCount(text: string): number {
  if (!/^(-1|\d+)$/.test(text)) throw new InvalidArgumentError("Expected a number of lines, or -1.");
  return Number(text);
}

async function liveDiff(terminal: Terminal, given: string | undefined, options: LiveDiffOptions): Promise<void> {
  const { revision = [], file } = options;
  const [from, to] = revision.map((text) => {
    if (!/(^|^v|-v)\d+$/.test(text)) throw new Error(`--revision: "${text}" is not a revision, like 3 or my-app-v3`);
    return revisionNumber(text);
  });
  const names = new Set([given, ...revision.map((text) => /^(.+)-v\d+$/.exec(text)?.[1])].filter(Boolean));
  const [name] = names;
  if (names.size > 1) throw new Error(`one Application is compared at a time, not ${[...names].join(" and ")}`);
  if (revision.length > (file ? 1 : 2)) throw new Error("give two revisions at most, or one with a file");
  if (options.definition && !file) throw new Error("--definition needs --file, since a revision has its own");
  if (!file && !name) throw new Error("give an Application's name, or --file");

  const client = await connect(terminal);
  const reports =
    name && !file
      ? [await requestDiff(client, { namespace: options.namespace ?? DEFAULT_NAMESPACE, name, from, to })]
      : await diffFiles(terminal, client, { name, from }, options);
  const diffs = reports.flatMap((report) => report.diffs);
  const { formatDiff, summarizeDiff } = await import("../../shared/delivery/plan/diff.ts");
  for (const note of reports.flatMap(({ notes }) => notes)) terminal.err(`note: ${note}`);
  if (options.output || diffs.length > 0)
    await print(terminal, options, diffs, () => formatDiff(diffs, options.context));
  const failed = reports.flatMap(({ objects }) => objects).filter(({ problem }) => problem);
  terminal.err(summarizeDiff(diffs) + (failed.length > 0 ? `; ${failed.length} not compared` : ""));
  if (failed.length > 0)
    throw new Error(
      failed.map((object) => `${describeRef(object)} in ${object.cluster}: ${object.problem}`).join("\n"),
    );
  if (options.exitCode && diffs.length > 0) throw new Error("there are differences");
}

async function diffFiles(
  terminal: Terminal,
  client: Client,
  { name, from }: { name?: string; from?: number },
  options: LiveDiffOptions,
): Promise<DiffReport[]> {
  const [{ loadDocuments, withCue }, { parseOamObject }, { locate }, { filesOf }] = await Promise.all([
    import("../files.ts"),
    import("../../shared/delivery/plan/parse.ts"),
    import("../../shared/render/documents.ts"),
    import("../submit.ts"),
  ]);
  const parse = async (document: Document) => {
    try {
      return { document, ...parseOamObject(document.value, options.namespace) };
    } catch (error) {
      throw new InvalidInputError(await locate(document, problemsOf(error)));
    }
  };
  return withCue(async (cue) => {
    const load = async (paths: string[] = []) => Promise.all((await loadDocuments(terminal, cue, paths)).map(parse));
    const [given, definitions] = [await load(options.file), await load(options.definition)];
    const applications = given.filter((one) => one.kind === "Application" && (!name || one.name === name));
    if (applications.length === 0)
      throw new InvalidInputError(`the files hold no Application${name ? ` ${name}` : ""}`);
    const reports: DiffReport[] = [];
    for (const { document, object, namespace, name } of applications) {
      const library = [
        ...definitions.map((one) => withValueAt(one.object, ["metadata", "namespace"], namespace)),
        ...given.filter((one) => !one.application).map((one) => one.object),
      ];
      const files = await filesOf(
        [document],
        [...given, ...definitions].map((one) => one.document),
      );
      try {
        reports.push(await requestDiff(client, { namespace, name, from, to: { application: object, library, files } }));
      } catch (error) {
        const causes = error instanceof ApiError ? valueAt(error.details, ["causes"]) : undefined;
        throw Array.isArray(causes) ? new InvalidInputError(await locate(document, causes.map(asProblem))) : error;
      }
    }
    return reports;
  });
}

function asProblem(cause: Json) {
  const { field, message } = cause as JsonObject;
  return { path: typeof field === "string" ? parsePath(field) : undefined, message: String(message) };
}
