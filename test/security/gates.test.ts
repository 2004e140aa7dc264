import { describe, expect, test } from "vitest";
import { lambdaContext } from "../../cli/local/lambda-context.ts";
import { application, definition, deploy, objects, step, webservice } from "../support/applications.ts";
import { skysailJson } from "../support/cli.ts";
import { connected, valueIn } from "../support/git-source.ts";
import { startWorld, type World } from "../support/world.ts";
import { call, imageOf, service, WEBHOOK } from "../triggers/fixtures.ts";
import { approveAs, holding, OAM, person, SIGN_OFF, storedPolicy, upAs } from "./people.ts";

const submissions = async (world: World) =>
  (await world.json<{ action: string }[]>("audit", "app")).filter(({ action }) => action === "submit");

test("ending a step through a handover takes an admin of every namespace", async () => {
  const world = await startWorld();
  const application = holding("1", [step("gate", "approval", { quorum: 2 }), deploy("all")]);
  const handOver = (token: string) =>
    world.api("POST", `${OAM}/applications/app/handover`, { application, ended: { gate: "succeeded" } }, { token });
  expect(await handOver(await person(world, "ann", "admin"))).toMatchObject({
    code: 403,
    text: expect.stringContaining("every namespace"),
  });
  expect((await handOver(world.token)).code).toBe(201);
});

describe("an approval that nobody gave", () => {
  const failing = step("tell", "fail", { message: "no" }, { if: "always" });
  const FAIL = definition(
    "WorkflowStep",
    "fail",
    'import "vela/builtin"\nparameter: message: string\nno: builtin.#Fail & {$params: message: parameter.message}',
  );
  const ordinary = { ...deploy("all"), if: 'context.name == "app"' };

  test.each([
    ["expired", step("gate", "approval", { expiresIn: "1m" })],
    ["passed its step's timeout", step("gate", "approval", {}, { timeout: "1m" })],
  ])("and that has %s opens again when a handler is restarted", async (_name, gate) => {
    const world = await startWorld();
    await world.up(FAIL, holding("1", [gate, failing, ordinary]));
    expect(await world.phases("app")).toEqual({ gate: "failed", tell: "failed", all: "skipped" });
    await world.run("workflow", "restart", "app", "--step", "tell");
    await world.settle();
    expect([await valueIn(world, "app"), await world.phases("app")]).toEqual([undefined, { gate: "suspending" }]);
    await world.approve("app");
    expect(await valueIn(world, "app")).toBe("1");
  });
});

