import type { Identity } from "../auth/identity.ts";
import { readObject } from "../delivery/inspect/objects.ts";
import { type ApplicationPhase, applicationPhase } from "../delivery/inspect/view.ts";
import { updateConfiguration } from "../delivery/state/audit-configuration.ts";
import { HEADS } from "../delivery/state/head.ts";
import type { AdmissionServices, CoreServices } from "../delivery/state/services.ts";
import { check, commitAll } from "../delivery/submit/admit.ts";
import { deleteObject } from "../delivery/submit/delete.ts";
import type { Receipt, Verdict } from "../delivery/submit/verdict.ts";
import { DEFINITION_KINDS } from "../model/definition.ts";
import { ConflictError, NotFoundError } from "../model/errors.ts";
import type { JsonObject } from "../model/json.ts";
import { idOf } from "../model/kinds.ts";
import { SYSTEM_NAMESPACE } from "../model/object.ts";
import { didYouMean, InvalidInputError, type Problem } from "../model/problem.ts";
import type { Collection } from "../store/collection.ts";
import { type Change, REMOVE } from "../store/records.ts";
import { ADDON_LABEL, type Addon, applicationOf } from "./addon.ts";
import type { Sourced } from "./contents.ts";
import { isSameDefinition, type SystemDefinition, systemDefinitions, usersOf } from "./definitions.ts";
import { type Dependent, describeDependency, missingDependencies } from "./dependencies.ts";
import { renderAddon } from "./render.ts";

const MAX_NAMED_USERS = 20;

interface EnabledAddon extends Dependent {
  description?: string;
  registry?: string;
  /** They may be secrets, so they never leave the server. */
  parameters: JsonObject;
}

const ADDONS: Collection<EnabledAddon> = { name: "Addon", shards: 1 };

export interface AddonView extends Omit<EnabledAddon, "parameters"> {
  /** Its Application's, or `missing` if that has been deleted by hand. */
  phase: ApplicationPhase | "missing";
  definitions: { kind: string; name: string }[];
  /** The names of those that were set. */
  parameters: string[];
}

export interface EnableOptions {
  assignments: readonly string[];
  /** The addon must be enabled already, and keeps its parameters. */
  upgrade?: boolean;
  overrideDefinitions?: boolean;
  registry?: string;
}

export interface Enabled {
  receipts: Receipt[];
  warnings: Problem[];
  notes?: string;
}

/** Renders an addon, and stores its definitions and Application: all of them, or none. */
export async function enableAddon(
  services: AdmissionServices,
  by: Identity,
  addon: Addon,
  { assignments, upgrade, overrideDefinitions, registry }: EnableOptions,
): Promise<Enabled> {
  const { name, version, description, dependencies } = addon;
  const enabled = await enabledAddons(services);
  const earlier = upgrade ? requireAddon(enabled, name).parameters : undefined;
  await missingDependencies(addon, enabled, async (need, dependent) => {
    throw new ConflictError(`addon ${dependent} needs ${describeDependency(need)}; enable that first`);
  });
  const present = await readObject(services, by, applicationOf(name));
  if (present && present.metadata.labels?.[ADDON_LABEL] !== name)
    throw new ConflictError(`Application ${idOf(applicationOf(name))} exists, and is not this addon's`);

  const rendered = await renderAddon(services.cue, addon, { assignments, earlier });
  const stored = await systemDefinitions(services.store);
  const isRendered = (known: SystemDefinition) =>
    rendered.definitions.some(({ object }) => isSameDefinition(known, object));
  if (!overrideDefinitions) refuseTaken(stored.filter((known) => known.addon !== name && isRendered(known)));

  const parts = [rendered.application, ...rendered.definitions];
  const verdicts = await check(
    services,
    parts.map(({ object }) => ({ object })),
    { by, via: "addon" },
  );
  const found = (severity: keyof Pick<Verdict, "errors" | "warnings">) =>
    verdicts.flatMap((verdict, index) =>
      verdict[severity].map(({ path, message }) => ({ file: parts[index]?.file, path, message })),
    );
  if (found("errors").length > 0) throw new InvalidInputError(found("errors"));

  // The record goes first, so that whatever an interruption leaves behind can be disabled.
  const record = { name, version, description, dependencies, registry, parameters: rendered.parameters };
  await changeAddon(services, by, name, upgrade ? "upgrade" : "enable", () => record);
  const receipts = await commitAll(verdicts);

  const dropped = stored.filter((known) => known.addon === name && !isRendered(known));
  const kept = await usersOf(services.store, dropped);
  const unused = dropped.filter((known) => !kept.some(({ definition }) => definition === known));
  await removeDefinitions(services, by, unused);
  const keptWarnings = kept.map((use) => ({ message: `${describeUse(use)}, so it stays though the addon drops it` }));
  const hiding = await hiddenBuiltins(services, rendered.definitions);
  const warnings = [...rendered.warnings, ...found("warnings"), ...hiding, ...keptWarnings];
  return { receipts, notes: rendered.notes, warnings };
}

