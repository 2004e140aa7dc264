import { createServer, request as forward, type IncomingMessage, type ServerResponse } from "node:http";
import { request as forwardSecurely } from "node:https";
import { onTestFinished } from "vitest";
import { listenOnLoopback } from "../../cli/local/listen.ts";
import { joinCluster } from "../../shared/delivery/access/clusters.ts";
import type { World } from "./world.ts";

/** `pass` sends the request on. `lose-answer` does too, and then drops the connection. Otherwise it is the test's to answer. */
export type Verdict = "pass" | "lose-answer" | "handled";

/** Puts a proxy between Skysail and one of the world's clusters, to watch its requests and to break them. */
export async function proxyCluster(world: World, name = "local") {
  const { server: target, token, ca } = world.kube(name).access;
  const proxy = {
    /** `METHOD path`, of every request that reached the proxy. */
    requests: [] as string[],
    rule: (() => "pass") as (request: IncomingMessage, response: ServerResponse) => Verdict | Promise<Verdict>,
    /** The requests that changed something, or tried to. */
    writes: () => proxy.requests.filter((line) => !line.startsWith("GET ") && !line.includes("dryRun=")),
    deletes: () => proxy.requests.filter((line) => line.startsWith("DELETE ")),
    /** Refuses every request, as a load balancer with nothing behind it does. */
    goDown() {
      proxy.rule = (_request, response) => {
        response.writeHead(404, { "content-type": "text/html" }).end("<html>no backend</html>");
        return "handled";
      };
    },
    comeBack() {
      proxy.rule = () => "pass";
    },
  };
  const server = createServer(async (request, response) => {
    proxy.requests.push(`${request.method} ${request.url}`);
    const verdict = await proxy.rule(request, response);
    if (verdict === "handled") return;
    const { host: _host, ...headers } = request.headers;
    const options = {
      method: request.method,
      path: request.url,
      headers: { ...headers, authorization: `Bearer ${token}` },
      ca,
      agent: false,
    };
    const upstream = (ca ? forwardSecurely : forward)(target, options, (answer) => {
      if (verdict === "lose-answer") answer.resume().on("end", () => response.destroy());
      else answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    request.pipe(upstream.on("error", () => response.destroy()));
  });
  const { url, close } = await listenOnLoopback(server);
  onTestFinished(close);
  const kubeconfig = JSON.stringify({
    "current-context": "proxy",
    contexts: [{ name: "proxy", context: { cluster: "proxy", user: "proxy" } }],
    clusters: [{ name: "proxy", cluster: { server: url } }],
    users: [{ name: "proxy", user: { token: "any" } }],
  });
  await joinCluster(world.services, { name, access: { type: "kubeconfig", kubeconfig }, by: "test", overwrite: true });
  await world.settle();
  return proxy;
}
