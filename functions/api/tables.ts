import { type Json, valueAt } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { printableLine } from "../../shared/model/printable.ts";
import type { Call } from "./router.ts";

type Columns = Record<string, (object: KubeObject) => Json | undefined>;

const at = (path: string) => (object: KubeObject) => valueAt(object, path.split("."));
const listAt = (path: string, object: KubeObject): Json[] => [at(path)(object) ?? []].flat();
const each = (path: string, field: string) => (object: KubeObject) =>
  [...new Set(listAt(path, object).map((item) => valueAt(item, [field])))].join(",");
const share = (path: string, field: string, wanted: Json) => (object: KubeObject) => {
  const items = listAt(path, object);
  return `${items.filter((item) => valueAt(item, [field]) === wanted).length}/${items.length}`;
};

const DEFINITION_COLUMNS: Columns = {
  Revision: at("status.latestRevision.name"),
  Description: ({ metadata }) => metadata.annotations?.["definition.oam.dev/description"],
};

/** Between Name and Age. */
const COLUMNS: Record<string, Columns> = {
  Application: {
    Phase: at("status.status"),
    Healthy: share("status.services", "healthy", true),
    Steps: share("status.workflow.steps", "phase", "succeeded"),
    Revision: at("status.latestRevision.revision"),
    Commit: (object) => String(at("status.skysail.source.commit")(object) ?? "").slice(0, 7),
    Components: each("spec.components", "name"),
    Clusters: each("status.services", "cluster"),
    Message: at("status.workflow.message"),
  },
  WorkflowRun: {
    Phase: at("status.status"),
    Steps: share("status.steps", "phase", "succeeded"),
    Message: at("status.message"),
  },
  Policy: { Type: at("type") },
  Workflow: { Steps: each("steps", "name") },
  Component: { "Workload-Kind": at("spec.workload.kind") },
  Event: { Reason: at("reason"), Object: at("involvedObject.name"), Message: at("message") },
};

/** Shown by `-o wide` only. */
const WIDE = ["Application/Components", "Application/Clusters", "Application/Message", "Event/Name"];

const AGE_UNITS = [
  ["d", 86_400],
  ["h", 3_600],
  ["m", 60],
] as const;

export function wantsTable({ request }: Call): boolean {
  return /;\s*as=Table\b/.test(request.headers.accept ?? "");
}

/** The rows that `kubectl get` prints. */
export function tableOf({ request, services }: Call, kind: string, items: readonly KubeObject[], metadata: object) {
  const columns: Columns = {
    Name: at("metadata.name"),
    ...(COLUMNS[kind] ?? (kind.endsWith("Definition") ? DEFINITION_COLUMNS : {})),
    Age: (object) => age(services.now() - Date.parse(String(object.metadata.creationTimestamp))),
  };
  const whole = request.query.get("includeObject") === "Object";
  return {
    apiVersion: "meta.k8s.io/v1",
    kind: "Table",
    metadata,
    columnDefinitions: Object.keys(columns).map((name) => ({
      name,
      type: "string",
      format: name === "Name" ? "name" : "",
      description: "",
      priority: WIDE.includes(`${kind}/${name}`) ? 1 : 0,
    })),
    rows: items.map((item) => ({
      cells: Object.values(columns).map((cell) => printableLine(String(cell(item) ?? ""))),
      object: whole ? item : { apiVersion: "meta.k8s.io/v1", kind: "PartialObjectMetadata", metadata: item.metadata },
    })),
  };
}

function age(milliseconds: number): string {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  const [unit, size] = AGE_UNITS.find(([, length]) => seconds >= 2 * length) ?? ["s", 1];
  return `${Math.floor(seconds / size)}${unit}`;
}
