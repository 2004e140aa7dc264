import { expect, onTestFinished, test } from "vitest";
import { startLocal } from "../../cli/local/runtime.ts";
import type { ApiAccess } from "../support/api-server.ts";
import { skysail } from "../support/cli.ts";
import { openKube } from "../support/kube.ts";
import { playMainJob } from "../support/main-job.ts";
import { scratchDir } from "../support/scratch.ts";

test("a push is delivered, approved, repaired and updated, on the embedded services", async () => {
  const local = await startLocal({ dir: scratchDir(), resyncMs: 1_000 });
  onTestFinished(local.close);
  await playMainJob({ ...local, kube: openKube(local.sandboxes.local as ApiAccess) });
});

test("the demo shows each stage, and says what to try next", async () => {
  const { code, stdout, stderr } = await skysail(["demo"]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout.match(/^\d\. /gm)).toHaveLength(6);
  expect(stdout).toContain("spec.replicas was changed by kubectl-edit");
  expect(stdout).toMatch(
    /production holds nginx:1.28 ×3\n\n6\. Push a Helm chart.*×2, with a Service\n\nWhat to try next/s,
  );
});
