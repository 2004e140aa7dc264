import type { FileTree } from "../charts/file-tree.ts";
import type { Cue } from "../cue/cue.ts";
import { type DryRunOptions, dryRun, freezeOffline } from "../delivery/plan/dry-run.ts";
import { type Parsed, parseOamObject } from "../delivery/plan/parse.ts";
import { ANNOTATION } from "../delivery/state/annotations.ts";
import { translate } from "../legacy/translate.ts";
import { type Problem, problemsOf } from "../model/problem.ts";
import type { Snapshot } from "../model/revision.ts";
import { builtinDefinitions } from "../render/builtins.ts";
import { openCatalog } from "../render/catalog.ts";
import { layerOf } from "../render/catalog-layer.ts";
import { type Document, locate } from "../render/documents.ts";
import { freeze } from "../render/snapshot.ts";
import { readContents } from "./contents.ts";
import { describeSubject } from "./source.ts";
import type { TreeFile } from "./tree.ts";

/** The files of the base, or of the working tree. */
export interface SideFiles {
  files: readonly TreeFile[];
  /** Definitions, policies and workflows that serve every Application, whatever namespace they name. */
  library: readonly TreeFile[];
  /** More of those, from outside the repository. */
  external: readonly Document[];
  /** The whole repository, for charts and overlays. */
  tree?: FileTree;
}

export interface Described {
  document: Document;
  parsed: Parsed;
}

export interface Side {
  /** By `describeSubject`. */
  runnables: Map<string, Described>;
  catalog: Described[];
  library: Described[];
  errors: Problem[];
}

export async function readSide(
  cue: Cue,
  { files, library, external, tree }: SideFiles,
  namespace?: string,
): Promise<Side> {
  const side: Side = { runnables: new Map(), catalog: [], library: [], errors: [] };
  const parseAll = async (list: readonly TreeFile[], more: readonly Document[] = []) => {
    const { readable, errors } = await readContents(cue, list, tree);
    side.errors.push(...errors);
    const described: Described[] = [];
    for (const document of [...readable.flat(), ...more]) {
      try {
        described.push({ document, parsed: parseOamObject(document.value, namespace) });
      } catch (error) {
        side.errors.push(...(await locate(document, problemsOf(error))));
      }
    }
    return described;
  };
  side.library = (await parseAll(library, external)).filter(({ parsed }) => !parsed.application);
  for (const described of await parseAll(files)) {
    const subject = describeSubject(described.parsed);
    const other = side.runnables.get(subject)?.document.file;
    if (other)
      side.errors.push(
        ...(await locate(described.document, [{ message: `${subject} is also described in ${other}` }])),
      );
    else if (described.parsed.application) side.runnables.set(subject, described);
    else side.catalog.push(described);
  }
  return side;
}

/** What one Application or WorkflowRun delivers, and what a revision of it would freeze. Throws InvalidInputError. */
export async function renderOne(
  cue: Cue,
  side: Side,
  { document, parsed }: Described,
  options: Pick<DryRunOptions, "namespace" | "redactor" | "packages">,
) {
  // The files' own warnings would come once for each Application.
  const documentsOf = (list: Described[]) => list.map((other) => ({ ...other.document, warnings: [] }));
  const rendered = await dryRun(cue, [document, ...documentsOf(side.catalog)], {
    ...options,
    library: documentsOf(side.library),
  });
  const { snapshot } = await freezeOffline(cue, await snapshotOf(cue, side, parsed), document, options.packages);
  return { ...rendered, snapshot };
}

async function snapshotOf(cue: Cue, side: Side, parsed: Parsed): Promise<Snapshot> {
  if (!parsed.application) throw new Error(`${describeSubject(parsed)} has no revisions`);
  const { namespace, runContext } = parsed;
  const own = side.catalog.map((described) => described.parsed.object);
  const moved = side.library.map(({ parsed: { object } }) => ({
    ...object,
    metadata: { ...object.metadata, namespace },
  }));
  const floating = parsed.application.metadata.annotations?.[ANNOTATION.autoUpdate] === "true";
  const layers = [layerOf(own, "v1"), layerOf(moved, "v1")];
  const builtins = builtinDefinitions(cue);
  const { application } = (await translate(parsed, { cue, layers, builtins, offline: true })).parsed;
  const catalog = openCatalog({ namespace, layers, builtins, floating });
  // What is only on the server is the same for both sides.
  const lenient: typeof catalog = {
    ...catalog,
    policy: async (name) => (await catalog.policy(name)) ?? { name, type: "override" },
    workflow: async (name) => (await catalog.workflow(name)) ?? { mode: { steps: "DAG" as const }, steps: [] },
  };
  return freeze(application, lenient, runContext);
}
