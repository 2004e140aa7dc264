import type { OpenSource } from "../../charts/gather.ts";
import type { Unpacker } from "../../charts/request.ts";
import { sourceKey } from "../../charts/source.ts";
import { openUnpacker } from "../../charts/unpacker.ts";
import { ClusterError } from "../../cluster/cluster.ts";
import { ForbiddenError } from "../../model/errors.ts";
import type { Snapshot } from "../../model/revision.ts";
import type { Redactor } from "../../model/secrets.ts";
import { PlacementError } from "../../render/placement.ts";
import type { ClusterAccessor } from "../access/guarded-cluster.ts";
import { loadFiles } from "../state/frozen-files.ts";
import { currentRevision, type Head } from "../state/head.ts";
import type { AdmissionServices, CoreServices } from "../state/services.ts";
import { type FileSupply, notFrozen } from "./freeze-files.ts";

export interface Unpacking {
  /** The Application's. Left out if it does not exist yet. */
  uid: string | undefined;
  clusters: ClusterAccessor;
  redactor: Redactor;
  /** A cluster that cannot be read leaves a gap, and is no error. */
  isPreview?: boolean;
  /** For a snapshot that is not stored. */
  open?: OpenSource;
}

/** Renders a revision's charts and overlays for real clusters. Undefined for one that has none. */
export function unpackerOf(
  { store, engines }: AdmissionServices,
  { files }: Snapshot,
  { uid, clusters, redactor, isPreview, open }: Unpacking,
): Unpacker | undefined {
  if (!files) return undefined;
  const stored: OpenSource = async (source) => {
    const frozen = files[sourceKey(source)];
    if (!frozen || !uid) throw notFrozen(source);
    return { ...frozen, ...(await loadFiles(store, uid, frozen.digest)) };
  };
  return openUnpacker({
    engines,
    redactor,
    open: open ?? stored,
    cluster: clusters.open,
    seedFor: uid ? (release) => store.sign(`seed of ${uid} ${release}`) : undefined,
    tolerates: (error) =>
      !!isPreview && [ClusterError, ForbiddenError, PlacementError].some((type) => error instanceof type),
  });
}

/** The files of the revision in force. */
export async function filesInForce({ store }: CoreServices, head: Head | undefined): Promise<FileSupply["earlier"]> {
  if (!head?.hasFiles) return undefined;
  const { files } = await store.blobs.get(head.uid, currentRevision(head).blob);
  return { files, load: (digest) => loadFiles(store, head.uid, digest) };
}
