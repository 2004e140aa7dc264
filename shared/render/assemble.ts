import { isJsonObject, type Json, type JsonObject, type Path } from "../model/json.ts";
import { LABEL } from "../model/labels.ts";
import { type KubeObject, LOCAL_CLUSTER } from "../model/object.ts";
import type { Draft, DraftObject } from "./draft.ts";
import { identified, type Manifest, manifestOf, ownerLabels, withApplicationMetadata } from "./metadata.ts";
import { generatedName } from "./object-name.ts";
import type { ComponentRequest, RenderedObject } from "./rendered.ts";

/** The trait type of a component's own `outputs`. */
export const AUXILIARY = "AuxiliaryWorkload";
const MANAGES_WORKLOAD_LABEL = "trait.oam.dev/manage-workload";
const REPLICA_KEY_LABEL = "app.oam.dev/replicaKey";

/** Names, labels and places a component's objects. The workload, if there is one, comes first. */
export function assembleComponent(draft: Draft, request: ComponentRequest): RenderedObject[] {
  const objects: RenderedObject[] = [];
  let workload: KubeObject | undefined;
  for (const drafted of draft.objects) {
    const manifest = manifestOf(draft, drafted);
    if (!manifest) continue;
    const rendered = assemble(manifest, drafted, request);
    const { workloadRefPath } = drafted.usage.definition;
    if (drafted.origin.from === "workload") workload = rendered.object;
    else if (workloadRefPath && workload && drafted.origin.trait !== undefined) {
      const reference = { apiVersion: workload.apiVersion, kind: workload.kind, name: workload.metadata.name };
      rendered.object = withValueAt(rendered.object, parseFieldPath(workloadRefPath), reference) as KubeObject;
    }
    if (draft.createdNamespaces.has(rendered.object.metadata.namespace)) rendered.createsNamespace = true;
    objects.push(rendered);
  }
  return objects;
}

/** Where an object goes. A template routes one to another cluster with a label. */
export function destinationOf(
  { metadata }: Pick<Manifest, "metadata">,
  { revision, placement, releaseNamespace }: ComponentRequest,
) {
  const imposed = releaseNamespace ? undefined : placement.namespace;
  return {
    cluster: metadata.labels?.[LABEL.cluster] || placement.cluster || LOCAL_CLUSTER,
    namespace: imposed || metadata.namespace || releaseNamespace || revision.application.metadata.namespace,
  };
}

function assemble(manifest: Manifest, { origin, usage }: DraftObject, request: ComponentRequest): RenderedObject {
  const { revision, component, replicaKey } = request;
  const trait = origin.from === "outputs" && origin.trait !== undefined ? component.traits?.[origin.trait] : undefined;
  const { controlPlaneOnly, manageWorkload, stage = "DefaultDispatch" } = trait ? usage.definition : {};
  const { cluster, namespace } = controlPlaneOnly
    ? { cluster: LOCAL_CLUSTER, namespace: revision.application.metadata.namespace }
    : destinationOf(manifest, request);

  const traitType = trait ? typeLabel(trait.type) : AUXILIARY;
  const typeLabels: Record<string, string> =
    origin.from === "workload"
      ? { [LABEL.workloadType]: typeLabel(component.type) }
      : { [LABEL.traitType]: traitType, [LABEL.traitResource]: origin.key };
  const nameFromHash = () => {
    const owner = { [LABEL.application]: revision.application.metadata.name, [LABEL.component]: component.name };
    const { [LABEL.revision]: _revision, ...labels } = { ...manifest.metadata.labels };
    const metadata = { ...manifest.metadata, labels: { ...labels, ...owner, ...typeLabels } };
    return generatedName(component.name, traitType, { ...manifest, metadata });
  };
  const object = identified(withApplicationMetadata(manifest, revision), {
    name: manifest.metadata.name || (origin.from === "workload" ? component.name : nameFromHash()),
    namespace,
    labels: {
      ...ownerLabels(revision, component.name),
      ...typeLabels,
      [LABEL.resourceType]: origin.from === "workload" ? "WORKLOAD" : "TRAIT",
      [LABEL.revisionHash]: revision.hash,
      [LABEL.cluster]: cluster,
      ...(manageWorkload ? { [MANAGES_WORKLOAD_LABEL]: "true" } : {}),
      ...(replicaKey ? { [REPLICA_KEY_LABEL]: replicaKey } : {}),
    },
  });
  return { cluster, object, origin, stage };
}

/** `worker@v1` as `worker-v1`, since a label cannot hold "@". */
export function typeLabel(type: string): string {
  return type.replace("@", "-");
}

/** Reads `spec.targets[0].ref` and `metadata.annotations[a.b/c]`. */
function parseFieldPath(text: string): Path {
  return [...text.matchAll(/\[(\d+)\]|\[['"]?([^\]]*?)['"]?\]|([^.[\]]+)/g)].map(([, index, quoted, name]) =>
    index === undefined ? (quoted ?? name ?? "") : Number(index),
  );
}

function withValueAt(target: Json | undefined, [step, ...rest]: Path, value: Json): Json {
  if (step === undefined) return value;
  if (typeof step === "string") {
    const fields: JsonObject = isJsonObject(target) ? target : {};
    return { ...fields, [step]: withValueAt(fields[step], rest, value) };
  }
  const items = Array.isArray(target) ? target : [];
  return Array.from({ length: Math.max(items.length, step + 1) }, (_, index) =>
    index === step ? withValueAt(items[index], rest, value) : (items[index] ?? null),
  );
}
