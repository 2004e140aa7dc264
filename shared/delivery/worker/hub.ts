import jsonPatch from "fast-json-patch";
import type { Identity } from "../../auth/identity.ts";
import { type ApplyPrecondition, type Cluster, ClusterError, type WriteOptions } from "../../cluster/cluster.ts";
import { asApplied } from "../../cluster/manifest.ts";
import { ConflictError, NotFoundError } from "../../model/errors.ts";
import { contentHash, formatPath, valueAt } from "../../model/json.ts";
import { type OamKind, type OamRef, pluralOf } from "../../model/kinds.ts";
import { mergePatch } from "../../model/merge-patch.ts";
import {
  DEFAULT_NAMESPACE,
  describeRef,
  type KubeObject,
  LOCAL_CLUSTER,
  type ObjectRef,
  refOf,
} from "../../model/object.ts";
import { InvalidInputError } from "../../model/problem.ts";
import { listObjects, readObject } from "../inspect/objects.ts";
import { parseOamObject } from "../plan/parse.ts";
import type { AdmissionServices } from "../state/services.ts";
import { type AdmitOptions, submit } from "../submit/admit.ts";
import { deleteObject } from "../submit/delete.ts";
import type { Expectation } from "../submit/expectation.ts";

const IDENTITY_FIELDS = [["apiVersion"], ["kind"], ["metadata", "name"], ["metadata", "namespace"]];

/**
 * The table's OAM objects behind the Cluster interface, so that an Application which renders Applications owns,
 * repairs and deletes them as it does any other object.
 */
export function openHub(services: AdmissionServices, by: Identity): Cluster {
  const oamRef = ({ kind, namespace = DEFAULT_NAMESPACE, name }: ObjectRef): OamRef => ({
    kind: kind as OamKind,
    namespace,
    name,
  });
  const unsupported = async (): Promise<never> => {
    throw new ClusterError("invalid", "Skysail's table is not a cluster");
  };

  async function get(ref: ObjectRef): Promise<KubeObject | undefined> {
    const object = await readObject(services, by, oamRef(ref), true);
    return object && withStatusVersion(object);
  }

  async function store(
    object: KubeObject,
    { dryRun, ...options }: Pick<AdmitOptions, "expect" | "amends"> & WriteOptions,
  ): Promise<KubeObject> {
    const subject = describeRef(refOf(object));
    try {
      // A dry run only serves to compare with what is stored, and must not load CUE.
      if (dryRun) return parseOamObject(asApplied(object)).object;
      await submit(services, asApplied(object), { ...options, by, via: "hub" });
    } catch (error) {
      if (error instanceof InvalidInputError)
        throw new ClusterError("invalid", `${subject} is refused: ${error.message}`);
      if (error instanceof ConflictError || error instanceof NotFoundError)
        throw new ClusterError("conflict", error.message);
      throw error;
    }
    return (await get(refOf(object))) ?? object;
  }

  return {
    name: LOCAL_CLUSTER,
    version: unsupported,
    servedVersion: unsupported,
    findResource: unsupported,
    apiVersions: unsupported,
    logs: unsupported,
    discover: async (_apiVersion, kind) => ({ plural: pluralOf(kind as OamKind), namespaced: true }),
    get,
    async list({ kind, namespace, labelSelector }) {
      const { items } = await listObjects(services, by, {
        kind: kind as OamKind,
        namespace,
        labelSelector,
        reveal: true,
      });
      return items.map(withStatusVersion);
    },
    apply: (object, { precondition, dryRun } = {}) => store(object, { expect: expectationOf(precondition), dryRun }),
    async patch(ref, type, patch, { dryRun } = {}) {
      const live = await get(ref);
      if (!live) throw new ClusterError("not-found", `${describeRef(ref)} does not exist`);
      const patched =
        type === "json" ? jsonPatch.applyPatch(live, patch as never, true, false).newDocument : mergePatch(live, patch);
      const moved = IDENTITY_FIELDS.find((path) => valueAt(patched, path) !== valueAt(live, path));
      if (moved)
        throw new ClusterError("invalid", `a patch cannot change the ${formatPath(moved)} of ${describeRef(ref)}`);
      // The patch may have dropped the version, and must still land on what was read.
      const version = valueAt(patched, ["metadata", "resourceVersion"]) ?? live.metadata.resourceVersion;
      return store(patched as KubeObject, { expect: { resourceVersion: editionOf(version) }, amends: true, dryRun });
    },
    async delete(ref, { uid }, { dryRun } = {}) {
      const live = await get(ref);
      if (live && live.metadata.uid !== uid)
        throw new ClusterError("conflict", `${describeRef(ref)} has been replaced`);
      if (live && !dryRun) await deleteObject(services, by, oamRef(ref));
      return (await get(ref)) ? "terminating" : "gone";
    },
  };
}

/** Re-sync looks again at an object whose version has moved, and a child's health must make it do so. */
function withStatusVersion(object: KubeObject): KubeObject {
  const status = contentHash([valueAt(object, ["status", "status"]), valueAt(object, ["status", "services"])]).slice(
    0,
    8,
  );
  return {
    ...object,
    metadata: { ...object.metadata, resourceVersion: `${object.metadata.resourceVersion}.${status}` },
  };
}

function editionOf(resourceVersion: unknown): string | undefined {
  return typeof resourceVersion === "string" ? resourceVersion.split(".")[0] : undefined;
}

function expectationOf(precondition: ApplyPrecondition | undefined): Expectation | undefined {
  return typeof precondition === "object" ? { resourceVersion: editionOf(precondition.resourceVersion) } : precondition;
}
