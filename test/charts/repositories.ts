import { createHash } from "node:crypto";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import tar from "tar-stream";
import { onTestFinished } from "vitest";
import { listenOnLoopback } from "../../cli/local/listen.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { chart, type Texts } from "./shop.ts";

const sha256 = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");

export async function archiveOf(files: Texts, folder = "shop"): Promise<Buffer> {
  const pack = tar.pack();
  for (const [path, text] of Object.entries(files)) pack.entry({ name: `${folder}/${path}` }, text);
  pack.finalize();
  return gzipSync(await buffer(pack));
}

/** A chart repository at `url`, and an OCI registry with a token service at `oci`, which hold the same charts. */
export async function startChartHost(login?: string) {
  const charts: { name: string; version: string; archive: Buffer; digest: string }[] = [];
  const requests: string[] = [];
  const basic = login && `Basic ${Buffer.from(login).toString("base64")}`;

  function contentAt(path: string): string | Buffer | undefined {
    if (path === "/token") return JSON.stringify({ token: "granted" });
    if (path === "/charts/index.yaml") {
      const entries: Record<string, object[]> = {};
      for (const { name, version, digest } of charts)
        entries[name] = [...(entries[name] ?? []), { name, version, digest, urls: [`${name}-${version}.tgz`] }];
      return writeYaml({ apiVersion: "v1", entries, generated: "2026-01-01T00:00:00Z" });
    }
    for (const { name, version, archive, digest } of charts) {
      const tags = charts.filter((other) => other.name === name).map((other) => other.version.replace("+", "_"));
      const layers = [{ mediaType: "application/vnd.cncf.helm.chart.content.v1.tar+gzip", digest: `sha256:${digest}` }];
      const content = {
        [`/charts/${name}-${version}.tgz`]: archive,
        [`/v2/acme/${name}/tags/list`]: JSON.stringify({ tags }),
        [`/v2/acme/${name}/manifests/${version.replace("+", "_")}`]: JSON.stringify({ layers }),
        [`/v2/acme/${name}/blobs/sha256:${digest}`]: archive,
      }[path];
      if (content) return content;
    }
    return undefined;
  }

  const server = createServer(({ url: target = "", headers }, response) => {
    const [path = ""] = target.split("?");
    requests.push(path);
    if (host.isDown) return void response.writeHead(503).end();
    const wanted = path.startsWith("/v2/") ? "Bearer granted" : basic;
    if (wanted && headers.authorization !== wanted)
      return void response.writeHead(401, { "www-authenticate": `Bearer realm="${url}/token",service="test"` }).end();
    const content = contentAt(path);
    response.writeHead(content ? 200 : 404).end(content);
  });
  const { url, close } = await listenOnLoopback(server);
  onTestFinished(close);

  const host = {
    url: `${url}/charts`,
    oci: `${url.replace("http:", "oci:")}/acme`,
    charts,
    requests,
    isDown: false,
    async publish(version: string, files: Texts = chart({}, { version }), name = "shop"): Promise<void> {
      const archive = await archiveOf(files, name);
      charts.push({ name, version, archive, digest: sha256(archive) });
    },
  };
  return host;
}
