import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { STEP_BATCH_SIZE } from "../../functions/limits.ts";
import type { Cluster } from "../../shared/cluster/cluster.ts";
import { valueAt } from "../../shared/model/json.ts";
import { type KubeObject, refOf, SYSTEM_NAMESPACE } from "../../shared/model/object.ts";
import { errorMessage } from "../../shared/model/problem.ts";
import type { CountedServer } from "./counted-server.ts";
import type { Chart } from "./kubevela-chart.ts";

const DELIVERY_TIMEOUT_MS = 1_200_000;
const LOG_TAIL = 4000;

/** It listens on no port: the webhook, the profiler, the cluster gateway and leader election are off unless asked for. */
const FLAGS = ["--metrics-addr=0", "--health-addr=0", `--concurrent-reconciles=${STEP_BATCH_SIZE}`];

export async function installChart(cluster: Cluster, { crds, definitions }: Chart): Promise<void> {
  await cluster.apply({ apiVersion: "v1", kind: "Namespace", metadata: { name: SYSTEM_NAMESPACE } });
  for (const crd of crds) {
    await cluster.apply(crd);
    while (!valueAt(await cluster.get(refOf(crd)), ["status", "acceptedNames", "kind"])) await sleep(100);
  }
  for (const definition of definitions) {
    while (!(await cluster.discover(definition.apiVersion, definition.kind))) await sleep(100);
    await cluster.apply(definition);
  }
}

export function startController(server: CountedServer, binary: string, { flags }: Chart, kubeconfig: string) {
  const directory = fs.mkdtempSync(join(tmpdir(), "skysail-kubevela-"));
  const [kubeconfigFile, logFile] = [join(directory, "kubeconfig"), join(directory, "log")];
  fs.writeFileSync(kubeconfigFile, kubeconfig, { mode: 0o600 });
  const log = fs.openSync(logFile, "w");
  // With nothing of the user's environment, it can find no other cluster.
  const env = { KUBECONFIG: kubeconfigFile, HOME: directory };
  const child = spawn(binary, [...flags, ...FLAGS], { env, cwd: directory, stdio: ["ignore", log, log] });
  fs.closeSync(log);
  const ended = new AbortController();
  const exited = once(child, "exit").then(
    ([code, signal]) => ended.abort(new Error(`it exited with ${code ?? signal}`)),
    (error) => ended.abort(error),
  );
  const remove = () => {
    child.kill("SIGKILL");
    fs.rmSync(directory, { recursive: true, force: true });
  };
  // Unlike the other processes, it would outlive an interrupted benchmark.
  process.once("exit", remove);

  async function untilRunning(applications: readonly KubeObject[], signal: AbortSignal): Promise<void> {
    const waiting = new Set(applications.map(({ metadata }) => metadata.name));
    for await (const object of server.watch("/apis/core.oam.dev/v1beta1/applications", signal)) {
      const phase = valueAt(object, ["status", "status"]);
      if (phase === "workflowFailed") throw new Error(`the workflow of ${object.metadata.name} failed`);
      if (phase === "running") waiting.delete(object.metadata.name);
      if (waiting.size === 0) return;
    }
    throw new Error(`the watch ended with ${waiting.size} Applications not running`);
  }

  return {
    /** One request for each Application, while the controller works on the earlier ones. Ends when all are running. */
    async deliver(applications: readonly KubeObject[]): Promise<void> {
      const submit = async () => {
        for (const application of applications) await server.cluster.apply(application);
      };
      const timer = setTimeout(() => ended.abort(new Error("it took too long")), DELIVERY_TIMEOUT_MS);
      try {
        await Promise.all([untilRunning(applications, ended.signal), submit()]);
      } catch (error) {
        const tail = fs.readFileSync(logFile, "utf8").slice(-LOG_TAIL);
        throw new Error(
          `KubeVela's controller did not deliver: ${errorMessage(ended.signal.reason ?? error)}\n${tail}`,
        );
      } finally {
        clearTimeout(timer);
      }
    },
    /** Has each Application reconciled once, as its timer would. A label or annotation would cost it a write. */
    async resync(applications: readonly KubeObject[]): Promise<void> {
      const nudge = [{ op: "add", path: "/metadata/finalizers/-", value: "skysail.dev/bench" }];
      for (const application of applications) await server.cluster.patch(refOf(application), "json", nudge);
    },
    async stop(): Promise<void> {
      process.off("exit", remove);
      remove();
      await exited;
    },
  };
}
