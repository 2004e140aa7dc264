import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { connectCluster } from "../../shared/cluster/connect.ts";
import { type JsonObject, parseJson, stringifyJson, valueAt } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { startApiServer } from "../../test/cluster/global-setup.ts";
import { kubeconfigFor } from "../../test/cluster/kubeconfig.ts";

const ACCOUNTS_NAMESPACE = "kube-system";
const TOKEN_TTL_SECONDS = 86_400;
const FLOW_CONTROL = "flowcontrol.apiserver.k8s.io/v1";

/** A request is of the first class that it matches. */
const CLASSES = {
  reads: { verbs: ["get", "list", "watch"], resources: ["*"] },
  events: { verbs: ["*"], resources: ["events"] },
  writes: { verbs: ["*"], resources: ["*"] },
};
export type Requests = Record<keyof typeof CLASSES, number>;

export type CountedServer = Awaited<ReturnType<typeof startCountedServer>>;
export type Account = Awaited<ReturnType<CountedServer["addAccount"]>>;

/**
 * The real API server, which counts the requests of each account itself: it has a metric for each FlowSchema, and a
 * FlowSchema can select by user and verb. A proxy would take time from whichever side asks more.
 */
export async function startCountedServer() {
  const { server, token, ca, kubeconfig, stop } = await startApiServer({ workloads: false });
  const cluster = connectCluster("real", { type: "kubeconfig", kubeconfig });

  async function send(path: string, body?: JsonObject, signal?: AbortSignal): Promise<IncomingMessage> {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      request(server, { method: body ? "POST" : "GET", path, headers, ca, signal, agent: false }, resolve)
        .on("error", reject)
        .end(body && stringifyJson(body)),
    );
    // The answer to a watch of a new kind, until the server has filled its cache.
    if (response.statusCode === 429) {
      response.destroy();
      await sleep(1000 * Number(response.headers["retry-after"] ?? 1), undefined, { signal });
      return send(path, body, signal);
    }
    if ((response.statusCode ?? 0) >= 300) throw new Error(`${path} was refused: ${await text(response)}`);
    return response;
  }

  /** A cluster administrator whom the server never throttles. */
  async function addAccount(name: string) {
    const metadata = { name, namespace: ACCOUNTS_NAMESPACE };
    await cluster.apply({ apiVersion: "v1", kind: "ServiceAccount", metadata });
    await cluster.apply({
      apiVersion: "rbac.authorization.k8s.io/v1",
      kind: "ClusterRoleBinding",
      metadata: { name },
      roleRef: { apiGroup: "rbac.authorization.k8s.io", kind: "ClusterRole", name: "cluster-admin" },
      subjects: [{ kind: "ServiceAccount", ...metadata }],
    });
    for (const schema of flowSchemas(name)) {
      // The server writes the status once it has put the schema to use.
      while (!valueAt(await cluster.apply(schema), ["status", "conditions"])) await sleep(100);
    }
    const path = `/api/v1/namespaces/${ACCOUNTS_NAMESPACE}/serviceaccounts/${name}/token`;
    const issued = parseJson(await text(await send(path, { spec: { expirationSeconds: TOKEN_TTL_SECONDS } })));
    return {
      kubeconfig: kubeconfigFor({ server, ca, token: String(valueAt(issued, ["status", "token"])) }),
      /** Since the account was made. */
      async requests(): Promise<Requests> {
        const metrics = await text(await send("/metrics"));
        const count = (kind: keyof Requests) => {
          const line = `^apiserver_flowcontrol_dispatched_requests_total\\{flow_schema="${name}-${kind}".*} (\\S+)$`;
          return Number(new RegExp(line, "m").exec(metrics)?.[1] ?? 0);
        };
        return { reads: count("reads"), writes: count("writes"), events: count("events") };
      },
    };
  }

  return {
    /** As the benchmark itself, whose requests are not counted. */
    cluster,
    addAccount,
    /** The objects of a collection, and then each new state of one. */
    async *watch(path: string, signal: AbortSignal): AsyncGenerator<KubeObject> {
      const response = await send(`${path}?watch=true`, undefined, signal);
      try {
        for await (const line of createInterface(response)) yield valueAt(parseJson(line), ["object"]) as KubeObject;
      } finally {
        response.destroy();
      }
    },
    stop(): Promise<void> {
      cluster.close();
      return stop();
    },
  };
}

function flowSchemas(account: string): KubeObject[] {
  const subjects = [{ kind: "ServiceAccount", serviceAccount: { name: account, namespace: ACCOUNTS_NAMESPACE } }];
  return Object.entries(CLASSES).map(([kind, rule], index) => ({
    apiVersion: FLOW_CONTROL,
    kind: "FlowSchema",
    metadata: { name: `${account}-${kind}` },
    spec: {
      // Ahead of the server's own schemas for service accounts.
      matchingPrecedence: 10 + index,
      priorityLevelConfiguration: { name: "exempt" },
      rules: [
        {
          subjects,
          resourceRules: [{ ...rule, apiGroups: ["*"], namespaces: ["*"], clusterScope: true }],
          nonResourceRules: kind === "reads" ? [{ verbs: ["*"], nonResourceURLs: ["*"] }] : [],
        },
      ],
    },
  }));
}
