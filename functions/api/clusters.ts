import * as z from "zod";
import { checkStoredKubeconfig } from "../../shared/cluster/kubeconfig.ts";
import {
  CLUSTERS,
  type ClusterRecord,
  detachCluster,
  joinCluster,
  labelCluster,
} from "../../shared/delivery/access/clusters.ts";
import { allowsCluster, NAMESPACE_LIMITS } from "../../shared/delivery/access/limits.ts";
import { timestamp } from "../../shared/model/clock.ts";
import { dnsNameSchema } from "../../shared/model/object.ts";
import { closedObject, optional } from "../../shared/model/schema.ts";
import { ask } from "../../shared/worker/ask.ts";
import { json, status } from "../http/response.ts";
import { asAdmin, bodyOf, type Call, type Route, SKYSAIL_API } from "./router.ts";

const BASE = `${SKYSAIL_API}/clusters`;

const labelKey = z.string().regex(/^([a-z0-9.-]{1,253}\/)?[\w.-]{1,63}$/, "not a label key");
const labelValue = z.string().regex(/^[\w.-]{0,63}$/, "not a label value");
const joinSchema = closedObject({
  name: dnsNameSchema.max(63, "at most 63 characters, because the name becomes a label"),
  labels: optional(z.record(labelKey, labelValue)),
  overwrite: optional(z.boolean()),
  access: z.discriminatedUnion("type", [
    closedObject({ type: z.literal("kubeconfig"), kubeconfig: z.string().max(60_000) }),
    closedObject({
      type: z.literal("eks"),
      clusterName: z.string().regex(/^[0-9A-Za-z][\w-]{0,99}$/, "not the name of an EKS cluster"),
      region: optional(z.string().regex(/^[a-z]+(-[a-z]+)+-\d+$/, "not an AWS region")),
      roleArn: optional(z.string().regex(/^arn:aws[a-z-]*:iam::\d{12}:role\/.+$/, "expected the ARN of an IAM role")),
      externalId: optional(z.string()),
    }),
  ]),
});

function describeCluster({ name, labels, access, joinedAt }: ClusterRecord) {
  const eks =
    access.type === "eks"
      ? { clusterName: access.clusterName, region: access.region, roleArn: access.roleArn }
      : undefined;
  return { name, labels, type: eks ? "eks" : "kubeconfig", eks, joinedAt: timestamp(joinedAt) };
}
export type ClusterView = ReturnType<typeof describeCluster>;

/** A token that is limited to namespaces sees the clusters that any of them may use. */
async function visibleClusters({ services: { store }, by }: Call): Promise<ClusterRecord[]> {
  const limits = await Promise.all(
    (by.namespaces ?? []).map((namespace) => store.records.get(NAMESPACE_LIMITS, namespace)),
  );
  const clusters = (await store.records.list(CLUSTERS)).map(({ value }) => value);
  return clusters.filter(({ name }) => !by.namespaces || limits.some((limit) => allowsCluster(limit, name)));
}

export const clusterRoutes: Route[] = [
  {
    method: "GET",
    path: BASE,
    serve: async (call) => json({ items: (await visibleClusters(call)).map(describeCluster) }),
  },
  asAdmin("POST", BASE, async (call) => {
    const request = bodyOf(call, joinSchema);
    if (request.access.type === "kubeconfig") checkStoredKubeconfig(request.access.kubeconfig);
    await joinCluster(call.services, { ...request, by: call.by.subject, credential: call.by.credential });
    return status(201, "Created", `cluster ${request.name} is joined`);
  }),
  asAdmin("PATCH", `${BASE}/:name/labels`, async (call) => {
    await labelCluster(
      call.services,
      call.by,
      call.param("name"),
      bodyOf(call, z.record(labelKey, labelValue.nullable())),
    );
    return status(200, "Updated", "the labels are set");
  }),
  asAdmin("POST", `${BASE}/:name/probe`, async ({ services, by, param }) =>
    json(await ask(services, by, "probe", { cluster: param("name") })),
  ),
  asAdmin("DELETE", `${BASE}/:name`, async ({ services, by, request, param }) => {
    await detachCluster(services, by, param("name"), request.query.get("force") === "true");
    return status(200, "Deleted", "the cluster is detached");
  }),
];
