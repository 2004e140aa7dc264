import { writeFileSync } from "node:fs";
import https from "node:https";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { loopbackCertificate } from "../cluster-client/certificate.ts";
import { listen } from "../cluster-client/loopback.ts";
import { realApiServer } from "../support/api-server.ts";
import { application, configMap, objects, webservice } from "../support/applications.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld } from "../support/world.ts";
import { kubeconfigFor } from "./kubeconfig.ts";

test("a cluster is joined and delivered to with a kubeconfig whose authority is an intermediate", async () => {
  const world = await startWorld({ real: true });
  const { server, token, ca } = realApiServer();
  const root = loopbackCertificate("root", { authority: true });
  const intermediate = loopbackCertificate("intermediate", { issuer: root, authority: true });
  const { cert, key } = loopbackCertificate("server", { issuer: intermediate });
  const front = await listen(
    https.createServer({ cert: cert + intermediate.cert, key }, (request, response) => {
      const { method, url: path, headers } = request;
      const upstream = https.request(server, { method, path, headers, ca, agent: false }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers)),
      );
      request.pipe(upstream.on("error", () => response.destroy()));
    }),
  );
  onTestFinished(front.close);
  const file = join(scratchDir(), "kubeconfig");
  writeFileSync(file, kubeconfigFor({ server: front.url, token, ca: intermediate.cert }));
  expect(await world.cli(["cluster", "join", file, "--name", "local", "--overwrite"])).toMatchObject({ code: 0 });
  await world.up(application("app", { components: [objects("a", configMap("a"))] }));
  expect(await world.kube().get("ConfigMap", "a")).toBeDefined();
});

test("a server that was built with no tag gets the APIs of its real version", async () => {
  const world = await startWorld({ real: true });
  (await proxyCluster(world)).rule = ({ url }, response) => {
    if (url !== "/version") return "pass";
    const version = { major: "1", minor: "37", gitVersion: "v0.0.0-master+$Format:%H$", platform: "linux/amd64" };
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(version));
    return "handled";
  };
  const gateway = { type: "gateway", properties: { domain: "shop.example", http: { "/": 80 } } };
  await world.submit(application("app", { components: [webservice("web", {}, { traits: [gateway] })] }));
  await world.pass(2_000);
  expect(await world.kube().list("networking.k8s.io/v1:Ingress")).toHaveLength(1);
});
