import type { Definition, DefinitionKind, DefinitionSource } from "../model/definition.ts";
import { parsePolicy, parseWorkflow } from "../model/external.ts";
import { valueAt } from "../model/json.ts";
import { type CatalogKind, idOf } from "../model/kinds.ts";
import { type KubeObject, SYSTEM_NAMESPACE } from "../model/object.ts";
import { parseDefinition } from "./definition-object.ts";
import type { Catalog } from "./snapshot.ts";

/** KubeVela does not let these be redefined either. */
const RESERVED_STEPS = new Set(["suspend", "apply-component", "builtin-apply-component", "step-group"]);

/** Catalog objects from one place: files, or the table. Ids are `namespace/name`. */
export interface CatalogLayer {
  get(kind: CatalogKind, id: string): Promise<KubeObject | undefined>;
  /** The names of a definition's revisions, such as `v3` or `v1.2.0`. */
  revisions(kind: CatalogKind, id: string): Promise<string[]>;
  getRevision(kind: CatalogKind, id: string, revision: string): Promise<KubeObject | undefined>;
  names(kind: CatalogKind, namespace: string): Promise<string[]>;
  all(kind: CatalogKind): Promise<KubeObject[]>;
}

/** The revision name that a definition gives itself, if any. Otherwise it is numbered when it is stored. */
export function declaredRevision(object: KubeObject): string | undefined {
  const version = valueAt(object, ["spec", "version"]);
  if (typeof version === "string" && version !== "") {
    const parts = version.replace(/^v/, "").split(".");
    return `v${[...parts, "0", "0"].slice(0, Math.max(3, parts.length)).join(".")}`;
  }
  const name = object.metadata.annotations?.["definitionrevision.oam.dev/name"];
  return name ? `v${name}` : undefined;
}

/** Objects that are not stored yet. With `unnumbered`, one that declares no revision stands for that one. */
export function layerOf(objects: readonly KubeObject[], unnumbered?: string): CatalogLayer {
  const matching = (kind: CatalogKind, id: string) =>
    objects.filter(
      (object) =>
        object.kind === kind && idOf({ namespace: object.metadata.namespace ?? "", name: object.metadata.name }) === id,
    );
  const revisionOf = (object: KubeObject) => declaredRevision(object) ?? unnumbered;
  return {
    all: async (kind) => objects.filter((object) => object.kind === kind),
    get: async (kind, id) => matching(kind, id).at(-1),
    revisions: async (kind, id) => matching(kind, id).flatMap((object) => revisionOf(object) ?? []),
    getRevision: async (kind, id, revision) => matching(kind, id).find((object) => revisionOf(object) === revision),
    names: async (kind, namespace) =>
      objects
        .filter((object) => object.kind === kind && object.metadata.namespace === namespace)
        .map(({ metadata }) => metadata.name),
  };
}

export interface CatalogOptions {
  namespace: string;
  /** Earlier ones win. */
  layers: readonly CatalogLayer[];
  builtins: DefinitionSource;
  /** `type@v1` takes the highest `v1.*` when there is no `v1`. */
  floating: boolean;
}

/** Looks in the Application's namespace, then in vela-system, then among the built-ins. */
export function openCatalog({ namespace, layers, builtins, floating }: CatalogOptions): Catalog {
  const namespaces = [...new Set([namespace, SYSTEM_NAMESPACE])];
  const kindsFor = (kind: DefinitionKind): CatalogKind[] =>
    kind === "ComponentDefinition" ? [kind, "WorkloadDefinition"] : [kind];

  async function first(
    take: (layer: CatalogLayer) => Promise<KubeObject | undefined>,
  ): Promise<KubeObject | undefined> {
    return (await Promise.all(layers.map(take))).find((object) => object !== undefined);
  }

  async function lookUp(kind: CatalogKind, id: string, wanted: string | undefined): Promise<KubeObject | undefined> {
    if (wanted === undefined) return first((layer) => layer.get(kind, id));
    const known = (await Promise.all(layers.map((layer) => layer.revisions(kind, id)))).flat();
    const later = known.filter((name) => floating && name.startsWith(`${wanted}.`));
    const revision = known.includes(wanted)
      ? wanted
      : later.sort(new Intl.Collator("en", { numeric: true }).compare).at(-1);
    return revision === undefined ? undefined : first((layer) => layer.getRevision(kind, id, revision));
  }

  async function find(kind: DefinitionKind, type: string): Promise<Definition | undefined> {
    const [name = "", revision] = type.split("@");
    if (kind === "WorkflowStepDefinition" && RESERVED_STEPS.has(name)) return builtins.find(kind, name);
    const places = kindsFor(kind).flatMap((stored) =>
      namespaces.map((where) => ({ stored, id: idOf({ namespace: where, name }) })),
    );
    const object = (await Promise.all(places.map(({ stored, id }) => lookUp(stored, id, revision)))).find(
      (found) => found,
    );
    if (object) return parseDefinition(object);
    return revision === undefined || revision === "v1" ? builtins.find(kind, name) : undefined;
  }

  const local = async <T>(kind: CatalogKind, name: string, parse: (object: KubeObject) => T) => {
    const object = await first((layer) => layer.get(kind, idOf({ namespace, name })));
    return object && parse(object);
  };
  return {
    find,
    policy: (name) => local("Policy", name, parsePolicy),
    workflow: (name) => local("Workflow", name, parseWorkflow),
    async names(kind) {
      const stored = layers.flatMap((layer) => namespaces.map((where) => layer.names(kind, where)));
      return (await Promise.all([...stored, builtins.names(kind)])).flat();
    },
  };
}
