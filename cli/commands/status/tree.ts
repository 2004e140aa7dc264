import type { ApplicationTree, ClusterBranch, TreeNode } from "../../../shared/delivery/inspect/tree.ts";
import { describeRef } from "../../../shared/model/object.ts";
import { type Client, oamPath } from "../../client.ts";
import { type OutputOptions, print } from "../../output.ts";
import type { Terminal } from "../../terminal.ts";
import { type Branch, drawTree } from "./draw-tree.ts";

export async function printTree(
  terminal: Terminal,
  client: Client,
  name: string,
  options: OutputOptions & { namespace: string },
): Promise<void> {
  const { warnings, ...tree } = await client.get<ApplicationTree>(
    oamPath("Application", options.namespace, name, "tree"),
  );
  for (const warning of warnings) terminal.err(`warning: ${warning}`);
  await print(terminal, options, tree, () =>
    drawTree({ label: `Application ${tree.namespace}/${name}`, children: tree.clusters.map(clusterBranch) }),
  );
}

function clusterBranch({ cluster, unreachable, resources }: ClusterBranch): Branch {
  return {
    label: `Cluster ${cluster}${unreachable ? `: unreachable (${unreachable})` : ""}`,
    children: resources.map(objectBranch),
  };
}

function objectBranch(node: TreeNode): Branch {
  const { status, healthy, health, message, problem, children, clusters = [] } = node;
  const verdict = message ? `${health}: ${message}` : "unhealthy";
  const words = [status, healthy === false && verdict, status !== "unreachable" && problem].filter(Boolean);
  return {
    label: `${describeRef(node)}: ${words.join(", ")}`,
    children: [...children.map(objectBranch), ...clusters.map(clusterBranch)],
  };
}
