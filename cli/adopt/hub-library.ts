import { type Cluster, ClusterError } from "../../shared/cluster/cluster.ts";
import type { Application } from "../../shared/model/application.ts";
import type { DefinitionKind, DefinitionSource } from "../../shared/model/definition.ts";
import { parsePolicy, parseWorkflow } from "../../shared/model/external.ts";
import { contentHash, isJsonObject, type Json, jsonEqual, toJsonObject, valueAt } from "../../shared/model/json.ts";
import { apiVersionOf, type CatalogKind, idOf } from "../../shared/model/kinds.ts";
import { describeRef, type KubeObject, refOf, SYSTEM_NAMESPACE } from "../../shared/model/object.ts";
import type { Snapshot } from "../../shared/model/revision.ts";
import { declaredRevision } from "../../shared/render/catalog-layer.ts";
import { parseDefinition } from "../../shared/render/definition-object.ts";
import { freeze, POLICY_STEP } from "../../shared/render/snapshot.ts";
import { readRelease, releaseRecords } from "./helm.ts";
import { HUB_VERSION, type HubApplication, MIGRATING } from "./hub.ts";

const REVISION_NAME = "definitionrevision.oam.dev/name";
const ENGINE_STEPS = new Set(["suspend", "apply-component", "builtin-apply-component", "step-group", POLICY_STEP]);
const CHART_NAMES = /^vela-(core|minimal)\b/;
/** What tools and KubeVela's controller note on an object. The identity annotations mean nothing to Skysail. */
const BOOKKEEPING = new RegExp(
  `^(kubectl\\.kubernetes\\.io/last-applied-configuration|app\\.oam\\.dev/(last-applied-.*|username|group)|${MIGRATING})$`,
);

/** What an Application draws on that Skysail must be given. */
export interface Library {
  snapshot: Snapshot;
  /** As its revision has them. Of two with one name, the later is the one that an unpinned type means. */
  frozen: KubeObject[];
  /** The same objects as the hub has them today, which is what the next edit is to use. */
  current: KubeObject[];
  /** The definitions among them that Skysail has built in. */
  shadowed: string[];
}

/** An object of the hub as a user would submit it. */
export function portable(object: KubeObject): KubeObject {
  const { apiVersion, kind, metadata, status: _status, ...body } = object;
  const { name, namespace, labels } = metadata;
  const kept = Object.entries(metadata.annotations ?? {}).filter(([key]) => !BOOKKEEPING.test(key));
  const annotations = kept.length > 0 ? Object.fromEntries(kept) : undefined;
  return toJsonObject({ apiVersion, kind, metadata: { name, namespace, labels, annotations }, ...body }) as KubeObject;
}

/** Whether two definitions, policies or workflows are one and the same, descriptions and labels aside. */
export function sameContent(left: KubeObject, right: KubeObject): boolean {
  const essence = (object: KubeObject) => {
    if (!object.kind.endsWith("Definition")) return { ...portable(object), metadata: object.metadata.name };
    // KubeVela's webhook fills in the workload's type.
    const { description: _description, labels: _labels, resource: _resource, ...rest } = parseDefinition(object);
    return { ...rest, template: rest.template.trim() };
  };
  return jsonEqual(essence(left), essence(right));
}

/** Reads from a hub the definitions, policies and workflows that its Applications use. */
export class HubLibrary {
  readonly #hub: Cluster;
  readonly #builtins: DefinitionSource;
  readonly #takeStock: boolean;
  readonly #lists = new Map<string, Promise<KubeObject[]>>();

  /** With `takeStock`, the hub's own components and traits are taken even where they are as KubeVela ships them. */
  constructor(hub: Cluster, builtins: DefinitionSource, takeStock = false) {
    this.#hub = hub;
    this.#builtins = builtins;
    this.#takeStock = takeStock;
  }

