import { randomBytes } from "node:crypto";
import { afterEach, beforeEach, expect } from "vitest";
import { type Cluster, ClusterError } from "../../../shared/cluster/cluster.ts";
import { connectCluster } from "../../../shared/cluster/connect.ts";
import type { Json, JsonObject } from "../../../shared/model/json.ts";
import { type KubeObject, refOf } from "../../../shared/model/object.ts";
import { type ApiAccess, callApi } from "../../support/api-server.ts";

/** Long enough for the real server's controllers on a busy machine. */
export const EVENTUALLY = { timeout: 30_000, interval: 100 };

/** Matches a status that has these conditions, among others. */
export const withConditions = (...conditions: object[]) => ({
  conditions: expect.arrayContaining(conditions.map((condition) => expect.objectContaining(condition))),
});

const SETTLED: Record<string, object> = {
  Deployment: withConditions({ reason: "NewReplicaSetAvailable" }),
  Job: { completionTime: expect.any(String) },
  PersistentVolumeClaim: { phase: "Bound" },
};

export type Fixture = ReturnType<typeof setUpFixture>;

/** Gives each test a client and a namespace of its own. */
export function setUpFixture(access: () => ApiAccess) {
  let cluster: Cluster & { close(): void };
  let namespace: string;

  beforeEach(async () => {
    cluster = connectCluster("test", { type: "kubeconfig", kubeconfig: access().kubeconfig });
    namespace = `contract-${randomBytes(4).toString("hex")}`;
    await cluster.apply({ apiVersion: "v1", kind: "Namespace", metadata: { name: namespace } });
  });
  afterEach(() => cluster.close());

  const object = (apiVersion: string, kind: string, name: string, fields: JsonObject = {}): KubeObject => ({
    apiVersion,
    kind,
    ...fields,
    metadata: { name, namespace, ...(fields.metadata as JsonObject) },
  });
  const list = (apiVersion: string, kind: string) => cluster.list({ apiVersion, kind, namespace });
  const podTemplate = (container: JsonObject = {}, spec: JsonObject = {}) => ({
    metadata: { labels: { app: "web" } },
    spec: { containers: [{ name: "web", image: "web:1", ...container }], ...spec },
  });
  const workload = (kind: string, spec: JsonObject = {}, container: JsonObject = {}) =>
    object("apps/v1", kind, "web", {
      spec: { selector: { matchLabels: { app: "web" } }, template: podTemplate(container), ...spec },
    });

  return {
    get cluster(): Cluster {
      return cluster;
    },
    get namespace() {
      return namespace;
    },
    call: (method: string, path: string, body?: Json, contentType?: string) =>
      callApi(access(), method, path.replace("NS", namespace), body, contentType),
    /** A sound object as it is once the controllers have finished with it. */
    async settled(object: KubeObject): Promise<KubeObject | undefined> {
      const status = SETTLED[object.kind];
      if (status) await expect.poll(() => cluster.get(refOf(object)), EVENTUALLY).toMatchObject({ status });
      return status ? cluster.get(refOf(object)) : object;
    },
    /** Expects that an object comes to match. */
    comesTo: (object: KubeObject, expected: object) =>
      expect.poll(() => cluster.get(refOf(object)), EVENTUALLY).toMatchObject(expected),
    list,
    /** Expects an event with this reason about an object of this kind. */
    announces: (kind: string, reason: string, type = "Normal") =>
      expect
        .poll(() => list("v1", "Event"), EVENTUALLY)
        .toContainEqual(expect.objectContaining({ type, reason, involvedObject: expect.objectContaining({ kind }) })),
    object,
    podTemplate,
    workload,
    deployment: (spec?: JsonObject, container?: JsonObject) => workload("Deployment", spec, container),
    configMap: (name: string, data: JsonObject = {}, metadata?: JsonObject) =>
      object("v1", "ConfigMap", name, { data, metadata }),
    job: (image = "task:1", spec: JsonObject = {}, restartPolicy = "Never") =>
      object("batch/v1", "Job", "task", { spec: { template: podTemplate({ image }, { restartPolicy }), ...spec } }),

    /** Defines the kind Widget in a group of this test's own, and waits until it is served. */
    async defineWidgets(): Promise<{ definition: KubeObject; apiVersion: string; group: string }> {
      const group = `${namespace}.example.com`;
      const schema = { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } };
      const definition = await cluster.apply(
        object("apiextensions.k8s.io/v1", "CustomResourceDefinition", `widgets.${group}`, {
          spec: {
            group,
            scope: "Namespaced",
            names: { kind: "Widget", plural: "widgets" },
            versions: [
              { name: "v1alpha1", served: false, storage: false, schema },
              { name: "v1", served: true, storage: true, schema },
            ],
          },
        }),
        { precondition: "absent" },
      );
      await expect.poll(() => cluster.servedVersion(group, "Widget"), EVENTUALLY).toBeDefined();
      return { definition, apiVersion: `${group}/v1`, group };
    },
  };
}

/** The ClusterError that a call fails with. */
export async function errorFrom(call: Promise<unknown>): Promise<ClusterError> {
  const outcome = await call.catch((error: unknown) => error);
  expect(outcome).toBeInstanceOf(ClusterError);
  return outcome as ClusterError;
}

export function identityOf({ metadata }: KubeObject): { uid: string; resourceVersion: string } {
  return { uid: metadata.uid ?? "", resourceVersion: metadata.resourceVersion ?? "" };
}

export function managersOf(object: KubeObject | undefined): JsonObject[] {
  return (object?.metadata.managedFields ?? []) as JsonObject[];
}

export function fieldsOwnedBy(manager: string, object: KubeObject | undefined): Json | undefined {
  return managersOf(object).find((entry) => entry.manager === manager)?.fieldsV1;
}
