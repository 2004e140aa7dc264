import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { judgeObject } from "../../shared/health/judge.ts";
import type { Health } from "../../shared/health/verdict.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { conditions, objectOf, withConditions } from "./objects.ts";

type Case = [change: JsonObject, health: Health, message: string];

const status = (fields: JsonObject) => ({ status: fields });
const spec = (fields: JsonObject) => ({ spec: fields });
const three = { observedGeneration: 2, replicas: 3, updatedReplicas: 3, readyReplicas: 3, availableReplicas: 3 };
const container = (fields: JsonObject) => status({ containerStatuses: [{ name: "app", ...fields }] });
const strategy = (updateStrategy: JsonObject, fields: JsonObject) => ({ spec: { updateStrategy }, status: fields });
const [NINE, TEN] = ["2026-01-05T09:00:00Z", "2026-01-05T10:00:00Z"];

const KINDS: Record<string, [base: JsonObject, ...Case[]]> = {
  "apps/v1 Deployment": [
    { spec: { replicas: 3 }, status: three },
    [{}, "healthy", "3/3 pods ready"],
    [{ status: null }, "progressing", "has not reported"],
    [status({ observedGeneration: 1 }), "progressing", "has not seen"],
    [status({ updatedReplicas: 1 }), "progressing", "1/3 pods updated"],
    [status({ replicas: 4, availableReplicas: 4 }), "progressing", "1 old pod is"],
    [status({ replicas: 4 }), "progressing", "not all are available"],
    [status({ availableReplicas: null }), "progressing", "0/3 pods available"],
    [withConditions("Progressing=False/ProgressDeadlineExceeded"), "degraded", "ProgressDeadlineExceeded"],
    [
      status({ observedGeneration: 1, conditions: conditions("Progressing=False/ProgressDeadlineExceeded") }),
      "progressing",
      "has not seen",
    ],
    [withConditions("Available=False"), "progressing", "Available is False"],
    [spec({ paused: true }), "suspended", "paused"],
    [{ spec: { replicas: 0 }, status: { replicas: 0, updatedReplicas: 0, availableReplicas: 0 } }, "healthy", "0/0"],
    [{ metadata: { deletionTimestamp: TEN, finalizers: ["a.io/b"] } }, "progressing", "deleted; waiting for a.io/b"],
  ],
  "apps/v1 StatefulSet": [
    { spec: { replicas: 3 }, status: { ...three, currentRevision: "a", updateRevision: "b" } },
    [{}, "healthy", "3/3"],
    [status({ readyReplicas: 2 }), "progressing", "2/3 pods ready"],
    [status({ updatedReplicas: null }), "progressing", "0/3 pods updated"],
    [status({ updatedReplicas: null, currentRevision: "b" }), "healthy", "3/3"],
    [strategy({ rollingUpdate: { partition: 2 } }, { updatedReplicas: 1 }), "healthy", "partition 2"],
    [strategy({ rollingUpdate: { partition: 1 } }, { updatedReplicas: 1 }), "progressing", "1/2 pods updated"],
    [strategy({ rollingUpdate: { partition: 9 } }, { updatedReplicas: 0 }), "healthy", "partition 9"],
    [strategy({ type: "OnDelete" }, { updatedReplicas: 0 }), "healthy", "3/3"],
    [strategy({ type: "OnDelete" }, { readyReplicas: 0 }), "progressing", "0/3"],
  ],
  "apps/v1 DaemonSet": [
    status({ observedGeneration: 2, desiredNumberScheduled: 2, updatedNumberScheduled: 2, numberAvailable: 2 }),
    [{}, "healthy", "2/2"],
    [status({ observedGeneration: null, desiredNumberScheduled: 0 }), "progressing", "has not seen"],
    [status({ desiredNumberScheduled: 0 }), "healthy", "no node"],
    [status({ updatedNumberScheduled: 1 }), "progressing", "1/2 pods updated"],
    [strategy({ type: "OnDelete" }, { updatedNumberScheduled: 1 }), "healthy", "2/2"],
    [status({ numberReady: 1 }), "progressing", "1/2 pods ready"],
    [status({ desiredNumberScheduled: null }), "progressing", "has not reported"],
    [status({ numberAvailable: 1 }), "progressing", "1/2 pods available"],
  ],
  "apps/v1 ReplicaSet": [
    { spec: { replicas: 3 }, status: three },
    [{}, "healthy", "3/3"],
    [withConditions("ReplicaFailure=True/FailedCreate/exceeded quota"), "degraded", "exceeded quota"],
  ],
  "batch/v1 Job": [
    {},
    [{}, "progressing", "not started"],
    [status({ startTime: NINE, active: 1, failed: 2 }), "progressing", "1 active, 0 succeeded, 2 failed"],
    [withConditions("Complete=True"), "healthy", "completed"],
    [withConditions("Failed=True/BackoffLimitExceeded"), "degraded", "BackoffLimitExceeded"],
    [withConditions("FailureTarget=True/DeadlineExceeded"), "degraded", "DeadlineExceeded"],
    [spec({ suspend: true }), "suspended", "suspended"],
    [{ ...spec({ suspend: false }), ...withConditions("Suspended=True") }, "progressing", "running"],
  ],
  "batch/v1 CronJob": [
    {},
    [{}, "healthy", "no run"],
    [spec({ suspend: true }), "suspended", "suspended"],
    [status({ lastScheduleTime: NINE, lastSuccessfulTime: TEN }), "healthy", "succeeded"],
    [status({ lastScheduleTime: TEN, lastSuccessfulTime: NINE }), "degraded", "did not succeed"],
    [status({ lastScheduleTime: TEN, active: [{}] }), "healthy", "under way"],
  ],
  "v1 Pod": [
    status({ phase: "Running" }),
    [withConditions("Ready=True"), "healthy", "ready"],
    [status({ phase: "Succeeded" }), "healthy", "completed"],
    [status({ phase: "Failed", reason: "Evicted" }), "degraded", "Evicted"],
    [status({ phase: "Unknown" }), "unknown", "node"],
    [container({ ready: false }), "progressing", "container app is not ready"],
    [container({ state: { waiting: { reason: "ErrImagePull" } } }), "degraded", "ErrImagePull: container app"],
    [
      container({
        state: { waiting: { reason: "CrashLoopBackOff" } },
        lastState: { terminated: { exitCode: 137, reason: "OOMKilled" } },
      }),
      "degraded",
      "CrashLoopBackOff: container app exited with code 137 (OOMKilled)",
    ],
    [withConditions("PodScheduled=False/Unschedulable/no room"), "progressing", "Unschedulable: no room"],
  ],
  "v1 PersistentVolumeClaim": [
    {},
    [{}, "progressing", "Pending"],
    [status({ phase: "Bound" }), "healthy", "Bound"],
    [status({ phase: "Lost" }), "degraded", "Lost"],
  ],
  "v1 Service": [
    spec({ type: "LoadBalancer" }),
    [{}, "progressing", "address"],
    [spec({ type: "ClusterIP" }), "healthy", "exists"],
    [status({ loadBalancer: { ingress: [{ hostname: "lb.test" }] } }), "healthy", "lb.test"],
  ],
  "networking.k8s.io/v1 Ingress": [
    {},
    [{}, "progressing", "address"],
    [status({ loadBalancer: { ingress: [{ ip: "192.0.2.1" }] } }), "healthy", "192.0.2.1"],
  ],
  "autoscaling/v2 HorizontalPodAutoscaler": [
    {},
    [{}, "progressing", "has not reported"],
    [withConditions("AbleToScale=True", "ScalingLimited=True/TooManyReplicas"), "healthy", "replicas"],
    [withConditions("AbleToScale=True", "ScalingActive=False/ScalingDisabled"), "healthy", "replicas"],
    [withConditions("AbleToScale=True", "ScalingActive=False/FailedGetResourceMetric"), "degraded", "FailedGet"],
    [
      {
        metadata: {
          annotations: {
            "autoscaling.alpha.kubernetes.io/conditions": JSON.stringify(
              conditions("AbleToScale=False/FailedGetScale"),
            ),
          },
        },
      },
      "degraded",
      "FailedGetScale",
    ],
  ],
  "policy/v1 PodDisruptionBudget": [
    status({ observedGeneration: 2, currentHealthy: 2, desiredHealthy: 2 }),
    [withConditions("DisruptionAllowed=False/InsufficientPods"), "healthy", "2 pods healthy"],
    [status({ currentHealthy: 1 }), "progressing", "2 needed"],
    [withConditions("DisruptionAllowed=False/SyncFailed"), "degraded", "SyncFailed"],
  ],
  "apiextensions.k8s.io/v1 CustomResourceDefinition": [
    {},
    [withConditions("Established=True"), "healthy", "Established"],
    [withConditions("Established=False/Installing"), "progressing", "Installing"],
    [withConditions("NamesAccepted=False/KindConflict", "Established=True"), "degraded", "KindConflict"],
  ],
  "apiregistration.k8s.io/v1 APIService": [
    {},
    [withConditions("Available=True"), "healthy", "Available"],
    [withConditions("Available=False/MissingEndpoints"), "progressing", "MissingEndpoints"],
  ],
  "v1 Namespace": [{}, [{}, "healthy", "exists"], [status({ phase: "Terminating" }), "progressing", "deleted"]],
  "v1 Node": [
    {},
    [withConditions("Ready=True", "DiskPressure=False"), "healthy", "Ready"],
    [withConditions("Ready=True", "DiskPressure=True"), "degraded", "DiskPressure"],
    [withConditions("Ready=Unknown"), "unknown", "Ready is Unknown"],
  ],
  "v1 ConfigMap": [{}, [{}, "healthy", "exists"]],
  "rbac.authorization.k8s.io/v1 Role": [{}, [{}, "healthy", "exists"]],
  "v1 Widget": [{}, [{}, "progressing", "has not reported"]],
  "example.com/v1 Deployment": [{ status: three }, [withConditions("Ready=False"), "progressing", "Ready is False"]],
};

