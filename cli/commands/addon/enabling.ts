import { existsSync } from "node:fs";
import { join } from "node:path";
import { applicationOf, type Dependency, METADATA_FILE } from "../../../shared/addons/addon.ts";
import { describeDependency, missingDependencies } from "../../../shared/addons/dependencies.ts";
import type { AddonView, Enabled, EnableOptions } from "../../../shared/addons/lifecycle.ts";
import { CLUSTERS_PARAMETER } from "../../../shared/addons/parameters.ts";
import { type Offer, pickOffer } from "../../../shared/addons/registry.ts";
import { renderAddon } from "../../../shared/addons/render.ts";
import { satisfies } from "../../../shared/addons/versions.ts";
import type { Receipt } from "../../../shared/delivery/submit/verdict.ts";
import { errorMessage } from "../../../shared/model/problem.ts";
import { writeYaml } from "../../../shared/model/yaml.ts";
import { type Client, connect, skysailPath } from "../../client.ts";
import { processCue } from "../../files.ts";
import { type OutputOptions, print, report } from "../../output.ts";
import { waitForSuccess } from "../../runnable.ts";
import { describeReceipt } from "../../submit.ts";
import type { Terminal } from "../../terminal.ts";
import { readAddonFolder } from "./folders.ts";
import { offersOf, requireRegistry, savedRegistries } from "./registries.ts";

interface Options extends OutputOptions {
  upgrade: boolean;
  version?: string;
  clusters?: string[];
  overrideDefinitions?: boolean;
  dryRun?: boolean;
  wait: boolean;
  timeout: number;
}

export async function enable(terminal: Terminal, target: string, words: string[], options: Options): Promise<void> {
  const clusters = options.clusters?.join(",").replace(/^\{|\}$/g, "");
  const assignments = clusters === undefined ? words : [...words, `${CLUSTERS_PARAMETER}={${clusters}}`];
  const search = registrySearch(terminal);
  const client = options.dryRun ? undefined : await connect(terminal);
  const enabled = (await client?.list<AddonView>(skysailPath("addons"))) ?? [];
  // An upgrade by name stays with the registry that the addon came from.
  const home = options.upgrade ? enabled.find(({ name }) => name === target)?.registry : undefined;
  const addon = await findAddon(home ? `${home}/${target}` : target, options.version, search);
  if (!client) return printRendered(terminal, addon, assignments, options);
  if (options.upgrade) await client.get(skysailPath("addons", addon.name));

  const missing = await missingDependencies(addon, enabled, (need, dependent) =>
    search(need).catch((error) => {
      throw new Error(`addon ${dependent} needs ${describeDependency(need)}: ${errorMessage(error)}`);
    }),
  );
  const { upgrade, overrideDefinitions } = options;
  const receipts: Receipt[] = [];
  for (const dependency of missing) {
    const inherited = assignments.filter((word) => word.startsWith(`${CLUSTERS_PARAMETER}=`));
    receipts.push(...(await install(terminal, client, dependency, { assignments: inherited }, options)));
  }
  receipts.push(...(await install(terminal, client, addon, { assignments, upgrade, overrideDefinitions }, options)));
  await print(terminal, options, receipts, () => receipts.map(describeReceipt).join("\n"));
}

type Search = (wanted: Dependency, registry?: string) => Promise<Offer>;

/** Fetches each registry at most once, and only if the earlier ones lack the addon. */
function registrySearch(terminal: Terminal): Search {
  const fetched = new Map<string, Offer[]>();
  return async (wanted, only) => {
    const saved = await savedRegistries(terminal);
    if (saved.length === 0)
      throw new Error(`there is no registry to look for ${wanted.name} in; see \`skysail addon registry add\``);
    const seen: Offer[] = [];
    for (const registry of only ? [requireRegistry(saved, only)] : saved) {
      const offers = fetched.get(registry.name) ?? (await offersOf(terminal, registry));
      fetched.set(registry.name, offers);
      seen.push(...offers);
      if (offers.some(({ name, version }) => name === wanted.name && satisfies(version, wanted.version))) break;
    }
    return pickOffer(seen, wanted);
  };
}

async function findAddon(target: string, version: string | undefined, search: Search): Promise<Offer> {
  const [, registry, name] = /^(?:([a-z\d-]+)\/)?([a-z\d-]+)$/.exec(target) ?? [];
  if (name && !existsSync(join(target, METADATA_FILE))) {
    return search({ name, version }, registry).catch((error) => {
      throw new Error(`${errorMessage(error)}\n  Nor is ${target} a folder with a ${METADATA_FILE}.`);
    });
  }
  const addon = await readAddonFolder(target);
  if (!satisfies(addon.version, version)) throw new Error(`${target} holds version ${addon.version}, not ${version}`);
  return addon;
}

async function printRendered(terminal: Terminal, addon: Offer, assignments: string[], options: Options) {
  const { application, definitions, warnings } = await renderAddon(processCue(), addon, { assignments });
  const needs = addon.dependencies?.map((need) => ({ message: `it needs the addon ${describeDependency(need)}` }));
  report(terminal, "warning", warnings);
  report(terminal, "note", needs ?? []);
  if (options.upgrade) report(terminal, "note", [{ message: "a dry run does not have the earlier parameters" }]);
  const objects = [application, ...definitions].map(({ object }) => object);
  await print(terminal, options, objects, () => objects.map(writeYaml).join("---\n").trimEnd());
}

async function install(terminal: Terminal, client: Client, addon: Offer, request: EnableOptions, options: Options) {
  const { name, version, location, files, registry } = addon;
  const body = { location, files, registry, ...request };
  const { receipts, warnings, notes } = await client.send<Enabled>("POST", skysailPath("addons"), body);
  report(terminal, "warning", warnings);
  const revision = receipts.find(({ kind }) => kind === "Application")?.revision;
  if (options.wait) await waitForSuccess(terminal, client, applicationOf(name), options.timeout, revision);
  terminal.err(`Addon ${name} ${version} is ${options.wait ? "" : "being "}enabled`);
  if (notes) terminal.err(notes);
  return receipts;
}
