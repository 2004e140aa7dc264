import type { Identity } from "../../auth/identity.ts";
import { readUpload } from "../../charts/upload.ts";
import type { Step } from "../../model/application.ts";
import { definitionKey } from "../../model/definition.ts";
import type { Json } from "../../model/json.ts";
import { InvalidInputError } from "../../model/problem.ts";
import type { Revision } from "../../model/revision.ts";
import { Redactor } from "../../model/secrets.ts";
import { openCatalog } from "../../render/catalog.ts";
import { type CatalogLayer, layerOf } from "../../render/catalog-layer.ts";
import type { ClusterSummary } from "../../render/placement.ts";
import { freeze } from "../../render/snapshot.ts";
import { guardrailsOn } from "../access/rulebook.ts";
import { ANNOTATION } from "../state/annotations.ts";
import { takeOverUpload } from "../state/frozen-files.ts";
import type { Head } from "../state/head.ts";
import { numbered, requireRevision } from "../state/revisions.ts";
import { secretsOfSpec } from "../state/secrets.ts";
import type { AdmissionServices } from "../state/services.ts";
import { tableLayer } from "../state/stored-objects.ts";
import { secretsWithChildren } from "./find-secrets.ts";
import { freezeFiles } from "./freeze-files.ts";
import { parseOamObject } from "./parse.ts";
import { type Preview, preview } from "./preview.ts";
import type { ReferenceReader } from "./references.ts";
import { filesInForce, type Unpacking, unpackerOf } from "./unpacking.ts";

/** An Application that has not been submitted. */
export interface Draft {
  application: Json;
  /** Definitions, policies and workflows that win over the stored ones. */
  library?: Json[];
  /** Steps that will not run. */
  skip?: string[];
  /** Its charts and overlays, as `packUpload` writes them. The API puts the id of a blob in their place. */
  files?: string;
}

export interface DiffQuestion {
  namespace: string;
  name: string;
  /** A revision's number. Left out, it is what is live. */
  from?: number;
  /** Left out, it is the revision in force. */
  to?: number | Draft;
}

/** One side of a comparison: a revision, and what it would deliver to the joined clusters. */
export interface Side extends Preview {
  revision: Revision;
}

export interface SideContext {
  services: AdmissionServices;
  namespace: string;
  by: Identity;
  clusters: readonly ClusterSummary[];
  references: ReferenceReader;
}

export async function keptSide(context: SideContext, head: Head, number = head.run.revision): Promise<Side> {
  const { store } = context.services;
  const { blob, submitted } = requireRevision(head, number);
  const side = await sideOf(context, await store.blobs.get(head.uid, blob), [tableLayer(store)], { uid: head.uid });
  // A child's definitions may have changed since, and hide less than they did.
  const recorded = await secretsOfSpec(store, head, await store.blobs.get(head.uid, submitted));
  return { ...side, secrets: [...side.secrets, ...recorded] };
}

/** Throws InvalidInputError, with paths from the draft's Application. */
export async function draftSide(context: SideContext, head: Head | undefined, draft: Draft): Promise<Side> {
  const { services, namespace } = context;
  const { builtins, store } = services;
  const { application, kind } = parseOamObject(draft.application, namespace);
  if (kind !== "Application" || !application) throw new InvalidInputError("only an Application can be compared");
  const library = (draft.library ?? []).map((object) => parseOamObject(object, namespace).object);
  const floating = application.metadata.annotations?.[ANNOTATION.autoUpdate] === "true";
  const layers = [layerOf(library), tableLayer(store)];
  const snapshot = await freeze(application, openCatalog({ namespace, layers, builtins, floating }));
  const idle = draft.skip?.length && (await builtins.find("WorkflowStepDefinition", "suspend"));
  if (idle) {
    const quieted = (step: Step): Step =>
      draft.skip?.includes(step.name)
        ? { name: step.name, type: idle.name, outputs: step.outputs }
        : { ...step, subSteps: step.subSteps?.map(quieted) };
    snapshot.workflow.steps = snapshot.workflow.steps.map(quieted);
    snapshot.definitions = { ...snapshot.definitions, [definitionKey(idle.kind, idle.name)]: idle };
  }
  const { open, ...frozen } = await freezeFiles(services.cue, snapshot, async () => ({
    local: draft.files ? readUpload(await takeOverUpload(services, draft.files))[0] : undefined,
    downloads: () => services.openDownloads({ namespace, by: context.by }),
    earlier: await filesInForce(services, head),
    now: services.now(),
  }));
  return sideOf(context, numbered(frozen.snapshot, (head?.lastRevision ?? 0) + 1), layers, { uid: head?.uid, open });
}

async function sideOf(
  { services, clusters, namespace, references }: SideContext,
  revision: Revision,
  layers: readonly CatalogLayer[],
  files: Pick<Unpacking, "uid" | "open">,
): Promise<Side> {
  const guardrails = await guardrailsOn([tableLayer(services.store)], namespace);
  const redactor = new Redactor();
  const unpacker = unpackerOf(services, revision, {
    ...files,
    clusters: references.clusters,
    redactor,
    isPreview: true,
  });
  const previewed = await preview(services.cue, revision, { clusters, guardrails, references, unpacker });
  redactor.add(await secretsWithChildren({ ...services, layers }, revision, previewed));
  return { revision, ...previewed, secrets: redactor.entries };
}