  /** Throws InvalidInputError if something is neither on the hub nor built in. */
  async of(source: HubApplication, application: Application): Promise<Library> {
    const { namespace, revision } = source;
    const [pinned, frozen, current]: [KubeObject[], KubeObject[], KubeObject[]] = [[], [], []];
    const shadowed = new Set<string>();
    const external = async (kind: CatalogKind, name: string, kept: Json | undefined) => {
      const live = await this.#hub.get({ apiVersion: apiVersionOf(kind), kind, namespace, name });
      const used = embedded(kept, kind, name, namespace) ?? live;
      if (used) frozen.push(portable(used));
      if (live) current.push(portable(live));
      return used;
    };
    const snapshot = await freeze(application, {
      names: (kind) => this.#builtins.names(kind),
      policy: async (name) => {
        const object = await external("Policy", name, valueAt(revision, ["policies", name]));
        return object && parsePolicy(portable(object));
      },
      workflow: async (name) => {
        const object = await external("Workflow", name, valueAt(revision, ["workflow"]));
        return object && parseWorkflow(portable(object));
      },
      find: async (kind, type) => {
        const { used, live } = await this.#definition(source, kind, type);
        if (!used) return this.#builtins.find(kind, type.replace(/@v1$/, ""));
        (type.includes("@") ? pinned : frozen).push(used);
        if (live) current.push(live);
        if (await this.#builtins.find(kind, used.metadata.name)) shadowed.add(describeRef(refOf(used)));
        return parseDefinition(used);
      },
    });
    return { snapshot, frozen: [...pinned, ...frozen], current, shadowed: [...shadowed] };
  }

  /** Nothing, where Skysail's built-in will do. */
  async #definition({ namespace, revision }: HubApplication, kind: DefinitionKind, type: string) {
    const [name = "", pin] = type.split("@");
    if (kind === "WorkflowStepDefinition" && ENGINE_STEPS.has(name)) return {};
    const field = kind.replace(/^./, (letter) => letter.toLowerCase());
    const kept = valueAt(revision, [`${field}s`, name]);
    const keptIn = valueAt(kept, ["metadata", "namespace"]);
    const homes = [...new Set([...(typeof keptIn === "string" ? [keptIn] : []), namespace, SYSTEM_NAMESPACE])];
    const lives = await Promise.all(
      homes.map((home) => this.#hub.get({ apiVersion: HUB_VERSION, kind, namespace: home, name })),
    );
    const live = lives.find((found) => found);
    const home = live?.metadata.namespace ?? (typeof keptIn === "string" ? keptIn : SYSTEM_NAMESPACE);
    const history = (await this.#revisionsIn(home)).flatMap((stored) => {
      const { name: storedName } = stored.metadata;
      const content = valueAt(stored, ["spec", field]);
      const isOfThis = storedName.startsWith(`${name}-v`) && (valueAt(content, ["metadata", "name"]) ?? name) === name;
      const object = isOfThis && embedded(content, kind, name, home);
      return object ? [{ label: storedName.slice(name.length + 1), object }] : [];
    });
    const used = history.find(({ label }) => label === pin)?.object ?? embedded(kept, kind, name, home) ?? live;
    if (!used) return {};

    const replaceable = (pin ?? "v1") === "v1" && (!this.#takeStock || kind === "WorkflowStepDefinition");
    if (replaceable && live && (await this.#builtins.find(kind, name)) && (await this.#isStock(used, live))) return {};
    // Each keeps its revision's name, so that `type@v2` means here what it meant there.
    const named = (object: KubeObject, label?: string): KubeObject => {
      const known = label ?? history.findLast((entry) => sameContent(entry.object, object))?.label;
      const { metadata, ...rest } = portable(object);
      const revisionName = known?.slice(1) ?? `hub-${contentHash(object.spec).slice(0, 8)}`;
      const annotations = declaredRevision(object)
        ? metadata.annotations
        : { ...metadata.annotations, [REVISION_NAME]: revisionName };
      return toJsonObject({
        ...rest,
        metadata: { ...metadata, annotations, namespace: home === namespace ? home : SYSTEM_NAMESPACE },
      }) as KubeObject;
    };
    return { used: named(used, pin), live: live && named(live) };
  }

  /** Whether a definition is as KubeVela's chart installed it, which Helm's records of that chart can tell. */
  async #isStock(definition: KubeObject, { metadata: { annotations } }: KubeObject): Promise<boolean> {
    const [name, namespace] = ["name", "namespace"].map((field) => annotations?.[`meta.helm.sh/release-${field}`]);
    if (!name || !namespace) return false;
    const shipped = await this.#once(`release ${idOf({ namespace, name })}`, async () => {
      const releases = (await releaseRecords(this.#hub, { namespace, name, driver: "secret" })).map(readRelease);
      return releases.filter(({ chart }) => CHART_NAMES.test(chart)).flatMap(({ manifests }) => manifests);
    });
    return shipped.some(
      (object) =>
        object.kind === definition.kind &&
        object.metadata.name === definition.metadata.name &&
        sameContent(object, definition),
    );
  }

  #revisionsIn(namespace: string): Promise<KubeObject[]> {
    return this.#once(`revisions ${namespace}`, () =>
      this.#hub.list({ apiVersion: HUB_VERSION, kind: "DefinitionRevision", namespace }),
    );
  }

  /** A list that the user may not read is taken as empty, which only makes more definitions come along. */
  #once(key: string, load: () => Promise<KubeObject[]>): Promise<KubeObject[]> {
    const list =
      this.#lists.get(key) ??
      load().catch((error) =>
        error instanceof ClusterError && error.failure === "denied" ? [] : Promise.reject(error),
      );
    this.#lists.set(key, list);
    return list;
  }
}

/** An object inside a revision may have lost its type and metadata. */
function embedded(value: Json | undefined, kind: CatalogKind, name: string, namespace: string): KubeObject | undefined {
  if (!isJsonObject(value)) return undefined;
  const metadata = { ...(isJsonObject(value.metadata) ? value.metadata : {}), name, namespace };
  return { ...value, apiVersion: apiVersionOf(kind), kind, metadata };
}
