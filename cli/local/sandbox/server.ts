import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { stringify } from "yaml";
import type { Clock } from "../../../shared/model/clock.ts";
import { DEFAULT_NAMESPACE } from "../../../shared/model/object.ts";
import { Controllers } from "./controllers/loop.ts";
import { respond } from "./http.ts";
import { NAMESPACE } from "./kinds.ts";
import { State } from "./state.ts";
import { SANDBOX_MANAGER } from "./status-owner.ts";
import { findLive } from "./target.ts";
import { create } from "./write.ts";

const LOOPBACK = "127.0.0.1";
const MAX_LOGGED_REQUESTS = 10_000;

export interface SandboxOptions {
  name: string;
  /** Keeps the objects, the port and the token across restarts. Without it they live in memory. */
  stateFile?: string;
  /** When left out or 0: the previous port if that is free, else any. */
  port?: number;
  token?: string;
  /** The clock by which slow pods start and deadlines pass. */
  now?: Clock;
}

export interface Sandbox {
  server: string;
  token: string;
  /** The text of a kubeconfig for Skysail and kubectl. */
  kubeconfig: string;
  /** The latest requests, oldest first. `path` is as received, query included. */
  requests: { method: string; path: string }[];
  close(): Promise<void>;
}

/** Starts a sandbox: a small simulated Kubernetes API on loopback. Its pods run nothing, and behave by image name. */
export async function startSandbox(options: SandboxOptions): Promise<Sandbox> {
  const state = new State(options.stateFile, options.now);
  const controllers = new Controllers(state);
  const token = options.token || state.address?.token || randomBytes(24).toString("hex");
  const requests: Sandbox["requests"] = [];
  const server = createServer((request, response) => {
    if (requests.push({ method: request.method ?? "", path: request.url ?? "" }) > MAX_LOGGED_REQUESTS)
      requests.shift();
    void respond({ state, controllers }, token, request, response);
  });
  const close = async () => {
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    await closed;
  };

  const port = await (options.port
    ? listen(server, options.port)
    : listen(server, state.address?.port ?? 0).catch(() => listen(server, 0)));
  try {
    state.rememberAddress({ port, token });
    state.transact(() => ensureDefaultNamespace(state));
    controllers.catchUp();
  } catch (error) {
    await close();
    throw error;
  }
  const kubeconfig = kubeconfigFor(options.name, port, token);
  return { server: `http://${LOOPBACK}:${port}`, token, kubeconfig, requests, close };
}

async function listen(server: Server, port: number): Promise<number> {
  await once(server.listen(port, LOOPBACK), "listening");
  return (server.address() as AddressInfo).port;
}

function ensureDefaultNamespace(state: State): void {
  const target = { kind: NAMESPACE, namespace: "", name: DEFAULT_NAMESPACE };
  if (findLive(state, target)) return;
  create(state, target, { metadata: { name: DEFAULT_NAMESPACE } }, { manager: SANDBOX_MANAGER, dryRun: false });
}

function kubeconfigFor(name: string, port: number, token: string): string {
  // kubectl ignores a user's token over plain HTTP, but does send a password that is part of the address.
  const server = `http://sandbox:${encodeURIComponent(token)}@${LOOPBACK}:${port}`;
  const config = {
    apiVersion: "v1",
    kind: "Config",
    "current-context": name,
    contexts: [{ name, context: { cluster: name, user: name } }],
    // Some client libraries refuse plain HTTP without this flag.
    clusters: [{ name, cluster: { server, "insecure-skip-tls-verify": true } }],
    users: [{ name, user: { token } }],
  };
  return `# A sandbox: a small simulated Kubernetes API.\n${stringify(config, { compat: "yaml-1.1", lineWidth: 0 })}`;
}
