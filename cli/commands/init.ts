import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { diskTree } from "../../shared/charts/disk-tree.ts";
import { errorMessage } from "../../shared/model/problem.ts";
import { findPackages } from "../find-packages.ts";
import { type OutputOptions, outputOption, print } from "../output.ts";
import { repositoryFiles, SCHEMA_FILE } from "../scaffold.ts";
import { packageApplication } from "../scaffold-package.ts";
import type { Terminal } from "../terminal.ts";

/** It names a Service too, and so starts with a letter. */
const NAME = /^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$/;

export function addInitCommand(program: Command, terminal: Terminal): void {
  program
    .command("init [dir]")
    .description("write Applications for its charts and overlays, or a sample, with staging, approval and production")
    .option(
      "--name <name>",
      "the Application's name, if there is one (default: the chart's or folder's)",
      applicationName,
    )
    .addOption(outputOption())
    .action((dir: string | undefined, options: OutputOptions & { name?: string }) =>
      init(terminal, dir ?? ".", options),
    );
}

function applicationName(text: string): string {
  if (NAME.test(text)) return text;
  throw new InvalidArgumentError(
    "Expected up to 40 lowercase letters, digits and inner hyphens, starting with a letter.",
  );
}

function asName(text: string): string {
  const name = text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .replace(/^[^a-z]+/, "")
    .slice(0, 40)
    .replace(/-$/, "");
  return name || "app";
}

/** An Application for each chart and overlay, by name. */
async function applicationsFor(dir: string, folderName: string, given?: string): Promise<Map<string, string>> {
  const packages = existsSync(dir) ? await findPackages(diskTree(dir)) : [];
  if (given && packages.length > 1)
    throw new Error(
      `${dir} has ${packages.length} charts and overlays, and --name names one Application; leave it out`,
    );
  const applications = new Map<string, string>();
  for (const found of packages) {
    const wanted = given ?? asName(found.name || folderName);
    let name = wanted;
    for (let count = 2; applications.has(name); count++) name = `${wanted}-${count}`;
    applications.set(name, packageApplication(name, found));
  }
  return applications;
}

async function init(terminal: Terminal, dir: string, options: OutputOptions & { name?: string }): Promise<void> {
  const name = options.name ?? asName(basename(resolve(dir)));
  const files = {
    ...repositoryFiles(name, await applicationsFor(dir, name, options.name)),
    [SCHEMA_FILE]: await schemaText(terminal),
  };
  const results: { path: string; action: "created" | "kept" }[] = [];
  for (const [file, text] of Object.entries(files)) {
    const path = join(dir, file);
    results.push({ path, action: (await createFile(path, text)) ? "created" : "kept" });
  }
  await print(terminal, options, results, () =>
    results.map(({ path, action }) => `${action} ${path}${action === "kept" ? ", which exists" : ""}`).join("\n"),
  );
  const kept = (file: string) => results.some(({ path, action }) => path === join(dir, file) && action === "kept");
  if (kept(".gitignore")) terminal.err("note: have Git ignore .skysail/, where `skysail dev` keeps its tokens");
  const more = kept("README.md") ? "`skysail dev`" : `see ${join(dir, "README.md")}`;
  terminal.err(`Next: \`skysail dry-run -f ${join(dir, "apps")}\`, then ${more}`);
}

async function schemaText(terminal: Terminal): Promise<string> {
  const { printSchema } = await import("./def/describing.ts");
  const lines: string[] = [];
  await printSchema({ ...terminal, out: (text) => lines.push(text) }, undefined, { namespace: "default" });
  return `${lines.join("\n")}\n`;
}

/** False if something is there already. */
async function createFile(path: string, text: string): Promise<boolean> {
  const failed = (error: unknown) => new Error(`cannot create ${path}: ${errorMessage(error)}`);
  await mkdir(dirname(path), { recursive: true }).catch((error) => Promise.reject(failed(error)));
  return writeFile(path, text, { flag: "wx" }).then(
    () => true,
    (error) => (error.code === "EEXIST" ? false : Promise.reject(failed(error))),
  );
}
