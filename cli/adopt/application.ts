import { asApplied, isSecret } from "../../shared/cluster/manifest.ts";
import type { Cue, Program } from "../../shared/cue/cue.ts";
import type { PlacedObject } from "../../shared/delivery/plan/diff.ts";
import { parseOamObject } from "../../shared/delivery/plan/parse.ts";
import {
  isJsonObject,
  type Json,
  type JsonObject,
  toJsonObject,
  valueAt,
  withValueAt,
} from "../../shared/model/json.ts";
import { LABEL } from "../../shared/model/labels.ts";
import { type KubeObject, LOCAL_CLUSTER } from "../../shared/model/object.ts";
import { InvalidInputError, problemsOf } from "../../shared/model/problem.ts";
import { Redactor, secretsIn } from "../../shared/model/secrets.ts";
import { evaluateIn } from "./cue-file.ts";

/** What controllers and tools write of their own accord. If the Application held these, re-sync would undo their next write. */
const OTHERS_ANNOTATIONS =
  /^(kubectl\.kubernetes\.io\/(last-applied-configuration|restartedAt)|deployment\.kubernetes\.io\/.*|deprecated\.daemonset\.template\.generation|(pv|volume|volume\.beta)\.kubernetes\.io\/(bind-completed|bound-by-controller|storage-provisioner|selected-node)|app\.oam\.dev\/(last-applied-.*|shared-by))$/;
const OAM_LABELS = /^((app|workload|trait)\.oam\.dev|oam\.dev)\//;

export interface TemplateArguments {
  mode: "read-only" | "take-over";
  type: string;
  appName: string;
  appNamespace: string;
}

/** The Application that a template's `#Adopt` makes of live objects. Throws InvalidInputError. */
export async function applicationFor(
  cue: Cue,
  template: Program,
  settings: TemplateArguments,
  objects: readonly PlacedObject[],
): Promise<KubeObject> {
  const resources = objects.map((placed) => manifestOf(placed, settings.mode));
  try {
    const fill = { path: "#Adopt.$args", value: { ...settings, resources } };
    return parseOamObject(await evaluateIn(cue, template, fill, "#Adopt.$returns"), settings.appNamespace).object;
  } catch (error) {
    const redactor = new Redactor(secretsIn(objects));
    throw new InvalidInputError(
      problemsOf(error).map((problem) => ({
        file: template.filename,
        ...problem,
        message: redactor.text(problem.message),
      })),
    );
  }
}

/** A live object as someone would have written it. Applying this changes nothing. */
function manifestOf({ cluster, object }: PlacedObject, mode: TemplateArguments["mode"]): JsonObject {
  const { metadata, ...body } = asApplied(object);
  const labels = {
    ...without(metadata.labels, OAM_LABELS),
    ...(cluster !== LOCAL_CLUSTER && { [LABEL.cluster]: cluster }),
  };
  let manifest: Json = {
    apiVersion: object.apiVersion,
    kind: object.kind,
    metadata: {
      name: metadata.name,
      namespace: metadata.namespace,
      labels: without(labels),
      annotations: without(metadata.annotations, OTHERS_ANNOTATIONS),
    },
  };
  Object.assign(manifest, body, isSecret(object) && mode === "read-only" ? { data: undefined } : {});
  const podMetadata = valueAt(manifest, ["spec", "template", "metadata"]);
  if (isJsonObject(podMetadata)) {
    const annotations = without(podMetadata.annotations, OTHERS_ANNOTATIONS);
    const written = { ...podMetadata, annotations, creationTimestamp: undefined };
    manifest = withValueAt(manifest, ["spec", "template", "metadata"], written);
  }
  if (object.kind === "Service" && isJsonObject(body.spec) && body.spec.clusterIP !== "None")
    manifest = withValueAt(manifest, ["spec"], { ...body.spec, clusterIP: undefined, clusterIPs: undefined });
  return toJsonObject(manifest as JsonObject);
}

/** Undefined if nothing is left. */
function without(map: Json | undefined, keys?: RegExp): JsonObject | undefined {
  const entries = Object.entries(isJsonObject(map) ? map : {}).filter(([key]) => !keys?.test(key));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
