import { type Cue, CueError } from "../../cue/cue.ts";
import { givingUpOnOverruns } from "../../cue/overrun.ts";
import { translate } from "../../legacy/translate.ts";
import { APPLICATION_API_VERSION, type Application, type Component } from "../../model/application.ts";
import { declaredSecrets } from "../../model/declared-secrets.ts";
import type { DefinitionSource } from "../../model/definition.ts";
import { parsePolicy, parseWorkflow } from "../../model/external.ts";
import { foldedSecrets, propertiesIn } from "../../model/folded-secrets.ts";
import { contentHash, type JsonObject } from "../../model/json.ts";
import { livesInTable } from "../../model/kinds.ts";
import type { KubeObject } from "../../model/object.ts";
import { isEnginePolicy, policiesOf } from "../../model/policies.ts";
import { InvalidInputError } from "../../model/problem.ts";
import type { Snapshot } from "../../model/revision.ts";
import { Redactor, type SecretEntry } from "../../model/secrets.ts";
import { secretsOfCall } from "../../providers/confidential.ts";
import { openCatalog } from "../../render/catalog.ts";
import { type CatalogLayer, layerOf } from "../../render/catalog-layer.ts";
import { evaluateTemplate } from "../../render/evaluation.ts";
import type { RenderWorld } from "../../render/rendered.ts";
import { type Catalog, freeze } from "../../render/snapshot.ts";
import { findAction, loadAction } from "../../trigger-spec/action-definition.ts";
import { parseTriggerService } from "../../trigger-spec/spec.ts";
import { numbered } from "../state/revisions.ts";
import { type Parsed, parseOamObject } from "./parse.ts";
import { addFoldedSecrets, type Preview, rehearse } from "./preview.ts";

/** A definition can render Applications of its own type without end. Past these, only declared secrets are found. */
const MOST = { depth: 16, children: 200 };

/** Where the types come from that children and stored objects name. */
export interface Library {
  cue: Cue;
  builtins: DefinitionSource;
  layers: readonly CatalogLayer[];
}

interface Search extends Library {
  depth: number;
  seen: Set<string>;
}

type Previewed = Pick<Preview, "objects" | "secrets">;

/** A preview's secrets, with those of the Applications, Workflows, Policies and triggers that it renders, at any depth. */
export function secretsWithChildren(library: Library, snapshot: Snapshot, previewed: Previewed) {
  return withChildren(searchIn(library), snapshot, previewed);
}

/** The secrets of an object that is only stored, found by previewing a use of it. */
export function secretsOfUse(library: Library, parsed: Parsed): Promise<SecretEntry[]> {
  return secretsOf(searchIn(library), parsed).catch(nothingFound);
}

function searchIn(library: Library): Search {
  return { ...library, cue: givingUpOnOverruns(library.cue), depth: 0, seen: new Set() };
}

/** What is invalid is refused where it is submitted or used, and here only has less to find. */
function nothingFound(error: unknown): SecretEntry[] {
  if (error instanceof InvalidInputError || error instanceof CueError) return [];
  throw error;
}

async function withChildren(search: Search, snapshot: Snapshot, { objects, secrets }: Previewed) {
  const children = objects.map(({ object }) => object).filter(livesInTable);
  if (children.length === 0) return secrets;
  const redactor = new Redactor(secrets);
  const inner = { ...search, layers: [layerOf(children, "v1"), ...search.layers], depth: search.depth + 1 };
  for (const child of children) {
    const hash = contentHash(child);
    if (search.depth >= MOST.depth || search.seen.size >= MOST.children || search.seen.has(hash)) continue;
    search.seen.add(hash);
    const find = async () => secretsOf(inner, parseOamObject(child, snapshot.application.metadata.namespace));
    redactor.add(await find().catch(nothingFound));
  }
  addFoldedSecrets(snapshot, objects, redactor);
  return redactor.entries;
}

async function secretsOf(search: Search, parsed: Parsed): Promise<SecretEntry[]> {
  const { namespace, object } = parsed;
  if (parsed.kind === "TriggerService") return secretsOfActions(search, object, namespace);
  const application = parsed.application
    ? (await translate(parsed, { ...search, offline: true })).parsed.application
    : applicationUsing(parsed);
  if (!application) return [];
  const catalog = forgiving(openCatalog({ ...search, namespace, floating: true }));
  const snapshot = await freeze(application, catalog, parsed.application && parsed.runContext);
  return withChildren(search, snapshot, await rehearse(search.cue, numbered(snapshot, 1)));
}

/** A stand-in that runs a Workflow's steps, or renders what a Policy gives. */
function applicationUsing({ kind, object, name, namespace }: Parsed): Application | undefined {
  const using = (spec: Partial<Application["spec"]>): Application => ({
    apiVersion: APPLICATION_API_VERSION,
    kind: "Application",
    metadata: { name, namespace },
    spec: { components: [], ...spec },
  });
  if (kind === "Workflow") return using({ workflow: parseWorkflow(object) });
  if (kind !== "Policy") return undefined;
  const policy = parsePolicy(object);
  if (!isEnginePolicy(policy.type)) return using({ policies: [policy] });
  const patches = [
    ...policiesOf([policy], "override").flatMap(({ components = [] }) => components),
    ...policiesOf([policy], "env-binding").flatMap(({ envs }) => envs.flatMap(({ patch }) => patch?.components ?? [])),
  ];
  const components = patches.map(
    ({ type, properties, traits = [] }, index): Component => ({
      name: `patch-${index}`,
      ...(type ? { type, properties } : { type: "webservice", properties: { image: "stand-in" } }),
      traits: traits.filter(({ disable }) => !disable),
      // With an input to come, the properties that a patch leaves out are not errors.
      inputs: [{ from: "rest", parameterKey: "rest" }],
    }),
  );
  return components.some(({ traits }, index) => patches[index]?.type || traits?.length)
    ? using({ components })
    : undefined;
}

/** One missing definition, Policy or Workflow must not keep the rest from being searched. */
function forgiving(catalog: Catalog): Catalog {
  return {
    ...catalog,
    find: async (kind, type) => (await catalog.find(kind, type)) ?? { kind, name: type, template: "parameter: {...}" },
    policy: async (name) => (await catalog.policy(name)) ?? { name, type: "override" },
    workflow: async (name) => (await catalog.workflow(name)) ?? { steps: [] },
  };
}

/** Evaluates each action with no event, and looks at the calls that it would make. */
async function secretsOfActions({ cue, layers }: Search, object: KubeObject, namespace: string) {
  const redactor = new Redactor(declaredSecrets(object));
  const world: RenderWorld = {
    async call(call): Promise<JsonObject> {
      redactor.add(secretsOfCall(call));
      return {};
    },
    clusterVersion: () => Promise.reject(new Error("an action has no cluster version")),
    read: async () => undefined,
  };
  for (const { action } of parseTriggerService(object).triggers) {
    const definition = await findAction(layers, namespace, action.type);
    if (!definition || definition.builtin) continue;
    const given = { at: [], properties: action.properties ?? {}, context: {}, pending: [["context"]] };
    await evaluateTemplate({ cue, world }, { ...(await loadAction(cue, definition)), ...given }, []).catch(
      nothingFound,
    );
  }
  redactor.add(foldedSecrets(propertiesIn(object), redactor.entries, []));
  return redactor.entries;
}
