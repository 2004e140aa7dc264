import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import * as z from "zod";
import { type Offer, type Registry, readRegistry, registrySchema } from "../../../shared/addons/registry.ts";
import { didYouMean, errorMessage } from "../../../shared/model/problem.ts";
import { parseWith } from "../../../shared/model/schema.ts";
import { OWN_MACHINE } from "../../../shared/network/addresses.ts";
import { Outbound } from "../../../shared/network/outbound.ts";
import { configFile, writePrivateJson } from "../../config.ts";
import { type OutputOptions, print, report, table } from "../../output.ts";
import type { Terminal } from "../../terminal.ts";

/** The user's own machine may reach their own network. */

function registryFile({ env }: Terminal): string {
  return join(dirname(configFile(env)), "addon-registries.json");
}

export async function savedRegistries(terminal: Terminal): Promise<Registry[]> {
  const file = registryFile(terminal);
  try {
    return existsSync(file) ? parseWith(z.array(registrySchema), JSON.parse(await readFile(file, "utf8"))) : [];
  } catch (error) {
    throw new Error(`cannot read ${file}: ${errorMessage(error)}`);
  }
}

export function requireRegistry(registries: readonly Registry[], name: string): Registry {
  const found = registries.find((registry) => registry.name === name);
  if (found) return found;
  const names = registries.map((registry) => registry.name);
  throw new Error(`there is no registry "${name}"${didYouMean(name, names)}`);
}

/** Fetches a registry, and warns of the folders in it that cannot be read. */
export async function offersOf(terminal: Terminal, registry: Registry): Promise<Offer[]> {
  const { name, tokenEnv } = registry;
  const token = tokenEnv && terminal.env[tokenEnv]?.trim();
  if (tokenEnv && !token) throw new Error(`registry ${name} takes its token from ${tokenEnv}, which is not set`);
  const services = { outbound: new Outbound(OWN_MACHINE), now: Date.now };
  const { addons, problems } = await readRegistry(services, registry, token);
  report(terminal, "warning", problems);
  return addons;
}

export async function add(terminal: Terminal, given: object): Promise<void> {
  const registry = parseWith(registrySchema, given);
  const saved = await savedRegistries(terminal);
  if (saved.some(({ name }) => name === registry.name))
    throw new Error(`registry ${registry.name} already exists; delete it first`);
  const names = new Set((await offersOf(terminal, registry)).map(({ name }) => name));
  await writePrivateJson(registryFile(terminal), [...saved, registry]);
  terminal.err(`Registry ${registry.name} is added, with ${names.size} addon${names.size === 1 ? "" : "s"}`);
}

export async function list(terminal: Terminal, options: OutputOptions): Promise<void> {
  const saved = await savedRegistries(terminal);
  await print(terminal, options, saved, () =>
    table(saved, {
      NAME: (row) => row.name,
      REPOSITORY: (row) => row.repo,
      BRANCH: (row) => row.branch,
      PATH: (row) => row.path,
    }),
  );
}

export async function remove(terminal: Terminal, name: string): Promise<void> {
  const saved = await savedRegistries(terminal);
  const doomed = requireRegistry(saved, name);
  const rest = saved.filter((registry) => registry !== doomed);
  await writePrivateJson(registryFile(terminal), rest);
  terminal.err(`Registry ${name} is deleted`);
}
