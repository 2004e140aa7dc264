import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import https from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { parse, stringify } from "yaml";
import { startSandbox } from "../../cli/local/sandbox/server.ts";
import { type ClusterAccess, connectCluster } from "../../shared/cluster/connect.ts";
import { checkStoredKubeconfig, portableKubeconfig } from "../../shared/cluster/kubeconfig.ts";
import { InvalidInputError } from "../../shared/model/problem.ts";
import { errorFrom } from "../cluster/contract/fixture.ts";
import { loopbackCertificate } from "./certificate.ts";
import { listen } from "./loopback.ts";

let directory: string;
beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), "skysail-kubeconfig-"));
});
afterEach(() => rmSync(directory, { recursive: true }));

function write(name: string, content: string | Buffer): string {
  writeFileSync(join(directory, name), content);
  return join(directory, name);
}

function kubeconfig(user: object, cluster: object = {}): string {
  return stringify({
    "current-context": "prod",
    contexts: ["other", "prod"].map((name) => ({ name, context: { cluster: name, user: name } })),
    clusters: [
      { name: "other", cluster: { server: "https://other.example.com" } },
      { name: "prod", cluster: { server: "https://prod.example.com", ...cluster } },
    ],
    users: [
      { name: "other", user: { token: "other-token" } },
      { name: "prod", user },
    ],
  });
}

function connect(access: ClusterAccess) {
  const cluster = connectCluster("prod", access);
  onTestFinished(() => cluster.close());
  return cluster;
}

async function sandbox() {
  const started = await startSandbox({ name: "prod" });
  onTestFinished(() => started.close());
  return started;
}

/** A credential plugin that leaves a file behind when it runs. */
function plugin(output: string) {
  const script = `require("fs").writeFileSync(process.env.TRACE, ""); console.log(${JSON.stringify(output)})`;
  const trace = join(directory, "ran");
  return { trace, exec: { command: process.execPath, args: ["-e", script], env: [{ name: "TRACE", value: trace }] } };
}

describe("a portable kubeconfig", () => {
  it("holds one context, with its files inlined, and works for mutual TLS", async () => {
    const [server, client] = [loopbackCertificate("server"), loopbackCertificate("client")];
    const api = await listen(
      https.createServer({ ...server, ca: client.cert, requestCert: true }, ({ headers }, response) => {
        const platform = [headers.authorization, headers["impersonate-user"], headers["impersonate-group"]].join("|");
        response.end(JSON.stringify({ major: "1", minor: "33", gitVersion: "v1.33.0", platform }));
      }),
    );
    onTestFinished(api.close);
    write("ca.pem", server.cert);
    write("client.pem", client.cert);
    write("token", "from-file\r\n");
    const files = {
      "client-certificate": "client.pem",
      "client-key": write("key.pem", client.key),
      tokenFile: "token",
    };
    const user = { ...files, as: "ada", "as-groups": ["a", "b"] };
    const text = await portableKubeconfig(
      write("config", kubeconfig(user, { server: api.url, "certificate-authority": "ca.pem" })),
    );

    expect(text).not.toMatch(/other|\.pem/);
    const { platform } = await connect({ type: "kubeconfig", kubeconfig: text }).version();
    expect(platform).toBe("Bearer from-file|ada|a, b");
  });

  it("may trust an intermediate authority, which vouches for its own servers only", async () => {
    const root = loopbackCertificate("root", { authority: true });
    const intermediate = loopbackCertificate("ours", { issuer: root, authority: true });
    const sibling = loopbackCertificate("theirs", { issuer: root, authority: true });
    write("ca.pem", intermediate.cert);
    const versionFrom = async (issuer: typeof root) => {
      const { cert, key } = loopbackCertificate("server", { issuer });
      const api = await listen(
        https.createServer({ cert: cert + issuer.cert, key }, (_request, response) => {
          response.end(JSON.stringify({ major: "1", minor: "33", gitVersion: "v1.33.0" }));
        }),
      );
      onTestFinished(api.close);
      const file = write(
        "config",
        kubeconfig({ token: "abc" }, { server: api.url, "certificate-authority": "ca.pem" }),
      );
      return connect({ type: "kubeconfig", kubeconfig: await portableKubeconfig(file) }).version();
    };
    expect(await versionFrom(intermediate)).toMatchObject({ minor: 33 });
    await expect(versionFrom(sibling)).rejects.toThrow(/issuer certificate/);
  });

  it("can be of another context", async () => {
    const text = await portableKubeconfig(write("config", kubeconfig({ exec: { command: "login" } })), "other");
    expect(parse(text).users).toEqual([{ name: "other", user: { token: "other-token" } }]);
  });

  it.each(["utf8", "utf16le"] as const)("can be read from %s with a BOM and CRLF", async (encoding) => {
    const bytes = Buffer.from(`\ufeff${kubeconfig({ token: "abc" }).replaceAll("\n", "\r\n")}`, encoding);
    expect(parse(await portableKubeconfig(write("config", bytes))).users[0].user).toEqual({ token: "abc" });
  });

  const eks = { command: "aws", args: ["--region", "eu-west-1", "eks", "get-token", "--cluster-name", "shop"] };
  it.each([
    [kubeconfig({ exec: eks }), undefined, /users\[1\]\.user\.exec: .*--eks shop/],
    [kubeconfig({ exec: { command: "kubelogin" } }), undefined, /exec: .*service account token/],
    [kubeconfig({ "auth-provider": { name: "oidc" } }), undefined, /auth-provider: /],
    [kubeconfig({ tokenFile: "lost" }), undefined, /tokenFile: cannot read.*lost/],
    [kubeconfig({}), "prd", /contexts: nothing is named "prd"; did you mean "prod"/],
    [kubeconfig({}).replace("current-context: prod", ""), undefined, /current-context: .*other, prod/],
    ["", undefined, /has no context/],
  ])("is refused with the file, the field and the cause (%#)", async (text, context, cause) => {
    const file = write("config", text);
    const error = await portableKubeconfig(file, context).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InvalidInputError);
    expect(error.message).toContain(`${file}: `);
    expect(error.message).toMatch(cause);
  });
});

