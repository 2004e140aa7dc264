import type { APIGatewayProxyEventV2 } from "aws-lambda";
import { describe, expect, test, vi } from "vitest";
import { lambdaContext } from "../../cli/local/lambda-context.ts";
import type { TokenView } from "../../functions/api/access.ts";
import type { ConfigurationView } from "../../shared/delivery/inspect/audit-log.ts";
import { changeConfiguration } from "../../shared/delivery/state/audit-configuration.ts";
import type { ConfigurationKind } from "../../shared/delivery/state/configuration-event.ts";
import { ConflictError } from "../../shared/model/errors.ts";
import { stringifyJson } from "../../shared/model/json.ts";
import { UncertainWriteError } from "../../shared/store/records.ts";
import { addon, addonFolder } from "../addons/folders.ts";
import { application, configMap, objects } from "../support/applications.ts";
import { startWorld, type World } from "../support/world.ts";

const API = "/apis/skysail.dev/v1alpha1";
const SECRET = "marker-of-a-secret-value";

const eventsOf = (world: World, kind: string, ...name: string[]) =>
  world.json<ConfigurationView[]>("audit", ...name, "--kind", kind);
const actions = (events: ConfigurationView[]) => events.map(({ action }) => action);
const wholeLog = async (world: World) => (await world.api("GET", `${API}/audit`)).text;

