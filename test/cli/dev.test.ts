import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startRepository } from "../../cli/demo/repository.ts";
import { listenOnLoopback } from "../../cli/local/listen.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { application, configMap, deploy, objects, policy, step } from "../support/applications.ts";
import { skysail, skysailJson } from "../support/cli.ts";
import { scratchDir } from "../support/scratch.ts";

const EVENTUALLY = { timeout: 60_000, interval: 100 };

interface DevFile {
  server: string;
  token: string;
  clusters: Record<string, { server: string; token: string; kubeconfig: string }>;
}

/** The built command, as `npx skysail` runs it. */
async function startDev(dir: string, resync = "2s") {
  const file = join(dir, "dev.json");
  rmSync(file, { force: true });
  const argv = [
    assetPath("cli/skysail.js"),
    "dev",
    "--dir",
    dir,
    "--port",
    "0",
    "--sandbox",
    "east,west",
    "--resync",
    resync,
  ];
  const child = spawn(process.execPath, argv, {
    stdio: "ignore",
    env: { AWS_EC2_METADATA_DISABLED: "true" },
  });
  const exited = once(child, "exit");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  await expect.poll(() => existsSync(file), EVENTUALLY).toBe(true);
  const dev: DevFile = JSON.parse(readFileSync(file, "utf8"));
  return { ...dev, child, exited, env: { SKYSAIL_SERVER: dev.server, SKYSAIL_TOKEN: dev.token } };
}

test("`skysail dev` keeps its state, its sandboxes and its address across kill -9, and carries on", async () => {
  const dir = scratchDir();
  const first = await startDev(dir);
  expect(Object.keys(first.clusters)).toEqual(["east", "west"]);
  expect(statSync(join(dir, "dev.json")).mode & 0o077).toBe(0);
  expect((await skysail(["dev", "--dir", dir])).stderr).toContain("already running");

  const app = application("app", {
    components: [objects("a", configMap("a"))],
    policies: ["east", "west"].map((name) => policy("topology", { clusters: [name] }, name)),
    steps: [deploy("east", "east"), step("gate", "suspend"), deploy("west", "west")],
  });
  await skysailJson(["up", "-f", "-"], first.env, writeYaml(app));
  await expect.poll(() => skysailJson(["approval", "list"], first.env), EVENTUALLY).toHaveLength(1);
  await skysailJson(["approval", "approve", "app"], first.env);
  first.child.kill("SIGKILL");
  await first.exited;

  const second = await startDev(dir);
  expect(second.env).toEqual(first.env);
  await expect
    .poll(() => skysailJson(["status", "app"], second.env), EVENTUALLY)
    .toMatchObject({ status: { status: "running" } });
  for (const { server, token } of Object.values(second.clusters)) {
    const response = await fetch(`${server}/api/v1/namespaces/default/configmaps/a`, {
      headers: { authorization: `Bearer ${token}` },
    });
    expect(await response.json()).toMatchObject({ data: { key: "value" } });
  }
  second.child.kill("SIGTERM");
  expect([await second.exited, existsSync(join(dir, "dev.json"))]).toEqual([[0, null], false]);
});

test("kill -9 in the middle of a step, and of submissions, loses nothing that was accepted", async () => {
  // It leaves the first request open, so that the worker dies with its lease held and its message taken.
  const keys: unknown[] = [];
  const hook = await listenOnLoopback(
    createServer((request, response) => {
      keys.push(request.headers["idempotency-key"]);
      if (first.child.killed) response.end("{}");
    }),
  );
  onTestFinished(hook.close);
  const dir = scratchDir();
  // No schedule fires twice in this test, and no lease runs out.
  const first = await startDev(dir, "1h");
  const accepted: string[] = [];
  const submit = async (name: string, ...before: object[]) => {
    const app = application(name, {
      components: [objects(name, configMap(name))],
      policies: [policy("topology", { clusters: ["east", "west"] })],
      steps: [...before, deploy("all", "topology")],
    });
    if ((await skysail(["up", "-f", "-"], first.env, writeYaml(app))).code === 0) accepted.push(name);
  };
  await submit("held", step("call", "request", { url: hook.url, method: "POST", timeout: "30s" }));
  await expect.poll(() => keys, EVENTUALLY).not.toEqual([]);
  const rush = ["a", "b", "c", "d"].map((name) => submit(name));
  await Promise.race(rush);
  first.child.kill("SIGKILL");
  await Promise.all([first.exited, ...rush]);
  expect(accepted.length).toBeGreaterThan(1);

  const second = await startDev(dir, "1h");
  for (const name of accepted) {
    await expect
      .poll(() => skysailJson(["status", name], second.env), EVENTUALLY)
      .toMatchObject({ status: { status: "running", latestRevision: { name: `${name}-v1` } } });
    for (const { server, token } of Object.values(second.clusters)) {
      const headers = { authorization: `Bearer ${token}` };
      expect((await fetch(`${server}/api/v1/namespaces/default/configmaps/${name}`, { headers })).status).toBe(200);
    }
  }
  expect(keys.length).toBeGreaterThan(1);
  expect([...new Set(keys)]).toEqual([expect.any(String)]);
});

test("the demo's repository is one that git itself can clone", async () => {
  const repository = await startRepository(scratchDir());
  onTestFinished(repository.close);
  for (const content of ["one", "two"]) await repository.commit(content, { "apps/file": content });
  for (const flags of [[], ["--depth=1"]]) {
    const clone = join(scratchDir(), "clone");
    expect(
      await once(spawn("git", ["clone", "--quiet", ...flags, repository.url, clone], { stdio: "inherit" }), "exit"),
    ).toEqual([0, null]);
    expect(execFileSync("git", ["log", "--format=%s"], { cwd: clone }).toString()).toBe(
      flags.length > 0 ? "two\n" : "two\none\n",
    );
  }
});
