import { together } from "../../auth/coauthors.ts";
import { openUnpacker } from "../../charts/unpacker.ts";
import { DownloadError } from "../../downloads/download.ts";
import { contentHash } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { InvalidInputError, problemsOf } from "../../model/problem.ts";
import { wake } from "../../queue/wake.ts";
import { openCatalog } from "../../render/catalog.ts";
import { changedImmutables, hasImmutableParameters } from "../../render/immutable.ts";
import { freeze } from "../../render/snapshot.ts";
import { judgesSpecs } from "../../rules/guard-spec.ts";
import { CLUSTERS } from "../access/clusters.ts";
import { guardrailsOn } from "../access/rulebook.ts";
import { secretsWithChildren } from "../plan/find-secrets.ts";
import { freezeFiles } from "../plan/freeze-files.ts";
import { preview } from "../plan/preview.ts";
import { filesInForce } from "../plan/unpacking.ts";
import { ANNOTATION } from "../state/annotations.ts";
import { currentRevision, HEADS, type Head, revisionName } from "../state/head.ts";
import { contentOf, numbered, suppliedContentOf } from "../state/revisions.ts";
import { noteSecretsOfReferences } from "../state/secrets.ts";
import type { AdmissionServices } from "../state/services.ts";
import { catalogEdition } from "../state/stored-objects.ts";
import { submitterAfter } from "./revision-authors.ts";
import type { Receipt, Verdict } from "./verdict.ts";
import { type AcceptContext, checkAcceptable, keepFromSource, type Runnable, writeHead } from "./write-head.ts";

/** Freezes and previews an Application or WorkflowRun. Throws InvalidInputError. */
export async function prepareAcceptance(
  services: AdmissionServices,
  parsed: Runnable,
  context: AcceptContext,
): Promise<Omit<Verdict, "errors"> & { commit(): Promise<Receipt> }> {
  const { store, builtins, cue } = services;
  const { kind, namespace, name, application, object } = parsed;
  const annotations = application.metadata.annotations ?? {};
  const floating = annotations[ANNOTATION.autoUpdate] === "true";
  if (floating && annotations[ANNOTATION.publishVersion]) {
    const path = ["metadata", "annotations", ANNOTATION.autoUpdate];
    throw new InvalidInputError([
      { path, message: `cannot be combined with ${ANNOTATION.publishVersion}, which pins everything` },
    ]);
  }
  // Read before anything else of the catalog, so that an edit made meanwhile is not missed.
  const mayFollowCatalog = ANNOTATION.autoUpdate in annotations || !!application.spec.workflow;
  const [head, edition] = await Promise.all([
    store.records.lookUp(HEADS[kind], idOf(parsed)),
    mayFollowCatalog ? catalogEdition(store) : undefined,
  ]);
  checkAcceptable(parsed, context, head);
  const { inputs } = context;
  const { layers } = inputs;
  const catalog = openCatalog({ namespace, layers, builtins, floating, witness: inputs });
  const { snapshot, open, contents, mayPass, inherits } = await freezeFiles(
    cue,
    await freeze(application, catalog, parsed.runContext),
    async () => ({
      local: context.files,
      downloads: () =>
        services.openDownloads({ namespace, by: together(submitterAfter(context, head), inputs.authors ?? []) }),
      earlier: await filesInForce(services, head),
      refresh: context.refreshes,
      now: services.now(),
    }),
  );
  const content = contentOf(snapshot);
  const supplied = contentHash([object, snapshot.files ? suppliedContentOf(snapshot) : content]);
  const receipt = (action: Receipt["action"], { run }: Head) => ({
    kind,
    namespace,
    name,
    action,
    revision: revisionName(parsed, run.revision),
  });
  if (head && context.from && head.source?.content === supplied) {
    const { from } = context;
    const commit = async () => {
      await keepFromSource(services, head, { ...context, from });
      return receipt("unchanged", head);
    };
    return { warnings: inputs.warnings, commit };
  }

  if (head && hasImmutableParameters(snapshot)) {
    const changed = await changedImmutables(cue, await store.blobs.get(head.uid, currentRevision(head).blob), snapshot);
    if (changed.length > 0) throw new InvalidInputError(changed);
  }
  const guardrails = await guardrailsOn(layers, namespace);
  const needsClusters = guardrails.some((guardrail) => judgesSpecs(guardrail) && guardrail.match?.clusters);
  const joined = needsClusters ? (await store.records.all(CLUSTERS)).map(({ value }) => value) : undefined;
  const { warnings, ...previewed } = await preview(cue, numbered(snapshot, (head?.lastRevision ?? 0) + 1), {
    guardrails,
    joined,
    unpacker: open && openUnpacker({ engines: services.engines, open }),
  }).catch((error) => {
    throw mayPass ? new DownloadError(problemsOf(error)) : error;
  });
  const secrets = await secretsWithChildren({ cue, builtins, layers }, snapshot, previewed);
  const followsCatalog =
    kind === "Application" &&
    (ANNOTATION.autoUpdate in annotations ||
      !!application.spec.workflow?.ref ||
      snapshot.policies.length > (application.spec.policies?.length ?? 0));
  const submitted = { object, secrets, inputs: inputs.digests, files: snapshot.files && [...contents.keys()].sort() };
  const candidate = {
    ...context,
    amends: context.amends || inherits,
    parsed,
    snapshot,
    contents,
    submitted,
    content,
    supplied,
    catalogEdition: context.translatedAt ?? (followsCatalog ? edition : undefined),
  };
  return {
    warnings: [...inputs.warnings, ...warnings],
    secrets,
    async commit() {
      await noteSecretsOfReferences(store, snapshot, secrets);
      const written = await writeHead(services, candidate);
      if (written.action !== "unchanged") await wake(services, kind, idOf(parsed));
      return receipt(written.action, written.head);
    },
  };
}