describe("a stored kubeconfig", () => {
  it.each([
    ["exec", { exec: { command: "login" } }, {}],
    ["auth-provider", { "auth-provider": { name: "gcp", config: { "cmd-path": "login" } } }, {}],
    ["tokenFile", { tokenFile: "token" }, {}],
    ["client-certificate", { "client-certificate": "cert.pem" }, {}],
    ["client-key", { "client-key": "key.pem" }, {}],
    ["client-certificate-data", { "client-certificate-data": btoa("x"), "client-key-data": btoa("y") }, {}],
    ["user", { token: "a\r\nx-injected: 1" }, {}],
    ["certificate-authority", {}, { "certificate-authority": "ca.pem" }],
    ["certificate-authority-data", {}, { "certificate-authority-data": "nonsense" }],
    ["proxy-url", {}, { "proxy-url": "socks5://proxy.example.com" }],
    ["server", {}, { server: "http://prod.example.com" }],
    ["server", {}, { server: "http://127.0.0.1.example.com" }],
    ["server", {}, { server: "http://localhost@prod.example.com" }],
    ["server", {}, { server: "file:///config" }],
    ["server", {}, { server: "prod.example.com:6443" }],
  ])("is refused for its %s (%#)", (field, user, cluster) => {
    const check = () => checkStoredKubeconfig(kubeconfig(user, cluster));
    expect(check).toThrow(InvalidInputError);
    expect(check).toThrow(`.${field}: `);
  });

  it.each(["http://127.0.0.1:8001", "http://localhost:8001", "http://[::1]:8001"])("may name %s", (server) => {
    expect(() => checkStoredKubeconfig(kubeconfig({ token: "abc" }, { server }))).not.toThrow();
  });

  it("is not quoted when its YAML is broken", () => {
    expect(() => checkStoredKubeconfig('users:\n- user:\n    token: "s3cret" x')).toThrow(
      /^line 3 is not valid YAML \(\w+\)$/,
    );
  });

  it("runs no plugin and reads no file, even if it was never checked", async () => {
    const { server, token, requests } = await sandbox();
    const { exec, trace } = plugin(JSON.stringify({ status: { token } }));
    for (const user of [{ exec }, { tokenFile: write("token", token) }]) {
      const cluster = connect({ type: "kubeconfig", kubeconfig: kubeconfig(user, { server }) });
      expect((await errorFrom(cluster.version())).failure).toBe("denied");
    }
    expect([existsSync(trace), requests]).toEqual([false, []]);
  });

  it("trusts only its own certificate authority", async () => {
    const version = JSON.stringify({ major: "1", minor: "33", gitVersion: "v1.33.0" });
    const api = await listen(https.createServer(loopbackCertificate(), (_, response) => response.end(version)));
    onTestFinished(api.close);
    const withCluster = (cluster: object) =>
      connect({ type: "kubeconfig", kubeconfig: kubeconfig({}, { server: api.url, ...cluster }) }).version();

    expect(await withCluster({ "insecure-skip-tls-verify": true })).toMatchObject({ minor: 33 });
    const error = await errorFrom(withCluster({ "certificate-authority-data": btoa(loopbackCertificate("x").cert) }));
    expect([error.failure, error.message]).toEqual(["unreachable", expect.stringContaining("certificate")]);
  });
});

describe("a local kubeconfig", () => {
  it("runs its credential plugin", async () => {
    const { server, token } = await sandbox();
    const { exec, trace } = plugin(JSON.stringify({ status: { token } }));
    await connect({ type: "local-kubeconfig", file: write("config", kubeconfig({ exec }, { server })) }).version();
    expect(existsSync(trace)).toBe(true);
  });

  it("reports a plugin that fails, without its output", async () => {
    const { server } = await sandbox();
    const file = write("config", kubeconfig({ exec: plugin("s3cret").exec }, { server }));
    const { failure, message } = await errorFrom(connect({ type: "local-kubeconfig", file }).version());
    expect([failure, message]).toEqual(["denied", expect.stringMatching(/plugin .* not an ExecCredential$/)]);
  });

  it("sends an OIDC provider's current token", async () => {
    const token = ["{}", `{"exp":${2 ** 32}}`, "x"].map((part) => Buffer.from(part).toString("base64url")).join(".");
    const { server, close } = await startSandbox({ name: "prod", token });
    onTestFinished(close);
    const user = { "auth-provider": { name: "oidc", config: { "id-token": token } } };
    const file = write("config", kubeconfig(user, { server }));
    expect((await connect({ type: "local-kubeconfig", file }).version()).major).toBe("1");
  });

  it("is read again when its token is refused", async () => {
    const { server, token } = await sandbox();
    write("token", "expired");
    const file = write("config", kubeconfig({ tokenFile: "token" }, { server }));
    const cluster = connect({ type: "local-kubeconfig", file });
    expect((await errorFrom(cluster.version())).failure).toBe("denied");
    write("token", token);
    expect((await cluster.version()).major).toBe("1");
  });
});
