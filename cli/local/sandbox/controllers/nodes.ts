import type { JsonObject } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, mapsAt } from "../fields.ts";
import type { State } from "../state.ts";
import { condition } from "./conditions.ts";
import { add, all, draft, find } from "./objects.ts";
import { selects } from "./ownership.ts";
import { demandOf, thousandths } from "./resources.ts";
import type { Turn } from "./turn.ts";

/** From the range that is reserved for documentation, so it leads nowhere. */
export const NODE_ADDRESS = "192.0.2.2";
const NAME = "node-1";
const SIZE = { cpu: "16", memory: "64Gi", pods: "10000" };

export function ensureNode(turn: Turn): void {
  if (find(turn.state, "Node", undefined, NAME)) return;
  const labels = { "kubernetes.io/hostname": NAME, "kubernetes.io/os": "linux", "kubernetes.io/arch": "amd64" };
  const node = draft(turn, "Node", { name: NAME, labels }, { spec: {} });
  const conditions = [condition(turn, node, "Ready", true, "KubeletReady")];
  const addresses = [{ type: "InternalIP", address: NODE_ADDRESS }];
  add(turn, { ...node, status: { capacity: SIZE, allocatable: SIZE, addresses, conditions } });
}

/** Whether a node meets a pod's `nodeSelector` and required affinity. */
export function isSelected({ metadata }: KubeObject, podSpec: JsonObject): boolean {
  const terms = mapsAt(
    podSpec,
    "affinity",
    "nodeAffinity",
    "requiredDuringSchedulingIgnoredDuringExecution",
    "nodeSelectorTerms",
  );
  const meets = (term: JsonObject) =>
    selects(term)(metadata.labels) &&
    selects({ matchExpressions: term.matchFields })({ "metadata.name": metadata.name });
  return selects({ matchLabels: podSpec.nodeSelector })(metadata.labels) && (terms.length === 0 || terms.some(meets));
}

/** The first node that a pod selects and fits on, or why there is none. What other pods ask for is not added up. */
export function chooseNode(
  state: State,
  podSpec: JsonObject,
): { nodeName: string; refusal?: undefined } | { nodeName?: undefined; refusal: string } {
  const nodes = all(state, "Node");
  const causes: string[] = [];
  for (const node of nodes) {
    const own = misfits(node, podSpec);
    if (own.length === 0) return { nodeName: node.metadata.name };
    causes.push(...own);
  }
  const counted = [...new Set(causes)]
    .sort()
    .map((cause) => `${causes.filter((one) => one === cause).length} ${cause}`);
  return { refusal: `0/${nodes.length} nodes are available${counted.length > 0 ? ": " : ""}${counted.join(", ")}.` };
}

function misfits(node: KubeObject, podSpec: JsonObject): string[] {
  if (!isSelected(node, podSpec)) return ["node(s) didn't match Pod's node affinity/selector"];
  const size = mapAt(node, "status", "allocatable");
  return ["cpu", "memory"]
    .filter((resource) => demandOf(podSpec, "requests", resource) > thousandths(size[resource]))
    .map((resource) => `Insufficient ${resource}`);
}
