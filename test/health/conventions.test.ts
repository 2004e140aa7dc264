import { expect, it } from "vitest";
import { judgeObject } from "../../shared/health/judge.ts";
import type { Health } from "../../shared/health/verdict.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import { conditions, objectOf, withConditions } from "./objects.ts";

const widget = (...parts: JsonObject[]) => objectOf("example.com/v1 Widget", ...parts);

it.each<[string, Health]>([
  ["Ready=True", "healthy"],
  ["Ready=False", "progressing"],
  ["Ready=Unknown", "progressing"],
  ["Ready=False/InstallFailed", "degraded"],
  ["Ready=True/NoErrors", "healthy"],
  ["Ready=False Ready=True", "healthy"],
  ["Ready=True Stalled=True", "degraded"],
  ["Ready=True Reconciling=True", "progressing"],
  ["Ready=True Healthy=False", "progressing"],
  ["Ready=True Active=False", "healthy"],
  ["Ready=True Synced=False/ReconcileError", "degraded"],
  ["Ready=True Paused=True", "suspended"],
  ["Available=True Degraded=False Progressing=False", "healthy"],
  ["Available=True Progressing=True/NewReplicaSetAvailable", "healthy"],
  ["Available=True Progressing=True/ReplicaSetUpdated", "progressing"],
  ["Available=True Progressing=False/ProgressDeadlineExceeded", "degraded"],
  ["DatabaseReady=True CacheReady=True", "healthy"],
  ["DatabaseReady=True CacheReady=False", "progressing"],
  ["NotReady=True", "progressing"],
  ["Complete=True/JobFailed", "degraded"],
  ["Running=True/Running", "progressing"],
  ["Running=True/Successful", "healthy"],
  ["Degraded=False", "unknown"],
  ["Initialized=True", "unknown"],
])("the conditions %s mean %s", (written, health) => {
  expect(judgeObject(widget(withConditions(...written.split(" ")))).health).toBe(health);
});

it.each<[JsonObject | null, Health]>([
  [null, "progressing"],
  [{}, "progressing"],
  [{ observedGeneration: 2 }, "unknown"],
  [{ observedGeneration: 1, phase: "Ready" }, "progressing"],
  [{ observedGeneration: "2", phase: "Ready" }, "healthy"],
  [{ conditions: [{ type: "Ready", status: "True", observedGeneration: 1 }] }, "progressing"],
  [{ conditions: { Ready: { status: true } } }, "healthy"],
  [{ phase: "Running" }, "healthy"],
  [{ phase: "not_ready" }, "progressing"],
  [{ phase: "Unhealthy" }, "degraded"],
  [{ phase: "Inactive" }, "unknown"],
  [{ phase: "Running", conditions: conditions("Ready=False") }, "progressing"],
  [{ state: "CREATE_FAILED" }, "degraded"],
  [{ currentState: "Provisioning", desiredState: "Ready" }, "progressing"],
  [{ desiredState: "Ready" }, "unknown"],
  [{ ready: true }, "healthy"],
  [{ ready: false, phase: "Running" }, "progressing"],
  [{ ready: true, failureMessage: "the disk is gone" }, "degraded"],
  [{ replicas: 2, readyReplicas: 2 }, "healthy"],
  [{ replicas: 2, readyReplicas: 1 }, "progressing"],
  [{ replicas: 2, readyReplicas: 2, updatedReplicas: 1 }, "progressing"],
  [{ replicas: 0, readyReplicas: 0 }, "unknown"],
  [{ routers: [{ conditions: conditions("Admitted=True") }] }, "healthy"],
  [{ members: { a: { state: "Ready" }, b: { state: "Pending" } } }, "progressing"],
  [{ phase: "Ready", members: [{ state: "Failed" }] }, "degraded"],
  [{ phase: "Ready", history: [{ state: "Failed" }] }, "healthy"],
])("the status %j means %s", (status, health) => {
  expect(judgeObject(widget({ status })).health).toBe(health);
});

it("reads the spec's wishes", () => {
  expect(judgeObject(widget({ spec: { suspend: true } }, withConditions("Ready=True"))).health).toBe("suspended");
  expect(judgeObject(widget({ spec: { replicas: 3 }, status: { replicas: 2, readyReplicas: 2 } }))).toEqual({
    health: "progressing",
    message: "2/3 replicas ready",
  });
});

it("does not take Running for success in a kind that is meant to end", () => {
  const backup = (phase: string) => judgeObject(objectOf("example.com/v1 Backup", { status: { phase } })).health;
  expect([backup("Running"), backup("Completed")]).toEqual(["progressing", "healthy"]);
});

it("calls an object healthy by existing only if its kind is known to have no status", () => {
  const facts = { hasStatusSubresource: false };
  expect(judgeObject(objectOf("traefik.io/v1alpha1 Middleware")).health).toBe("healthy");
  expect(judgeObject(widget(), [], facts).health).toBe("healthy");
  expect(judgeObject(widget(), [], { hasStatusSubresource: true }).health).toBe("progressing");
  // A controller can write a status without the subresource.
  expect(judgeObject(widget({ status: { phase: "Failed" } }), [], facts).health).toBe("degraded");
});

it("keeps a controller's message to one short line", () => {
  const { message } = judgeObject(widget(withConditions(`Ready=False/Failed/a\n\u001b[2J\u202eb${"c".repeat(9000)}`)));
  expect(message).toMatch(/^Failed: a \[2J bc+…$/);
  expect(message).toHaveLength(500);
});
