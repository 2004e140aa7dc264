import { jsonEqual, type Path, valueAt } from "../model/json.ts";
import { type CatalogKind, idOf } from "../model/kinds.ts";
import { groupOf, type KubeObject, SYSTEM_NAMESPACE } from "../model/object.ts";
import { didYouMean, InvalidInputError, type Problem } from "../model/problem.ts";
import type { Library } from "./translation.ts";
import { type Entry, parseComponent, type StoredComponent } from "./v1alpha2.ts";

/** Finds what one namespace's ApplicationConfigurations refer to. */
export class Lookup {
  readonly warnings: Problem[] = [];
  readonly #library: Library;
  readonly #namespace: string;
  readonly #lists = new Map<CatalogKind, Promise<KubeObject[][]>>();

  constructor(library: Library, namespace: string) {
    this.#library = library;
    this.#namespace = namespace;
  }

  async object(kind: CatalogKind, name: string): Promise<KubeObject | undefined> {
    const id = idOf({ namespace: this.#namespace, name });
    return (await Promise.all(this.#library.layers.map((layer) => layer.get(kind, id)))).find(Boolean);
  }

  /** The definition that names a kind's resource, as `<plural>.<group>` or in the singular. */
  async definition(kind: "TraitDefinition" | "ScopeDefinition", type: { apiVersion: string; kind: string }) {
    const lists = this.#lists.get(kind) ?? Promise.all(this.#library.layers.map((layer) => layer.all(kind)));
    this.#lists.set(kind, lists);
    const matching = (await lists)
      .flat()
      .filter((object) =>
        namesKind(String(valueAt(object, ["spec", "definitionRef", "name"]) ?? object.metadata.name), type),
      );
    const found = [this.#namespace, SYSTEM_NAMESPACE]
      .map((namespace) => matching.find(({ metadata }) => metadata.namespace === namespace))
      .find(Boolean);
    this.#library.witness?.used(`${kind}/${resourceNameOf(type)}`, found);
    return found;
  }

  /** Throws InvalidInputError. */
  async component({ componentName, revisionName = "" }: Entry, at: Path): Promise<StoredComponent> {
    if (!componentName) return this.#used(await this.#revision(revisionName, [...at, "revisionName"]));
    const latest = await this.object("Component", componentName);
    if (latest) return this.#used(latest);
    const names = await Promise.all(this.#library.layers.map((layer) => layer.names("Component", this.#namespace)));
    const where = this.#library.offline ? "among the files" : `in namespace ${this.#namespace}`;
    const message = `there is no Component "${componentName}" ${where}${didYouMean(componentName, names.flat())}`;
    throw new InvalidInputError([{ path: [...at, "componentName"], message }]);
  }

  #used(component: KubeObject): StoredComponent {
    this.#library.witness?.used(`Component/${component.metadata.name}`, component);
    return parseComponent(component);
  }

  async #revision(revisionName: string, path: Path): Promise<KubeObject> {
    const { layers, offline } = this.#library;
    const [, name = "", digits] = /^(.+)-v(\d+)$/.exec(revisionName) ?? [];
    if (!digits) throw new InvalidInputError([{ path, message: "expected <component>-v<number>, such as web-v2" }]);
    const id = idOf({ namespace: this.#namespace, name });
    const read = async (number: number) =>
      (await Promise.all(layers.map((layer) => layer.getRevision("Component", id, `v${number}`)))).find(Boolean);
    const wanted = Number(digits);
    const found = await read(wanted);
    if (found) return found;

    const latest = await this.object("Component", name);
    if (latest && offline) {
      const message = `only the server has ${revisionName}; the Component in the files stands in for it`;
      this.warnings.push({ path, message });
      return latest;
    }
    const known = (await Promise.all(layers.map((layer) => layer.revisions("Component", id)))).flat();
    const last = Math.max(0, ...known.map((revision) => Number(revision.slice(1)) || 0));
    // An edit that comes in the same submission is about to become the next revision.
    if (latest && wanted === last + 1 && !jsonEqual((await read(last))?.spec, latest.spec)) return latest;
    const hint =
      last > 0
        ? `the latest is ${name}-v${last}`
        : `no Component "${name}" is ${offline ? "among the files" : "stored"}`;
    throw new InvalidInputError([{ path, message: `there is no revision ${revisionName}; ${hint}` }]);
  }
}

export function resourceNameOf({ apiVersion, kind }: { apiVersion: string; kind: string }): string {
  const singular = kind.toLowerCase();
  const plural = /(s|x|ch|sh)$/.test(singular) ? `${singular}es` : `${singular.replace(/([^aeiou])y$/, "$1ie")}s`;
  return [plural, groupOf(apiVersion)].filter(Boolean).join(".");
}

export function namesKind(resource: string, type: { apiVersion: string; kind: string }): boolean {
  const singular = [type.kind.toLowerCase(), groupOf(type.apiVersion)].filter(Boolean).join(".");
  return resource === resourceNameOf(type) || resource === singular;
}
