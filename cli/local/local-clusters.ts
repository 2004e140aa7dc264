import { mkdir, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { type ClusterAccess, connectCluster } from "../../shared/cluster/connect.ts";
import { CLUSTERS, detachCluster, joinCluster } from "../../shared/delivery/access/clusters.ts";
import type { CoreServices } from "../../shared/delivery/state/services.ts";
import { dnsLabelSchema, LOCAL_CLUSTER } from "../../shared/model/object.ts";
import { parseWith } from "../../shared/model/schema.ts";
import { type Sandbox, startSandbox } from "./sandbox/server.ts";

/** Marks the clusters that come from the command line, as against those joined through the API. */
const JOINED_BY = "skysail dev";

export interface ClusterChoice {
  sandboxes?: readonly string[];
  kubeconfig?: { file: string; context?: string };
}

/** A cluster's entry in dev.json. A real cluster has only its kubeconfig. */
export interface LocalCluster {
  server?: string;
  token?: string;
  /** A file. */
  kubeconfig: string;
}

/** Starts the sandboxes and joins them, with the real cluster if one is named. */
export async function joinLocalClusters(
  services: CoreServices,
  dir: string,
  choice: ClusterChoice,
  onClose: (close: () => Promise<void>) => void,
) {
  const { kubeconfig, sandboxes: names = kubeconfig ? [] : [LOCAL_CLUSTER] } = choice;
  if (kubeconfig && names.includes(LOCAL_CLUSTER))
    throw new Error("--kubeconfig is the cluster named local, so no sandbox can be");
  const clusters: Record<string, LocalCluster> = {};
  const sandboxes: Record<string, Sandbox> = {};
  const register = (name: string, access: ClusterAccess) =>
    joinCluster(services, { name, access, by: JOINED_BY, overwrite: true });
  await mkdir(join(dir, "sandboxes"), { recursive: true });
  for (const name of new Set(names)) {
    const base = resolve(dir, "sandboxes", parseWith(dnsLabelSchema, name, [`--sandbox ${name}`]));
    const sandbox = await startSandbox({ name, stateFile: `${base}.state`, now: services.now });
    onClose(sandbox.close);
    await writeFile(`${base}.kubeconfig`, sandbox.kubeconfig, { mode: 0o600 });
    await register(name, { type: "kubeconfig", kubeconfig: sandbox.kubeconfig });
    sandboxes[name] = sandbox;
    clusters[name] = { server: sandbox.server, token: sandbox.token, kubeconfig: `${base}.kubeconfig` };
  }
  if (kubeconfig) {
    const access = { type: "local-kubeconfig", file: resolve(kubeconfig.file), context: kubeconfig.context } as const;
    const connection = connectCluster(LOCAL_CLUSTER, access);
    await connection.version().finally(() => connection.close());
    await register(LOCAL_CLUSTER, access);
    clusters[LOCAL_CLUSTER] = { kubeconfig: access.file };
  }
  // A real cluster that was named last time and is not now must not be touched.
  for (const { value } of await services.store.records.list(CLUSTERS)) {
    if (value.joinedBy === JOINED_BY && !Object.hasOwn(clusters, value.name))
      await detachCluster(services, { subject: JOINED_BY }, value.name, true);
  }
  return { clusters, sandboxes };
}