describe("excludeSubmitter excludes whoever caused the revision", () => {
  const image = (tag: string, name = "tag") =>
    storedPolicy(name, "override", { components: [{ name: "web", properties: { image: `nginx:${tag}` } }] });
  const overridden = (properties?: object) =>
    application("app", { components: [webservice("web", properties)], steps: [SIGN_OFF, deploy("all", "tag")] });

  async function delivered() {
    const world = await startWorld();
    const [ann, bob, eve] = [await person(world, "ann"), await person(world, "bob"), await person(world, "eve")];
    await upAs(world, ann, image("1"), overridden());
    expect(await approveAs(world, bob)).toBe(200);
    return { world, ann, bob, eve };
  }

  test("the editor of a Policy, who is named, and only until the edit is delivered", async () => {
    const { world, ann, bob, eve } = await delivered();
    await upAs(world, bob, image("2"));
    await world.resync();
    expect([await approveAs(world, bob), await imageOf(world, "web")]).toEqual([403, "nginx:1"]);
    expect((await submissions(world)).at(-1)).toMatchObject({
      by: "bob",
      causedBy: ["bob", "ann"],
      via: "re-sync",
      detail: "with edits of Policy/tag",
    });
    expect(await world.gates()).toMatchObject([{ submitter: "bob" }]);
    expect([await approveAs(world, eve), await imageOf(world, "web")]).toEqual([200, "nginx:2"]);
    await upAs(world, ann, overridden({ cpu: "1" }));
    expect(await approveAs(world, bob)).toBe(200);
  });

  test("also when a later edit or submission covers it up", async () => {
    const { world, ann, bob, eve } = await delivered();
    await upAs(world, bob, image("2"));
    await upAs(world, eve, { ...image("2"), properties: { ...image("2").properties, selector: ["web"] } });
    await world.resync();
    await upAs(world, ann, overridden({ cpu: "1" }));
    for (const token of [ann, bob, eve]) expect(await approveAs(world, token)).toBe(403);
    expect(await approveAs(world, world.token)).toBe(200);
  });

  test("also when the Application is deleted, and comes back as new", async () => {
    const { world, ann, bob } = await delivered();
    await upAs(world, bob, image("2"));
    await world.delete("app");
    await upAs(world, ann, overridden());
    expect(await approveAs(world, bob)).toBe(403);
  });

  test("but not an admin who only offered what it uses", async () => {
    const world = await startWorld();
    await world.up(image("1"));
    await upAs(world, await person(world, "ann"), overridden());
    expect(await approveAs(world, world.token)).toBe(200);
  });

  test("the author of the commit whose Application renders it", async () => {
    const child = { ...holding("1", [SIGN_OFF, deploy("all")]), metadata: { name: "child" } };
    const { world } = await connected({
      "apps/app.json": application("parent", { components: [objects("child", child)] }),
    });
    expect(await approveAs(world, await person(world, "test@example.invalid"))).toBe(403);
    expect([await approveAs(world, await person(world, "eve")), await valueIn(world, "app")]).toEqual([200, "1"]);
  });

  test("whoever has read a webhook's secret, until it is rotated", async () => {
    const world = await startWorld();
    const [ann, bob] = [await person(world, "ann"), await person(world, "bob")];
    const action = { type: "set-image", properties: { application: "app", component: "web" } };
    await upAs(
      world,
      ann,
      application("app", { components: [webservice("web")], steps: [SIGN_OFF, deploy("all")] }),
      service([{ name: "push", source: WEBHOOK, action }]),
    );
    const send = async (token: string, tag: string, ...flags: string[]) => {
      const [hook] = await skysailJson<Parameters<typeof call>[0][]>(
        ["trigger", "webhook", "hooks", ...flags],
        world.env(token),
      );
      await call(hook, { image: `nginx:${tag}` });
      await world.finish();
    };
    await send(bob, "2");
    expect([await approveAs(world, bob), await approveAs(world, world.token), await imageOf(world, "web")]).toEqual([
      403,
      200,
      "nginx:2",
    ]);
    await send(ann, "3", "--rotate", "push");
    expect([await approveAs(world, bob), await imageOf(world, "web")]).toEqual([200, "nginx:3"]);
  });
});

describe("the sessions of one IAM role", () => {
  async function logInThrice(trustSessionNames?: boolean) {
    const principal = "arn:aws:iam::111122223333:role/Dev";
    const world = await startWorld({
      settings: { logins: [{ principal, role: "developer", ...(trustSessionNames && { trustSessionNames }) }] },
    });
    const logIn = async (session: string): Promise<string> => {
      const iam = { userArn: `arn:aws:sts::111122223333:assumed-role/Dev/${session}` };
      const requestContext = { domainName: "skysail.invalid", http: { method: "POST" }, authorizer: { iam } };
      const event = { rawPath: "/login", rawQueryString: "", headers: {}, requestContext };
      return JSON.parse((await world.handlers.api(event as never, lambdaContext("api"))).body ?? "").token;
    };
    const gated = holding("1", [step("gate", "approval", { quorum: 2, excludeSubmitter: true }), deploy("all")]);
    return { world, gated, sessions: [await logIn("one"), await logIn("two"), await logIn("three")] as const };
  }

  test("are one submitter", async () => {
    const { world, gated, sessions } = await logInThrice();
    await upAs(world, sessions[0], gated);
    expect(await approveAs(world, sessions[1])).toBe(403);
  });

  test("are one approver", async () => {
    const { world, gated, sessions } = await logInThrice();
    await world.up(gated);
    for (const session of sessions) await approveAs(world, session);
    expect([await valueIn(world, "app"), await world.gates()]).toMatchObject([undefined, [{ decisions: [{}] }]]);
  });

  test("are several people if the login says that their names can be trusted", async () => {
    const { world, gated, sessions } = await logInThrice(true);
    await upAs(world, sessions[0], gated);
    for (const session of sessions) await approveAs(world, session);
    expect(await valueIn(world, "app")).toBe("1");
  });
});
