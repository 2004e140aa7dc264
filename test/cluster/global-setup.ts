import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { homedir, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import type { TestProject } from "vitest/node";
import { assetPath } from "../../shared/model/assets.ts";
import { kubeconfigFor } from "./kubeconfig.ts";

const MODULE = assetPath("test/cluster/apiserver");

/** Builds the real API server if it is not cached, and runs one for the whole test run. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const { stop, ...apiServer } = await startApiServer();
  project.provide("apiServer", apiServer);
  return stop;
}

/** Without `workloads`, nothing makes or runs pods. */
export async function startApiServer({ workloads = true } = {}) {
  const binary = cachedBuild();
  const directory = fs.mkdtempSync(join(tmpdir(), "skysail-apiserver-"));
  const logFile = join(directory, "log");
  const log = fs.openSync(logFile, "w");
  const child = spawn(binary, workloads ? [directory] : [directory, "--no-workloads"], {
    stdio: ["pipe", "pipe", log],
  });
  fs.closeSync(log);
  const exited = once(child, "exit");

  const line = await firstLine(child);
  if (!line) throw new Error(`The API server did not start:\n${fs.readFileSync(logFile, "utf8").slice(-4000)}`);
  const access: { server: string; token: string; ca: string } = JSON.parse(line);
  const kubeconfig = kubeconfigFor(access);
  const kubeconfigFile = join(directory, "kubeconfig");
  fs.writeFileSync(kubeconfigFile, kubeconfig, { mode: 0o600 });

  const stop = async () => {
    child.stdin?.end();
    await exited;
    fs.rmSync(directory, { recursive: true, force: true });
  };
  return { ...access, kubeconfig, kubeconfigFile, stop };
}

async function firstLine({ stdout }: ChildProcess): Promise<string | undefined> {
  if (stdout) for await (const line of createInterface(stdout)) return line;
  return undefined;
}

function cachedBuild(): string {
  const release = /k8s\.io\/kubernetes (v\S+)/.exec(fs.readFileSync(join(MODULE, "go.mod"), "utf8"))?.[1];
  const flags = [
    "-trimpath",
    "-buildvcs=false",
    // Inlining and debug data only make the build longer.
    "-gcflags=all=-l -dwarf=false",
    `-ldflags=-s -w -X k8s.io/component-base/version.gitVersion=${release}`,
  ];
  const hash = createHash("sha256").update(flags.join());
  const sources = fs.readdirSync(MODULE).filter((name) => /^go\.|\.go$/.test(name));
  for (const name of sources.sort()) hash.update(name).update(fs.readFileSync(join(MODULE, name)));
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
  const binary = join(cache, "skysail", `apiserver-${hash.digest("hex").slice(0, 16)}`);
  if (fs.existsSync(binary)) return binary;

  console.error(`Building kube-apiserver ${release} into ${binary}. The first build takes several minutes.`);
  fs.mkdirSync(dirname(binary), { recursive: true });
  const partial = `${binary}.${process.pid}`;
  try {
    const env = { ...process.env, CGO_ENABLED: "0" };
    execFileSync("go", ["build", ...flags, "-o", partial, "."], { cwd: MODULE, env, stdio: "inherit" });
  } catch (cause) {
    throw new Error("The cluster tests need Go, at the version in test/cluster/apiserver/go.mod.", { cause });
  }
  fs.renameSync(partial, binary);
  return binary;
}
