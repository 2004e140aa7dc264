import type { Definition, DefinitionKind, DefinitionSource } from "../model/definition.ts";
import { parsePolicy, parseWorkflow } from "../model/external.ts";
import { type CatalogKind, idOf } from "../model/kinds.ts";
import { type KubeObject, SYSTEM_NAMESPACE } from "../model/object.ts";
import type { CatalogLayer } from "./catalog-layer.ts";
import { parseDefinition } from "./definition-object.ts";
import { reservationOf } from "./reserved-types.ts";
import type { Catalog } from "./snapshot.ts";

/** KubeVela does not let these be redefined either. */
const RESERVED_STEPS = new Set(["suspend", "apply-component", "builtin-apply-component", "step-group"]);

/** Told what a catalog's answers came from. */
export interface CatalogWitness {
  /** `key` is the kind and name that were asked for. A built-in has no object. */
  used(key: string, object: KubeObject | undefined): void;
  /** A namespace's definition was passed over. */
  ignored(object: KubeObject, reason: string): void;
}

export interface CatalogOptions {
  witness?: CatalogWitness;
  namespace: string;
  /** Earlier ones win. */
  layers: readonly CatalogLayer[];
  builtins: DefinitionSource;
  /** `type@v1` takes the highest `v1.*` when there is no `v1`. */
  floating: boolean;
}

/** Looks in the Application's namespace, then in vela-system, then among the built-ins. */
export function openCatalog({ namespace, layers, builtins, floating, witness }: CatalogOptions): Catalog {
  const namespaces = [...new Set([namespace, SYSTEM_NAMESPACE])];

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
    const objects = (await Promise.all(places.map(({ stored, id }) => lookUp(stored, id, revision)))).filter(
      (found) => !!found,
    );
    const object = await unshadowed(kind, name, objects);
    witness?.used(`${kind}/${name}`, object);
    if (object) return parseDefinition(object);
    return revision === undefined || revision === "v1" ? builtins.find(kind, name) : undefined;
  }

  /** The first of these, unless it is the namespace's own and would hide a shared type that a rule relies on. */
  async function unshadowed(kind: DefinitionKind, name: string, objects: readonly KubeObject[]) {
    const [nearest] = objects;
    const shared = objects.find(({ metadata }) => metadata.namespace === SYSTEM_NAMESPACE);
    if (!nearest || nearest === shared || !(await isSharedType({ layers, builtins }, kind, name))) return nearest;
    const reason = await reservationOf(layers, { kind, namespace, name });
    if (reason) witness?.ignored(nearest, reason);
    return reason ? shared : nearest;
  }

  const local = async <T>(kind: CatalogKind, name: string, parse: (object: KubeObject) => T) => {
    const object = await first((layer) => layer.get(kind, idOf({ namespace, name })));
    witness?.used(`${kind}/${name}`, object);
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

function kindsFor(kind: DefinitionKind): CatalogKind[] {
  return kind === "ComponentDefinition" ? [kind, "WorkloadDefinition"] : [kind];
}

/** Whether every namespace has a type of this name, built in or from vela-system. */
export async function isSharedType(
  { layers, builtins }: Pick<CatalogOptions, "layers" | "builtins">,
  kind: DefinitionKind,
  name: string,
): Promise<boolean> {
  const id = idOf({ namespace: SYSTEM_NAMESPACE, name });
  const stored = kindsFor(kind).flatMap((one) => layers.map((layer) => layer.get(one, id)));
  return (await Promise.all(stored)).some(Boolean) || (await builtins.names(kind)).includes(name);
}
