import { expect, test } from "vitest";
import { writeYaml } from "../../shared/model/yaml.ts";
import { application, configMap, objects, policy, step } from "../support/applications.ts";
import { skysailJson } from "../support/cli.ts";
import { app, connected, valueIn } from "../support/git-source.ts";
import { type MockReply, mockHttp } from "../support/mock-http.ts";

const APP = "skysail/shop/default/a";

function gated(value: string, middle = step("sign-off", "suspend"), policies?: object[]) {
  const steps = [middle, step("apply", "apply-component", { component: "a" })];
  return application("a", { components: [objects("a", configMap("a", { value }))], steps, policies });
}

async function reporting(provider = "github", flags: string[] = []) {
  const behaviour: { reply: MockReply } = { reply: { status: 201 } };
  const api = await mockHttp(() => behaviour.reply);
  const { world, host, push, source } = await connected({ "apps/a.yaml": app("a", "0") }, [
    "--provider",
    provider,
    "--api-url",
    api.url,
    ...flags,
  ]);
  expect(api.requests).toEqual([]);
  await skysailJson(["source", "update", "shop", "--token-env", "TOKEN"], { ...world.env(), TOKEN: "marker" });
  await world.settle();
  const posted = (commit: string, context = APP) =>
    api.requests
      .filter(({ path }) => path.endsWith(`/statuses/${commit}`))
      .map(({ body }) => JSON.parse(body))
      .filter((status) => (status.context ?? status.name) === context)
      .map(({ state, description }) => `${state}: ${description}`);
  const sync = async (files: Parameters<typeof push>[0]) => {
    const commit = host.commit(files);
    await world.cli(["source", "sync", "shop"]);
    await world.settle();
    return commit;
  };
  return { world, source, api, behaviour, posted, sync };
}

test("GitHub hears of the sync, the gate and the end, once each, and gets no link", async () => {
  const { world, api, posted, sync } = await reporting();
  const commit = await sync({ "apps/a.yaml": gated("1") });
  await world.cli(["source", "sync", "shop"]);
  await world.approve("a");
  expect(posted(commit, "skysail/shop")).toEqual(["success: Every file was accepted"]);
  expect(posted(commit)).toEqual([
    "pending: Revision 2 waits for approval at step sign-off",
    "success: Revision 2 is delivered",
  ]);
  expect(api.requests.at(-1)).toMatchObject({
    path: `/repos/acme/apps/statuses/${commit}`,
    headers: { authorization: "Bearer marker", "user-agent": "skysail" },
  });
  expect(api.requests.map(({ body }) => body).join()).not.toMatch(/http|url/);
  expect(JSON.stringify(await world.rawItems())).not.toContain("CommitStatus");
});

test("GitLab hears the same in its own words, and may refuse a state that it already has", async () => {
  const { world, source, api, behaviour, posted, sync } = await reporting("gitlab");
  const commit = await sync({ "apps/a.yaml": gated("1") });
  await world.run("workflow", "terminate", "a");
  await world.finish();
  expect(posted(commit)).toEqual([expect.stringMatching(/^running/), "canceled: Revision 2 was terminated"]);
  expect(api.requests.at(-1)).toMatchObject({
    path: `/projects/acme%2Fapps/statuses/${commit}`,
    body: expect.stringContaining('"ref":"main"'),
  });
  behaviour.reply = { status: 400, body: { message: "Cannot transition status via :run from :running" } };
  await world.run("workflow", "restart", "a");
  await world.finish();
  expect([posted(commit).length, (await source()).warnings]).toEqual([3, []]);
});

test("a broken file fails the sync's status with its line, cut to the host's limit", async () => {
  const { posted, sync } = await reporting();
  const broken = application("a", { components: [{ name: "a", type: "x".repeat(60) }] });
  const [status = ""] = posted(
    await sync({ "apps/a.yaml": null, [`apps/🚀${"n".repeat(40)}.yaml`]: writeYaml(broken) }),
    "skysail/shop",
  );
  expect(status).toMatch(/^failure: apps\/\?n+\.yaml:8: spec.components\[0\].type: unknown.*…$/);
  expect(status.replace("failure: ", "")).toHaveLength(140);
});

