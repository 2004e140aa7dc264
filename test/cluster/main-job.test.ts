import { onTestFinished, test } from "vitest";
import { startLocal } from "../../cli/local/runtime.ts";
import { realApiServer } from "../support/api-server.ts";
import { openKube } from "../support/kube.ts";
import { freshNamespaces, playMainJob } from "../support/main-job.ts";
import { scratchDir } from "../support/scratch.ts";

test("a push is delivered, approved, repaired and updated, on a real API server", async () => {
  const api = realApiServer();
  const namespaces = freshNamespaces();
  const local = await startLocal({ dir: scratchDir(), resyncMs: 1_000, kubeconfig: { file: api.kubeconfigFile } });
  onTestFinished(local.close);
  await playMainJob({ ...local, kube: openKube(api), namespaces });
});
