import { expect, onTestFinished, test, vi } from "vitest";
import { ClusterClient } from "../../shared/cluster/client.ts";
import { ClusterError } from "../../shared/cluster/cluster.ts";
import { application, objects, webservice } from "../support/applications.ts";
import { startWorld } from "../support/world.ts";
import { startOnScreen } from "./screen.ts";

const containers = (...names: string[]) => names.map((name) => ({ name, image: "app:1" }));

/** A sandbox's containers say little, so their logs are stood in for. */
async function startShop() {
  const world = await startWorld();
  const stringData = { password: "marker-password", key: "marker-line-one\nmarker-line-two" };
  const secret = { apiVersion: "v1", kind: "Secret", metadata: { name: "s" }, stringData };
  const spec = { initContainers: containers("setup"), containers: containers("main") };
  const pod = { apiVersion: "v1", kind: "Pod", metadata: { name: "lone" }, spec };
  const traits = [{ type: "sidecar", properties: { name: "proxy", image: "app:1" } }];
  await world.up(
    application("shop", { components: [webservice("web", {}, { traits }), objects("extra", secret, pod)] }),
  );
  const kube = world.kube();
  const web = (await kube.list("Pod")).at(-1)?.metadata.name;
  await kube.create({ ...pod, metadata: { name: "stranger", labels: { "app.oam.dev/component": "web" } } });

  const written = new Map<string, string[]>();
  let count = 0;
  const write = (source: string, ...texts: string[]) => {
    const lines = texts.map((text) => `2026-01-01T00:00:00.${String(++count).padStart(9, "0")}Z ${text}\n`);
    written.set(source, [...(written.get(source) ?? []), ...lines]);
  };
  const logs = vi
    .spyOn(ClusterClient.prototype, "logs")
    .mockImplementation(async ({ pod, container, tailLines = Number.POSITIVE_INFINITY }) =>
      (written.get(`${pod}/${container}`) ?? []).slice(-tailLines).join(""),
    );
  onTestFinished(() => logs.mockRestore());
  return { world, web, write, logs };
}

test("the pods' lines come in order of time, can be narrowed, and hold no secret or escape sequence", async () => {
  const { world, web, write } = await startShop();
  write(`${web}/web`, "\u001b[31mstarted\u001b[0m\r!");
  write("lone/main", "login marker-password", "marker-line-two");
  write(`${web}/proxy`, "ready");
  write("lone/setup", "prepared");
  write("stranger/main", "not ours");
  expect((await world.run("logs", "shop")).split("\n")).toEqual([
    `[local/default/${web}/web] started\uFFFD!`,
    "[local/default/lone/main] login [hidden by Skysail]",
    "[local/default/lone/main] [hidden by Skysail]",
    `[local/default/${web}/proxy] ready`,
  ]);
  const texts = async (...flags: string[]) =>
    (await world.json<{ text: string }[]>("logs", "shop", ...flags)).map(({ text }) => text);
  expect(await texts("-c", "extra", "--cluster", "local", "--tail", "1")).toEqual(["[hidden by Skysail]"]);
  expect(await texts("--container", "setup")).toEqual(["prepared"]);
  expect(await texts("--tail", "0")).toEqual([]);
  expect((await world.cli(["logs", "shop", "-c", "wbe"])).stderr).toContain('did you mean "web"');
  expect((await world.cli(["logs", "shop", "--container", "x"])).stderr).toContain("no container named x");
  const outsider = await world.createToken("outsider", "--namespaces", "other");
  expect(await world.cli(["logs", "shop"], outsider)).toMatchObject({ code: 1, stdout: "" });
});

test("a log too long for one answer arrives whole", async () => {
  const { world, write } = await startShop();
  const texts = [...Array(500).keys()].map((index) => `${index} ${"x".repeat(500)}`);
  write("lone/main", ...texts);
  const lines = await world.json<{ text: string }[]>("logs", "shop", "--tail", "500");
  expect(lines.map(({ text }) => text)).toEqual(texts);
});

test("--follow prints each new line once", async () => {
  const { world, web, write, logs } = await startShop();
  write("lone/main", "old");
  const screen = startOnScreen(["logs", "shop", "--follow", "--tail", "0"], world.env(), false);
  await expect.poll(() => logs.mock.calls.length, { timeout: 30_000 }).toBeGreaterThan(3);
  write(`${web}/web`, "one", "two");
  await expect.poll(screen.text, { timeout: 30_000 }).toContain("two");
  write("lone/main", "three");
  await expect.poll(screen.text, { timeout: 30_000 }).toContain("three");
  expect(await screen.stop()).toBe(0);
  expect(screen.text().replace(/\[.*\] /g, "")).toBe("one\ntwo\nthree\n");
});

test("it fails, with the cause, when no log can be read", async () => {
  const { world, logs } = await startShop();
  logs.mockRejectedValue(new ClusterError("denied", "pods/log is forbidden"));
  expect(await world.cli(["logs", "shop"])).toEqual({
    code: 1,
    stdout: "",
    stderr: "warning: pods/log is forbidden\nerror: no log could be read",
  });
});

test("a sandbox's own logs say what became of each container", async () => {
  const world = await startWorld();
  await world.up(application("shop", { components: [webservice("web", { image: "web:1" })] }));
  const texts = async () => (await world.json<{ text: string }[]>("logs", "shop")).map(({ text }) => text);
  expect(await texts()).toEqual(["started web:1", "ready"]);
  await world.kube().crashPods("web");
  expect(await texts()).toEqual(["started crash", "exited with code 1"]);
});