test("a pending status ends when its revision is replaced, rejected, rolled back or deleted", async () => {
  const { world, posted, sync } = await reporting();
  const ends = [
    [() => sync({ "apps/a.yaml": app("a", "pushed") }), /^error: Replaced by revision 3/],
    [() => world.submit(app("a", "by hand")), /^error: Replaced by revision 5/],
    [
      () => world.run("approval", "reject", "a", "--comment", "see http://x.invalid"),
      /^failure: Revision 6 was rejected at step sign-off$/,
    ],
    [() => world.run("workflow", "rollback", "a"), /^error: Replaced by revision 5/],
    [() => world.run("delete", "a", "-y"), /^error: Deleted/],
  ] as const;
  for (const [index, [end, expected]] of ends.entries()) {
    const commit = await sync({ "apps/a.yaml": gated(String(index)) });
    await end();
    await world.finish();
    expect(posted(commit)).toEqual([expect.stringMatching(/^pending/), expect.stringMatching(expected)]);
  }
});

test("a failed run fails its commit, and an automatic rollback shows on the commit that is restored", async () => {
  const { world, posted, sync } = await reporting();
  const good = await sync({ "apps/a.yaml": app("a", "1") });
  const failing = step("check", "suspend", undefined, { timeout: "5s" });
  const bad = await sync({ "apps/a.yaml": gated("2", failing, [policy("auto-rollback", {})]) });
  await world.finish();
  expect(posted(bad).at(-1)).toMatch(/^failure: Revision 3 failed/);
  expect([posted(good).length > 1, posted(good).at(-1)]).toEqual([true, "success: Revision 2 is delivered"]);
});

test.each<[MockReply, string]>([
  [{ status: 403, body: "marker" }, "answered 403; let the token write statuses"],
  ["silence", "no answer within 5s"],
])("an API that gives %j holds up nothing, is a warning, and gets the statuses later", async (reply, warning) => {
  const { world, source, api, behaviour, posted, sync } = await reporting();
  behaviour.reply = reply;
  api.requests.length = 0;
  const commit = await sync({ "apps/a.yaml": app("a", "1") });
  expect([await valueIn(world, "a"), api.requests.length]).toEqual(["1", 1]);
  expect(await source()).toMatchObject({ state: "synced", warnings: [expect.stringContaining(warning)] });
  expect(JSON.stringify([await source(), await world.log()])).not.toContain("marker");
  behaviour.reply = { status: 201 };
  api.requests.length = 0;
  await world.resync();
  await world.resync();
  expect([posted(commit), posted(commit, "skysail/shop").length, (await source()).warnings]).toEqual([
    ["success: Revision 2 is delivered"],
    1,
    [],
  ]);
});

test.each([
  ["github", ["--no-statuses"]],
  ["gitea", []],
])("%s with %j is sent nothing", async (provider, flags) => {
  const { world, api, sync } = await reporting(provider, flags);
  await sync({ "apps/a.yaml": app("a", "1") });
  expect([await valueIn(world, "a"), api.requests]).toEqual(["1", []]);
});

test("a conflict is tried again and silences no other status, and running after running is no fault", async () => {
  const { world, source, behaviour, posted, sync } = await reporting("gitlab");
  behaviour.reply = { status: 409 };
  const commit = await sync({ "apps/a.yaml": gated("1") });
  expect([posted(commit, "skysail/shop").length, posted(commit).length]).toEqual([3, 3]);
  behaviour.reply = { status: 400, body: "Cannot transition status via :run from :running" };
  await sync({ "apps/a.yaml": gated("2") });
  expect((await source()).warnings).toEqual([]);
  behaviour.reply = { status: 201 };
  await world.resync();
  expect(posted(commit, "skysail/shop")).toHaveLength(4);
});

test("a rate limit does not blame the token, and nothing is sent before its Retry-After", async () => {
  const { world, source, api, behaviour, posted, sync } = await reporting();
  behaviour.reply = { status: 403, headers: { "retry-after": "3000" } };
  const commit = await sync({ "apps/a.yaml": app("a", "1") });
  expect((await source()).warnings).toEqual([expect.stringContaining("limits the rate of requests (403)")]);
  behaviour.reply = { status: 201 };
  api.requests.length = 0;
  await world.resync();
  expect(api.requests).toEqual([]);
  world.clock.now += 3_000_000;
  await world.resync();
  expect([posted(commit), (await source()).warnings]).toEqual([["success: Revision 2 is delivered"], []]);
});