describe("the audit log records", () => {
  test("a token's creation and revocation, where an admin finds them by simply asking", async () => {
    const world = await startWorld();
    const admin = await world.json<TokenView>("token", "create", "root", "--role", "admin");
    const created = await world.cli(["token", "create", "ana", "--namespaces", "shop", "-o", "json"], admin.token);
    const { id, token }: TokenView = JSON.parse(created.stdout);
    await world.cli(["token", "revoke", id]);
    await world.cli(["token", "revoke", id]);
    expect(await eventsOf(world, "token", id)).toMatchObject([
      { action: "create", by: "root", credential: admin.id },
      { action: "revoke", by: "dev" },
    ]);
    expect((await world.cli(["audit"])).stdout).toMatch(
      new RegExp(
        `Token +${id} +create +root\n.*\n +\\+ namespaces: \\["shop"]\n +\\+ role: "viewer"\n +\\+ subject: "ana"`,
      ),
    );
    expect(await wholeLog(world)).toContain(id);
    expect(await wholeLog(world)).not.toContain(token);
  });

  test("IAM logins, refused ones, and console sign-ins", async () => {
    const [known, stranger] = ["arn:aws:iam::111122223333:user/ci", "arn:aws:iam::111122223333:user/stranger"];
    const world = await startWorld({ settings: { logins: [{ principal: known, role: "developer" }] } });
    const logIn = (userArn: string) => {
      const requestContext = {
        http: { method: "POST" },
        domainName: "example.invalid",
        authorizer: { iam: { userArn } },
      };
      const event = { rawPath: "/login", rawQueryString: "", headers: {}, requestContext };
      return world.handlers.api(event as unknown as APIGatewayProxyEventV2, lambdaContext("api"));
    };
    const { id, token }: TokenView = JSON.parse((await logIn(known)).body);
    expect((await logIn(stranger)).statusCode).toBe(403);
    const code = (await world.cli(["console", "--no-open"], token)).stdout.split("#code=")[1];
    for (const tried of [code, code, "wrong"])
      await world.api("POST", "/console/session", { code: tried }, { token: "" });
    expect(await eventsOf(world, "logins")).toMatchObject([
      { action: "login", name: known, changes: expect.arrayContaining([{ path: "token", change: "added", to: id }]) },
      { action: "login-refused", by: stranger },
      { action: "console-login", by: known, credential: id },
    ]);
    expect(await wholeLog(world)).not.toContain("sky_");
  });

  test("what happens to a cluster, and never its credentials", async () => {
    const world = await startWorld();
    const { kubeconfig, token } = world.sandboxes.local ?? { token: "" };
    const join = (overwrite: boolean, access: object = { type: "kubeconfig", kubeconfig }) =>
      world.api("POST", `${API}/clusters`, { name: "edge", access, overwrite });
    expect([(await join(false)).code, (await join(false)).code, (await join(true)).code]).toEqual([201, 409, 201]);
    for (const tier of ["gold", "gold", "silver"]) await world.api("PATCH", `${API}/clusters/edge/labels`, { tier });
    await world.api("DELETE", `${API}/clusters/edge`);
    const events = await eventsOf(world, "cluster", "edge");
    expect(actions(events)).toEqual(["join", "replace-credentials", "label", "label", "detach"]);
    expect(events[1]?.changes).toEqual([{ path: "access.kubeconfig", change: "changed" }]);
    expect(events[3]?.changes).toEqual([{ path: "labels.tier", change: "changed", from: "gold", to: "silver" }]);
    expect(await wholeLog(world)).not.toContain(token);
  });

  test("what happens to a source, with its credentials named and hidden", async () => {
    const world = await startWorld();
    const source = `${API}/sources/shop`;
    const repo = `${world.server}/shop.git`;
    await world.api("POST", `${API}/sources`, { name: "shop", repo, token: `${SECRET}-1`, secret: `${SECRET}-2` });
    await world.api("PATCH", source, { branch: "release", token: `${SECRET}-3` });
    await world.api("PATCH", source, { branch: "release" });
    for (const verb of ["sync", "pause", "pause", "resume"]) await world.api("POST", `${source}/${verb}`);
    const rotated = await world.json<{ secret: string }>("source", "rotate-secret", "shop");
    await world.api("DELETE", source);
    const events = await eventsOf(world, "source");
    expect(actions(events)).toEqual(["add", "update", "pause", "resume", "rotate-secret", "pause", "remove"]);
    expect(events[0]?.changes).toContainEqual({ path: "repo", change: "added", to: repo });
    expect(events[1]?.changes).toEqual([
      { path: "branch", change: "changed", from: "main", to: "release" },
      { path: "token", change: "changed" },
    ]);
    expect(events[4]?.changes).toEqual([{ path: "secret", change: "changed" }]);
    expect(await wholeLog(world)).not.toMatch(new RegExp(`${SECRET}|${rotated.secret}`));
  });

  test("the Slack app and its users, addons, and purges of dead letters", async () => {
    const world = await startWorld();
    await world.api("PUT", `${API}/slack`, { team: "T1", signingSecret: SECRET });
    for (const subject of ["ana", "ana", "ben"]) await world.json("slack", "map", "U1", subject);
    await world.json("slack", "unmap", "U1");
    await world.api("DELETE", `${API}/slack`);
    const slack = await eventsOf(world, "slack");
    expect(actions(slack)).toEqual(["connect", "map", "map", "unmap", "disconnect"]);
    expect(slack[2]?.changes).toEqual([{ path: "subject", change: "changed", from: "ana", to: "ben" }]);

    const folder = addonFolder("cache", { "parameter.cue": "parameter: password: string\n" });
    await addon(world, "enable", folder, `password=${SECRET}`);
    await addon(world, "disable", "cache");
    expect(await eventsOf(world, "addon")).toMatchObject([
      { action: "enable", changes: expect.arrayContaining([{ path: "parameters.password", change: "added" }]) },
      { action: "disable" },
    ]);
    await world.api("DELETE", `${API}/deadletters`);
    expect(await eventsOf(world, "dead-letters")).toMatchObject([{ action: "purge", by: "dev" }]);
    expect(await wholeLog(world)).not.toContain(SECRET);
  });

  test("rival changes of a limit as one chain, each from what the last one left", async () => {
    const world = await startWorld();
    const names = ["a", "b", "c", "d"];
    await Promise.all(names.map((name) => world.api("PUT", `${API}/namespacelimits/shop`, { clusters: [name] })));
    const steps = (await eventsOf(world, "limit")).map(({ changes }) => changes?.[0]);
    const [limit] = await world.json<{ clusters: string[] }[]>("namespace", "list");
    expect(steps.map((step) => String(step?.to)).sort()).toEqual(names);
    expect(steps.map((step) => step?.from)).toEqual([undefined, ...steps.slice(0, -1).map((step) => step?.to)]);
    expect(steps.at(-1)?.to).toEqual(limit?.clusters);
  });
});

describe("when a write fails", () => {
  const limit = (world: World) => world.api("PUT", `${API}/namespacelimits/shop`, { clusters: ["a"] });

  /** Fails the nth write from now, before or after the table takes it. */
  function failWrite({ services: { store } }: World, nth: number, when: "before" | "after", error: Error) {
    const update = store.records.update.bind(store.records);
    let count = 0;
    vi.spyOn(store.records, "update").mockImplementation(async (...args) => {
      if (++count !== nth) return update(...args);
      if (when === "after") await update(...args);
      throw error;
    });
  }

  test.each([
    ["the event is not written", 1, "before", new Error("down"), 500, false, []],
    ["the change is not written", 2, "before", new Error("down"), 500, false, ["unconfirmed"]],
    ["the change's answer is lost", 2, "after", new Error("down"), 500, true, ["unconfirmed"]],
    ["the store cannot tell", 2, "after", new UncertainWriteError("cannot tell"), 409, true, ["unconfirmed"]],
    ["the change is refused", 2, "before", new ConflictError("no"), 409, false, []],
    ["the event is not confirmed", 3, "before", new Error("down"), 200, true, ["unconfirmed"]],
  ] as const)("the log misses no change and claims none: %s", async (_name, nth, when, error, code, made, outcomes) => {
    const world = await startWorld();
    failWrite(world, nth, when, error);
    expect((await limit(world)).code).toBe(code);
    expect(await world.json("namespace", "list")).toHaveLength(made ? 1 : 0);
    expect((await eventsOf(world, "limit")).map(({ outcome }) => outcome)).toEqual(outcomes);
    expect((await world.cli(["audit"])).stdout.includes("create (unconfirmed)")).toBe(outcomes.length > 0);
  });
});

