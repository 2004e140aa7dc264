import { posix } from "node:path";
import { InvalidInputError } from "../model/problem.ts";
import { matchesWildcard } from "../model/wildcard.ts";
import { type Bundle, FileCollector } from "./bundle.ts";
import { CHART_FILE, missingDependencies, subchartEntries } from "./dependencies.ts";
import { type FileOrigin, type FileTree, linkRefusal, resolvePath, typeAt, within } from "./file-tree.ts";

const LOCAL_REPOSITORY = "file://";
const IGNORE_FILE = ".helmignore";
const MAX_DEPTH = 10;

/** The files of the chart in a folder, with its `file://` dependencies under `charts/`. Throws InvalidInputError. */
export async function selectChart({ tree, file }: FileOrigin, top: string): Promise<Bundle> {
  const collected = new FileCollector();

  async function addChart(from: string, to: string, depth: number): Promise<void> {
    if ((await typeAt(tree, within(from, CHART_FILE))) !== "file")
      throw new InvalidInputError(`${from || "the top folder"} is not a chart: it has no ${CHART_FILE}`);
    const isIgnored = await ignoreRules(tree, from);
    const copy = async (folder: string): Promise<void> => {
      for (const [name, type] of await tree.list(within(from, folder))) {
        const [inner, path] = [within(folder, name), within(from, within(folder, name))];
        // An Application beside its chart is no part of it.
        if (path === file || isIgnored(inner, type === "folder")) continue;
        if (type === "link") throw linkRefusal(path);
        if (type === "folder") await copy(inner);
        else collected.add(within(to, inner), await tree.read(path));
      }
    };
    await copy("");
    await addDependencies(from, to, depth);
  }

  async function addDependencies(from: string, to: string, depth: number): Promise<void> {
    const refusal = (message: string) => new InvalidInputError([{ file: within(from, CHART_FILE), message }]);
    if (depth > MAX_DEPTH) throw refusal(`dependencies are nested more than ${MAX_DEPTH} deep, or in a circle`);
    for (const entry of subchartEntries(collected.files, to).filter((name) => !name.endsWith(".tgz")))
      await addDependencies(within(from, `charts/${entry}`), within(to, `charts/${entry}`), depth + 1);
    for (const { name, repository } of missingDependencies(collected.files, to, top)) {
      if (!repository.startsWith(LOCAL_REPOSITORY)) continue;
      const folder = resolvePath(from, repository.slice(LOCAL_REPOSITORY.length));
      if (folder === undefined) throw refusal(`the dependency ${name} is outside the repository, at ${repository}`);
      await addChart(folder, within(to, `charts/${name}`), depth + 1);
    }
  }

  await addChart(top, "", 0);
  return { files: collected.files, entry: "", base: top };
}

/** Helm applies all of `.helmignore` later. Leaving out the plain cases here keeps them from making revisions. */
async function ignoreRules(tree: FileTree, chart: string): Promise<(path: string, isFolder: boolean) => boolean> {
  const file = within(chart, IGNORE_FILE);
  const text = (await typeAt(tree, file)) === "file" ? Buffer.from(await tree.read(file)).toString() : "";
  const lines = text.split("\n").map((line) => line.trim());
  const rules = lines.some((line) => line.startsWith("!")) ? [] : lines.filter((line) => /^[^#?[\\]+$/.test(line));
  const matches = (rule: string, path: string) => {
    const patterns = rule.replace(/^\//, "").split("/");
    const parts = rule.includes("/") ? path.split("/") : [posix.basename(path)];
    return parts.length === patterns.length && parts.every((part, at) => matchesWildcard(patterns[at] ?? "", part));
  };
  return (path, isFolder) =>
    path !== IGNORE_FILE &&
    rules.some((rule) => (rule.endsWith("/") ? isFolder && matches(rule.slice(0, -1), path) : matches(rule, path)));
}
