import http from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import { inject } from "vitest";
import { type Json, parseJson, stringifyJson } from "../../shared/model/json.ts";

/** How to reach a Kubernetes API: the real server, or a sandbox. */
export interface ApiAccess {
  server: string;
  token: string;
  /** PEM. */
  ca?: string;
  /** The text of a kubeconfig. */
  kubeconfig: string;
  /** Without one, each request has a connection of its own. */
  agent?: http.Agent;
}

export interface RealApiServer extends ApiAccess {
  ca: string;
  kubeconfigFile: string;
}

declare module "vitest" {
  interface ProvidedContext {
    apiServer: RealApiServer;
  }
}

/** The kube-apiserver that all tests under test/cluster share, as its administrator. Use namespaces of your own. */
export function realApiServer(): RealApiServer {
  return inject("apiServer");
}

/** One plain request, as someone other than Skysail would send it. A string body is sent as it is. */
export async function callApi(
  { server, token, ca, agent }: ApiAccess,
  method: string,
  path: string,
  body?: Json,
  contentType = method === "PATCH" ? "application/merge-patch+json" : "application/json",
): Promise<{ code: number; text: string; body: Json }> {
  const content = Buffer.from(body === undefined ? "" : typeof body === "string" ? body : stringifyJson(body));
  const headers = {
    authorization: `Bearer ${token}`,
    "user-agent": "tester",
    "content-type": contentType,
    "content-length": content.length,
  };
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    const client = server.startsWith("https:") ? https : http;
    client
      .request(server, { method, path, headers, ca, agent: agent ?? false }, resolve)
      .on("error", reject)
      .end(content);
  });
  const answer = await text(response);
  const isJson = response.headers["content-type"]?.startsWith("application/json");
  return { code: response.statusCode ?? 0, text: answer, body: isJson ? parseJson(answer) : answer };
}
