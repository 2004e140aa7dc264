import type { Engines } from "../../charts/engines.ts";
import { filesBeside } from "../../charts/select.ts";
import { openUnpacker } from "../../charts/unpacker.ts";
import type { Cue } from "../../cue/cue.ts";
import type { Downloads } from "../../downloads/download.ts";
import { parseHealthRule, vetHealthRule } from "../../health/health-rule.ts";
import { translate } from "../../legacy/translate.ts";
import { vetComponent } from "../../legacy/vet.ts";
import type { Application } from "../../model/application.ts";
import { type KubeObject, nameProblems, SYSTEM_NAMESPACE } from "../../model/object.ts";
import { didYouMean, InvalidInputError, type Problem, problemsOf } from "../../model/problem.ts";
import type { Snapshot } from "../../model/revision.ts";
import type { Redactor } from "../../model/secrets.ts";
import { builtinDefinitions } from "../../render/builtins.ts";
import { openCatalog } from "../../render/catalog.ts";
import { layerOf } from "../../render/catalog-layer.ts";
import { clusterVersionOf } from "../../render/context.ts";
import { type Document, locate } from "../../render/documents.ts";
import { type Catalog, freeze } from "../../render/snapshot.ts";
import { parseGuardrail, vetGuardrail } from "../../rules/guardrail.ts";
import { guardrailsOn } from "../access/rulebook.ts";
import { ANNOTATION } from "../state/annotations.ts";
import { numbered } from "../state/revisions.ts";
import { secretsWithChildren } from "./find-secrets.ts";
import { type FrozenFiles, freezeFiles } from "./freeze-files.ts";
import { type Parsed, parseOamObject } from "./parse.ts";
import { type Preview, preview } from "./preview.ts";

export interface DryRunOptions {
  /** Definitions, policies and workflows that serve every Application, whatever namespace they name. */
  library?: readonly Document[];
  namespace?: string;
  strict?: boolean;
  /** Is told the secrets of what is rendered, for a caller that shows it to others. */
  redactor?: Redactor;
  /** Without it, the objects of charts and overlays are left out. */
  packages?: OfflinePackages;
}

/** What it takes to render charts and overlays with no server. */
export interface OfflinePackages extends Pick<Downloads, "fetch"> {
  engines: Engines;
  kubeVersion?: string;
  now: number;
}

/** Freezes the files beside a document, and those that it downloads. */
export async function freezeOffline(
  cue: Cue,
  snapshot: Snapshot,
  { origin }: Document,
  packages?: OfflinePackages,
): Promise<Pick<FrozenFiles, "snapshot" | "open">> {
  if (!packages) return { snapshot };
  const { fetch, now } = packages;
  const downloads = () => ({ fetch, close: async () => undefined });
  return freezeFiles(cue, snapshot, () => ({ local: origin && filesBeside(origin), downloads, now }));
}

/** What the Applications among some documents would deliver, with no server. Throws InvalidInputError. */
export async function dryRun(
  cue: Cue,
  documents: readonly Document[],
  options: DryRunOptions = {},
): Promise<Omit<Preview, "secrets">> {
  const result: Omit<Preview, "secrets"> = {
    objects: [],
    warnings: documents.flatMap(({ warnings }) => warnings),
    deferred: [],
  };
  const errors: Problem[] = [];
  const parseAll = async (list: readonly Document[]) => {
    const parsed: { document: Document; parsed: Parsed }[] = [];
    for (const document of list) {
      try {
        const object = parseOamObject(document.value, options.namespace);
        if (object.kind === "Guardrail") await vetGuardrail(cue, parseGuardrail(object.object));
        if (object.kind === "HealthRule") await vetHealthRule(cue, parseHealthRule(object.object));
        if (object.kind === "Component") await vetComponent(cue, object.object);
        parsed.push({ document, parsed: object });
      } catch (error) {
        errors.push(...(await locate(document, problemsOf(error))));
      }
    }
    return parsed;
  };
  const [given, library] = [await parseAll(documents), await parseAll(options.library ?? [])];
  if (errors.length > 0) throw new InvalidInputError(errors);
  if (!given.some(({ parsed }) => parsed.application))
    throw new InvalidInputError("the files hold no Application or WorkflowRun");

  for (const { document, parsed } of given) {
    if (!parsed.application) continue;
    const { namespace, runContext } = parsed;
    const moved = library.map(
      ({ parsed: { object } }): KubeObject => ({ ...object, metadata: { ...object.metadata, namespace } }),
    );
    // A reserved name is looked for in vela-system only.
    const shared = moved
      .filter(({ kind }) => kind.endsWith("Definition"))
      .map((object) => ({ ...object, metadata: { ...object.metadata, namespace: SYSTEM_NAMESPACE } }));
    const layers = [
      layerOf(
        given.map((other) => other.parsed.object),
        "v1",
      ),
      layerOf([...moved, ...shared], "v1"),
    ];
    const floating = parsed.application.metadata.annotations?.[ANNOTATION.autoUpdate] === "true";
    try {
      const absent: Problem[] = [];
      const builtins = builtinDefinitions(cue);
      const modern = await translate(parsed, { cue, layers, builtins, offline: true });
      const { application } = modern.parsed;
      const catalog = openCatalog({ namespace, layers, builtins, floating });
      const frozen = await freeze(application, withStandIns(catalog, application, absent), runContext).catch(
        modern.rethrow,
      );
      const { packages, redactor } = options;
      const { snapshot, open } = await freezeOffline(cue, frozen, document, packages);
      const { objects, warnings, deferred, secrets } = await preview(cue, numbered(snapshot, 1), {
        unpacker: packages && open && openUnpacker({ ...packages, open, redactor }),
        clusterVersion: packages?.kubeVersion ? clusterVersionOf(packages.kubeVersion) : undefined,
        lenient: true,
        guardrails: await guardrailsOn(layers, namespace),
      }).catch(modern.rethrow);
      redactor?.add(await secretsWithChildren({ cue, builtins, layers }, snapshot, { objects, secrets }));
      result.objects.push(...objects);
      result.warnings.push(
        ...(await locate(document, [
          ...nameProblems(parsed),
          ...absent,
          ...modern.warnings,
          ...modern.relocate(warnings),
        ])),
      );
      result.deferred.push(...(await locate(document, modern.relocate(deferred))));
    } catch (error) {
      errors.push(...(await locate(document, problemsOf(error))));
    }
  }
  if (options.strict) errors.push(...result.warnings);
  if (errors.length > 0) throw new InvalidInputError(errors);
  return result;
}

/** A Policy or Workflow that is not among the files may well be on the server, so the preview goes on without it. */
function withStandIns(catalog: Catalog, { spec }: Application, warnings: Problem[]): Catalog {
  const standIn = <T>(what: string, hint: string, value: T): T => {
    warnings.push({ path: ["spec", "workflow"], message: `${what} is not among the files, and is left out${hint}` });
    return value;
  };
  const inline = spec.policies?.map(({ name }) => name) ?? [];
  return {
    ...catalog,
    policy: async (name) =>
      (await catalog.policy(name)) ??
      standIn(`the policy "${name}"`, didYouMean(name, inline), { name, type: "override" }),
    workflow: async (name) =>
      (await catalog.workflow(name)) ??
      standIn(`the Workflow "${name}"`, "", { mode: { steps: "DAG" as const }, steps: [] }),
  };
}
