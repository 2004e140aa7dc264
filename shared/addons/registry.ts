import { dirname } from "node:path/posix";
import * as z from "zod";
import type { HostServices } from "../gitops/credentials.ts";
import { checkOut } from "../gitops/repository.ts";
import { locationSchema } from "../gitops/source-schema.ts";
import { isWithin, type TreeFile } from "../gitops/tree.ts";
import { NotFoundError } from "../model/errors.ts";
import { didYouMean, type Problem, problemsOf } from "../model/problem.ts";
import { decodeText } from "../model/text.ts";
import { ADDON_FILE, type Addon, type Dependency, METADATA_FILE, parseAddon } from "./addon.ts";
import { describeDependency } from "./dependencies.ts";
import { compareVersions, satisfies } from "./versions.ts";

/** A folder of a Git branch, with a folder below it for each version of each addon. */
export const registrySchema = locationSchema.extend({ tokenEnv: z.string().optional() });
export type Registry = z.output<typeof registrySchema>;

export type Offer = Addon & { registry?: string };

export interface Offers {
  /** By name, and then newest first. */
  addons: Offer[];
  /** Why some folders are left out. */
  problems: Problem[];
}

export async function readRegistry(services: HostServices, registry: Registry, token?: string): Promise<Offers> {
  const { files } = await checkOut(services, { ...registry, provider: registry.provider ?? "github", token });
  const roots = files.filter(({ path }) => `/${path}`.endsWith(`/${METADATA_FILE}`)).map(({ path }) => folderOf(path));
  const offers: Offers = { addons: [], problems: [] };
  // An addon's own resources may have a file of that name too.
  for (const root of roots.filter((inner) => !roots.some((outer) => outer !== inner && isWithin(outer, inner)))) {
    try {
      offers.addons.push({ ...addonAt(registry, root, files), registry: registry.name });
    } catch (error) {
      offers.problems.push(...problemsOf(error));
    }
  }
  offers.addons.sort((a, b) => a.name.localeCompare(b.name) || compareVersions(b.version, a.version));
  return offers;
}

function folderOf(path: string): string {
  return path.includes("/") ? dirname(path) : "";
}

function addonAt({ name }: Registry, root: string, files: readonly TreeFile[]): Addon {
  const texts = files.flatMap(({ path, bytes }) => {
    const inner = root ? path.slice(root.length + 1) : path;
    return isWithin(root, path) && ADDON_FILE.test(inner) ? [[inner, decodeText(bytes, `${name}/${path}`)]] : [];
  });
  return parseAddon({ location: `${name}/${root}`, files: Object.fromEntries(texts) });
}

/** The newest version that suits, from the first registry that has one. Throws NotFoundError. */
export function pickOffer(addons: readonly Offer[], wanted: Dependency): Offer {
  const named = addons.filter(({ name }) => name === wanted.name);
  const offer = named.find(({ version }) => satisfies(version, wanted.version));
  if (offer) return offer;
  const names = addons.map(({ name }) => name);
  const hint = named.length > 0 ? `, only ${named.map(({ version }) => version).join(", ")}` : "";
  throw new NotFoundError(
    `no registry has the addon ${describeDependency(wanted)}${hint || didYouMean(wanted.name, names)}`,
  );
}