async function hiddenBuiltins({ builtins }: AdmissionServices, definitions: readonly Sourced[]): Promise<Problem[]> {
  const lists = DEFINITION_KINDS.map(async (kind) => {
    const names = await builtins.names(kind);
    return definitions.filter(({ object }) => object.kind === kind && names.includes(object.metadata.name));
  });
  return (await Promise.all(lists)).flat().map(({ file, object }) => ({
    file,
    message: `it takes the place of the built-in ${object.metadata.name}, in every namespace`,
  }));
}

function refuseTaken(taken: readonly SystemDefinition[]): void {
  const lines = taken.map(
    ({ kind, name, addon }) =>
      `${kind} ${name} ${addon ? `belongs to addon ${addon}` : "exists, and belongs to no addon"}; ` +
      "pass --override-definitions to replace it",
  );
  if (lines.length > 0) throw new ConflictError(lines.join("\n"));
}

/** Deletes an addon's Application and definitions. Throws ConflictError while anything needs them. */
export async function disableAddon(services: CoreServices, by: Identity, name: string): Promise<void> {
  const { store } = services;
  const enabled = await enabledAddons(services);
  requireAddon(enabled, name);
  const definitions = (await systemDefinitions(store)).filter(({ addon }) => addon === name);
  const reasons = [
    ...enabled
      .filter(({ dependencies }) => dependencies?.some((need) => need.name === name))
      .map((other) => `addon ${other.name} depends on it`),
    ...(await usersOf(store, definitions)).map(describeUse),
  ];
  if (reasons.length > 0) throw new ConflictError([`addon ${name} cannot be disabled:`, ...reasons].join("\n  "));
  if (await store.records.get(HEADS.Application, idOf(applicationOf(name))))
    await deleteObject(services, by, applicationOf(name));
  await removeDefinitions(services, by, definitions);
  await changeAddon(services, by, name, "disable", () => REMOVE);
}

function changeAddon(services: CoreServices, by: Identity, name: string, action: string, change: Change<EnabledAddon>) {
  const state = (addon: EnabledAddon) => ({ ...addon, name: undefined });
  return updateConfiguration(
    services,
    by,
    { kind: "Addon", name, action, collection: ADDONS, id: name, state },
    change,
  );
}

export async function listAddons(services: CoreServices): Promise<AddonView[]> {
  const { store } = services;
  const [enabled, stored] = await Promise.all([enabledAddons(services), systemDefinitions(store)]);
  const views = enabled.map(async (addon): Promise<AddonView> => {
    const head = await store.records.get(HEADS.Application, idOf(applicationOf(addon.name)));
    return {
      ...addon,
      phase: head ? applicationPhase(head, await store.blobs.unpack(head.uid, head.inventory)) : "missing",
      definitions: stored.filter((known) => known.addon === addon.name).map(({ kind, name }) => ({ kind, name })),
      parameters: Object.keys(addon.parameters).sort(),
    };
  });
  return Promise.all(views);
}

export function requireAddon<T extends Dependent>(enabled: readonly T[], name: string): T {
  const addon = enabled.find((candidate) => candidate.name === name);
  if (addon) return addon;
  const names = enabled.map((other) => other.name);
  throw new NotFoundError(`addon ${name} is not enabled${didYouMean(name, names)}`);
}

async function enabledAddons({ store }: CoreServices): Promise<EnabledAddon[]> {
  return (await store.records.list(ADDONS)).map(({ value }) => value);
}

async function removeDefinitions(services: CoreServices, by: Identity, definitions: readonly SystemDefinition[]) {
  for (const { kind, name } of definitions)
    await deleteObject(services, by, { kind, namespace: SYSTEM_NAMESPACE, name });
}

function describeUse({ definition, users }: { definition: SystemDefinition; users: string[] }): string {
  const more = users.length > MAX_NAMED_USERS ? ` and ${users.length - MAX_NAMED_USERS} more` : "";
  return `${definition.kind} ${definition.name} is used by ${users.slice(0, MAX_NAMED_USERS).join(", ")}${more}`;
}