describe("an event of a stored object", () => {
  const record = (world: World, kind: ConfigurationKind, namespace: string, before: object, after: object) =>
    changeConfiguration(
      world.services,
      { subject: "ana" },
      { kind, namespace, name: "shop", before, after },
      async () => 0,
    );

  test("has paths only, but for a rule's spec, and is bounded", async () => {
    const world = await startWorld();
    await record(world, "Workflow", "default", { steps: [{ data: "old" }] }, { steps: [{ data: SECRET }] });
    expect((await eventsOf(world, "workflow"))[0]?.changes).toEqual([{ path: "steps[0].data", change: "changed" }]);

    const rule = (end: string) => ({
      metadata: { note: `${SECRET}${end}` },
      spec: { cue: `${"// x\n".repeat(999)}${end}` },
    });
    await record(world, "Guardrail", "default", rule("replicas: <5"), rule("replicas: <50"));
    expect((await eventsOf(world, "rule"))[0]?.changes).toEqual([
      { path: "metadata.note", change: "changed" },
      {
        path: "spec.cue",
        change: "changed",
        from: expect.stringMatching(/^…[^…]*<5$/),
        to: expect.stringMatching(/<50$/),
      },
    ]);

    await record(world, "Policy", "default", {}, { items: [...Array(5000).keys()].map((index) => ({ index })) });
    const [large] = await eventsOf(world, "policies");
    expect(stringifyJson(large).length).toBeLessThan(17_000);
    expect((large?.changes?.length ?? 0) + (large?.omitted ?? 0)).toBe(5000);
  });

  test("is kept apart from the Application of the same name", async () => {
    const world = await startWorld();
    await world.up(application("shop", { components: [objects("a", configMap("a"))] }));
    await record(world, "TraitDefinition", "default", {}, { spec: 1 });
    const kinds = async (...argv: string[]) => [
      ...new Set((await world.json<ConfigurationView[]>("audit", ...argv)).map(({ kind }) => kind)),
    ];
    expect(await kinds("shop")).toEqual(["Application"]);
    expect(await kinds("shop", "--kind", "application")).toEqual(["Application"]);
    expect(await kinds("shop", "--kind", "TraitDefinition", "-n", "default")).toEqual(["TraitDefinition"]);
    expect((await kinds("-n", "default")).sort()).toEqual(["Application", "TraitDefinition"]);
    expect((await world.api("GET", "/api/v1/events")).text).not.toMatch(/TraitDefinition|Token/);
    expect((await world.cli(["audit", "--kind", "tokn"])).stderr).toContain('did you mean "token"?');
  });

  test("is read by those who may read the object, and the installation's by its admins", async () => {
    const world = await startWorld();
    for (const namespace of ["shop", "other", "vela-system"]) {
      await record(world, "TraitDefinition", namespace, {}, { spec: 1 });
      await record(world, "Policy", namespace, {}, { spec: 1 });
    }
    await world.api("PUT", `${API}/namespacelimits/shop`, { clusters: ["a"] });
    const seen = async (token: string, query = "") => {
      const { code, text } = await world.api("GET", `${API}/audit${query}`, undefined, { token });
      const items: ConfigurationView[] | undefined = JSON.parse(text).items;
      return items ? [...new Set(items.map(({ kind, namespace = "-" }) => `${namespace} ${kind}`))] : code;
    };
    const shopAdmin = await world.createToken("ana", "--role", "admin", "--namespaces", "shop");
    const developer = await world.createToken("ben", "--role", "developer");
    expect(await seen(shopAdmin)).toEqual([
      "shop TraitDefinition",
      "shop Policy",
      "vela-system TraitDefinition",
      "shop NamespaceLimit",
    ]);
    expect(await seen(shopAdmin, "?namespace=vela-system")).toEqual(["vela-system TraitDefinition"]);
    for (const query of ["?kind=token", "?namespace=other", "?namespace=~", "?namespace=vela-system&kind=policy"])
      expect(await seen(shopAdmin, query), query).toBe(403);
    expect(await seen(developer)).toHaveLength(7);
    expect([await seen(developer, "?kind=cluster"), await seen(developer, "?namespace=~")]).toEqual([403, []]);
    expect(await seen(world.token)).toEqual(expect.arrayContaining(["- Token", "- Cluster"]));
  });
});