describe.each(Object.entries(KINDS))("%s", (type, [base, ...cases]) => {
  it.each(cases)("with %j is %s", (change, health, message) => {
    expect(judgeObject(objectOf(type, base, change))).toEqual({ health, message: expect.stringContaining(message) });
  });
});

it("gives a verdict on one line, whatever an object and its neighbours hold", () => {
  const keys = fc.constantFrom(
    ..."conditions type status reason message phase replicas selector matchExpressions operator ownerReferences name containerStatuses state waiting".split(
      " ",
    ),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.jsonValue({ maxDepth: 1 }),
      fc.array(tie("value")),
      fc.dictionary(keys, tie("value")),
    ),
  }));
  const object = fc
    .tuple(fc.constantFrom(...Object.keys(KINDS), "v1 Event", "constructor/v1 toString"), value, value, value)
    .map(([type, metadata, spec, status]) => ({ ...objectOf(type), metadata, spec, status }) as KubeObject);
  const anything = fc.oneof({ arbitrary: object, weight: 9 }, { arbitrary: value, weight: 1 }) as typeof object;
  fc.assert(
    fc.property(anything, fc.array(anything, { maxLength: 3 }), (live, related) => {
      expect(judgeObject(live, related).message).toMatch(/^.{1,500}$/);
    }),
    { seed: 15, numRuns: 200 },
  );
});
