import { UNKNOWN_FIELDS } from "../../cluster/manifest.ts";
import { definitionKey } from "../../model/definition.ts";
import { NotFoundError } from "../../model/errors.ts";
import { contentHash } from "../../model/json.ts";
import type { Revision, Snapshot } from "../../model/revision.ts";
import { ANNOTATION } from "./annotations.ts";
import { type Head, type RevisionEntry, revisionName } from "./head.ts";
import type { AdmissionServices } from "./services.ts";

const RESTORE_STEP = "restore-revision";

export function numbered(snapshot: Snapshot, number: number): Revision {
  const name = `${snapshot.application.metadata.name}-v${number}`;
  return { ...snapshot, name, number, hash: contentHash(snapshot).slice(0, 16) };
}

/** Edits of metadata make no revision unless they change how objects are applied, nor do new definitions unless the Application asks for them. */
export function contentOf({ application, policies, workflow, definitions, runContext, files }: Snapshot): string {
  const annotations = application.metadata.annotations ?? {};
  const pinned = annotations[ANNOTATION.publishVersion];
  const followed = ANNOTATION.autoUpdate in annotations ? definitions : undefined;
  const unknownFields = annotations[UNKNOWN_FIELDS];
  const digests = files && Object.fromEntries(Object.entries(files).map(([key, { digest }]) => [key, digest]));
  const content = { spec: application.spec, policies, workflow, runContext, followed, unknownFields, digests };
  return contentHash(pinned ? { pinned } : content).slice(0, 32);
}

/** What a source has a say in. It has none in what a range or a branch elsewhere means today. */
export function suppliedContentOf(snapshot: Snapshot): string {
  const own = Object.entries(snapshot.files ?? {}).filter(([, { remote }]) => !remote);
  return contentOf({ ...snapshot, files: snapshot.files && Object.fromEntries(own) });
}

export function requireRevision(head: Head, number: number): RevisionEntry {
  const entry = head.revisions.find((candidate) => candidate.number === number);
  if (entry) return entry;
  throw new NotFoundError(
    `revision ${revisionName(head, number)} is not kept; \`skysail revision list ${head.name}\` shows those that are`,
  );
}

/** The revision with a workflow of one step, which puts back what it once delivered. */
export async function asRestoration(
  { builtins }: Pick<AdmissionServices, "builtins">,
  revision: Revision,
): Promise<Revision> {
  const definition = await builtins.find("WorkflowStepDefinition", RESTORE_STEP);
  return {
    ...revision,
    workflow: { ...revision.workflow, steps: [{ name: "rollback", type: RESTORE_STEP }] },
    definitions: {
      ...revision.definitions,
      ...(definition && { [definitionKey(definition.kind, RESTORE_STEP)]: definition }),
    },
  };
}
