import { readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { type Command, Option } from "commander";
import type { GitHubApp } from "../../shared/gitops/source.ts";
import type { SourceView } from "../../shared/gitops/sources.ts";
import { type Client, connect, skysailPath } from "../client.ts";
import { commaList, timeoutOption } from "../options.ts";
import { type OutputOptions, outputOption, print, table } from "../output.ts";
import type { Terminal } from "../terminal.ts";

interface CredentialOptions {
  tokenEnv?: string;
  githubAppId?: string;
  githubInstallationId?: string;
  githubKeyFile?: string;
}

/** The other flags are named as the API's fields are, and pass through. */
interface SettingOptions extends OutputOptions, CredentialOptions {
  tag?: string;
  secretEnv?: string;
  anonymous?: boolean;
  allNamespaces?: boolean;
  include?: string[] | false;
  exclude?: string[] | false;
}

type WithSecret = SourceView & { secret: string };

const SECRET_ENV = [
  "--secret-env <variable>",
  "an environment variable that holds the webhook's secret, instead of a new one",
] as const;

export function addSourceCommands(program: Command, terminal: Terminal): void {
  const source = program.command("source").description("deliver from Git repositories");
  const printSecret = (options: OutputOptions, shown: WithSecret) =>
    print(terminal, options, shown, () => `Webhook URL: ${shown.webhookUrl}\nSecret:      ${shown.secret}`);

  const add = source
    .command("add <name>")
    .description("add a source, start its first sync, and print its webhook's URL and secret")
    .requiredOption("--repo <url>", "the repository's HTTPS clone URL")
    .option("--provider <provider>", "github, gitlab, gitea or bitbucket (default: by the URL, else github)")
    .option("--signing-token", "GitLab signs webhooks with the secret, instead of sending it")
    .option(...SECRET_ENV)
    .option("-n, --namespace <namespace>", "for objects that name none")
    .option("--groups <names>", "the groups of the identity that its Applications act as", commaList);
  withSettingOptions(add).action(async (name: string, options: SettingOptions) => {
    const body = { name, ...(await requestOf(terminal, options)) };
    await printSecret(options, await (await connect(terminal)).send<WithSecret>("POST", skysailPath("sources"), body));
    terminal.err(
      `Add the webhook to the repository, for ${options.tag ? "tag " : ""}push events; the secret is not shown again.`,
    );
    terminal.err("The first sync has started; `skysail source list` shows how it went.");
  });

  withSettingOptions(source.command("update <name>").description("change a source's settings, and sync it"))
    .option("--no-prune", "keep Applications whose files are removed")
    .option("--no-include", "forget the patterns to include")
    .option("--no-exclude", "forget the patterns to exclude")
    .option("--no-allow-empty", "never prune the last Application")
    .addOption(new Option("--all-namespaces", "let it write every namespace").conflicts("namespaces"))
    .addOption(new Option("--anonymous", "forget the token or GitHub App").conflicts(["tokenEnv", "githubAppId"]))
    .action(async (name: string, options: SettingOptions) => {
      const body = await requestOf(terminal, options);
      const updated = await (await connect(terminal)).send<SourceView>("PATCH", skysailPath("sources", name), body);
      await print(terminal, options, updated, () => describeSources([updated]));
    });

  for (const [verb, description] of Object.entries({
    pause: "stop syncing; what was already submitted goes on",
    resume: "sync again, starting with what was pushed meanwhile",
  })) {
    source
      .command(`${verb} <name>`)
      .description(description)
      .addOption(outputOption())
      .action(async (name: string, options: OutputOptions) => {
        const changed = await (await connect(terminal)).send<SourceView>("POST", skysailPath("sources", name, verb));
        await print(terminal, options, changed, () => describeSources([changed]));
      });
  }

  source
    .command("rotate-secret <name>")
    .description("replace the webhook's secret, and print the new one")
    .option(...SECRET_ENV)
    .addOption(outputOption())
    .action(async (name: string, options: SettingOptions) => {
      const [path, body] = [skysailPath("sources", name, "rotate-secret"), await requestOf(terminal, options)];
      await printSecret(options, await (await connect(terminal)).send<WithSecret>("POST", path, body));
      terminal.err("The old secret no longer works. Until the webhook has the new one, polling finds the pushes.");
    });

  source
    .command("list")
    .description("list the sources, with what their last syncs found")
    .addOption(outputOption())
    .action(async (options: OutputOptions) => {
      const sources = await (await connect(terminal)).list<SourceView>(skysailPath("sources"));
      await print(terminal, options, sources, () => describeSources(sources));
    });

  source
    .command("sync <name>")
    .description("read the branch now")
    .option("-w, --wait", "wait for the sync, and fail if a file is refused")
    .addOption(timeoutOption())
    .action(async (name: string, options: { wait?: boolean; timeout: number }) => {
      const client = await connect(terminal);
      await client.send("POST", skysailPath("sources", name, "sync"));
      if (!options.wait) return terminal.err(`A sync of ${name} is queued`);
      const { state, errors, commit } = await settledSource(client, name, options.timeout);
      if (state === "paused") throw new Error(`${name} was paused before the sync ended`);
      if (errors.length > 0) throw new Error(errors.join("\n"));
      return terminal.err(`${name} is synced at ${commit}`);
    });

  source
    .command("remove <name>")
    .description("stop following a repository; its Applications stay")
    .action(async (name: string) => {
      await (await connect(terminal)).send("DELETE", skysailPath("sources", name));
      terminal.err(`Source ${name} is removed`);
    });
}

function withSettingOptions(command: Command): Command {
  return command
    .option("--branch <branch>", "the branch to follow (at first: main)")
    .option("--tag <tag>", "follow this tag, or the highest version in a range such as 1.x, instead of a branch")
    .option("--path <path>", "the folder or file to read (at first: the whole repository)")
    .option("--include <patterns>", "read only the files below the path that match one of these", morePatterns)
    .option("--exclude <patterns>", "do not read the files that match one of these", morePatterns)
    .option("--token-env <variable>", "an environment variable that holds a token for a private repository")
    .option("--token-user <name>", "the user name that goes with the token, if not the host's usual one")
    .option("--github-app-id <id>", "read the repository as this GitHub App")
    .option("--github-installation-id <id>", "the App's installation on the repository")
    .option("--github-key-file <file>", "the App's private key, as PEM")
    .option("--api-url <url>", "the host's API, if it cannot be told from the repository's URL")
    .option("--namespaces <names>", "the only namespaces that it may write", commaList)
    .option("--prune", "delete an Application or WorkflowRun when its file is removed")
    .option("--allow-empty", "prune even if no Application is left")
    .option("--statuses", "send commit statuses to GitHub or GitLab, as a source with a token or App does at first")
    .option("--no-statuses", "send no commit statuses")
    .addOption(outputOption());
}

function morePatterns(text: string, earlier: string[] | false | undefined): string[] {
  return [...(earlier || []), ...commaList(text)];
}

/** No error quotes a flag's value, which could be the secret itself, given by mistake. */
async function requestOf(terminal: Terminal, options: SettingOptions): Promise<object> {
  const { output: _output, tokenEnv, secretEnv, anonymous, allNamespaces, ...rest } = options;
  const { githubAppId: _app, githubInstallationId: _installation, githubKeyFile: _key, ...settings } = rest;
  const fromEnvironment = (flag: string, variable: string | undefined) => {
    if (variable === undefined) return undefined;
    const value = terminal.env[variable]?.trim();
    if (!value) throw new Error(`the environment variable that ${flag} names is empty`);
    return value;
  };
  return {
    ...settings,
    token: fromEnvironment("--token-env", tokenEnv),
    secret: fromEnvironment("--secret-env", secretEnv),
    githubApp: await githubAppOf(options),
    ...(anonymous && { token: null, githubApp: null }),
    ...(options.include === false && { include: null }),
    ...(options.exclude === false && { exclude: null }),
    ...(allNamespaces && { namespaces: null }),
  };
}

async function githubAppOf(options: CredentialOptions): Promise<GitHubApp | undefined> {
  const { githubAppId: appId, githubInstallationId: installationId, githubKeyFile: file } = options;
  if ((appId ?? installationId ?? file) === undefined) return undefined;
  if (!appId || !installationId || !file)
    throw new Error("a GitHub App needs all of --github-app-id, --github-installation-id and --github-key-file");
  const privateKey = await readFile(file, "utf8").catch((error: NodeJS.ErrnoException) => {
    throw new Error(`the file that --github-key-file names cannot be read (${error.code})`);
  });
  return { appId, installationId, privateKey };
}

function describeSources(sources: readonly SourceView[]): string {
  const overview = table(sources, {
    NAME: (source) => source.name,
    STATE: (source) => source.state,
    COMMIT: (source) => source.commit?.slice(0, 7),
    BRANCH: (source) => (source.tag ? `tag ${source.tag}` : source.branch),
    PATH: (source) => source.path || ".",
    PRUNE: (source) => (source.prune ? "on" : "off"),
    REPOSITORY: (source) => source.repo,
  });
  const findings = sources.flatMap(({ name, errors, warnings, missing }) => [
    ...errors.map((text) => `${name}: error: ${text}`),
    ...warnings.map((text) => `${name}: warning: ${text}`),
    ...missing.map((subject) => `${name}: no longer in the repository: ${subject}`),
  ]);
  return findings.length > 0 ? `${overview}\n\n${findings.join("\n")}` : overview;
}

async function settledSource(client: Client, name: string, timeoutMs: number): Promise<SourceView> {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(300)) {
    const source = await client.get<SourceView>(skysailPath("sources", name));
    if (source.state !== "syncing") return source;
  }
  throw new Error(`${name} is still syncing after ${timeoutMs / 1000}s`);
}
