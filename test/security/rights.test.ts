import { describe, expect, test } from "vitest";
import { objectsOf } from "../../shared/delivery/state/stored-objects.ts";
import {
  application,
  configMap,
  definition,
  deploy,
  objects,
  step,
  webservice,
  workflowRun,
} from "../support/applications.ts";
import { connected, valueIn } from "../support/git-source.ts";
import { startWorld, type World } from "../support/world.ts";
import { actionDefinition, call, hooksOf, imageOf, service, triggersOf, WEBHOOK } from "../triggers/fixtures.ts";
import {
  guardrail,
  hasGuardrail,
  holding,
  inSystem,
  OAM,
  PLATFORM_RULE,
  patchAs,
  person,
  REMOVER,
  storedPolicy,
  upAs,
  workflow,
} from "./people.ts";

const REMOVE = step("remove", "remove-rule");
const following = (value = "1") => ({ ...holding(value), spec: { ...holding(value).spec, workflow: { ref: "flow" } } });
const EXTRA_RULE = guardrail("extra", "object: _", { kinds: ["Nothing"] });
const addingRule = (name: string, extra = "") =>
  definition("Trait", name, `parameter: {...}\noutputs: rule: ${JSON.stringify(EXTRA_RULE)}\n${extra}`);
const SET_IMAGE = { type: "set-image", properties: { application: "app", component: "web" } };

const NEW_IMAGE = { image: "nginx:2" };

async function platform() {
  const world = await startWorld({ settings: { retryLimit: 0 } });
  await world.up(PLATFORM_RULE, REMOVER);
  return { world, ann: await person(world, "ann") };
}

async function lastMessage(world: World, name = "app") {
  return Object.values(await world.steps(name)).findLast(({ phase }) => phase === "failed")?.message;
}

describe("a developer's stored object runs with the developer's rights", () => {
  test.each(["re-sync", "the next push"])("a Workflow of a source's Application, taken up by %s", async (way) => {
    const { world, push } = await connected({ "apps/all.json": PLATFORM_RULE });
    await world.up(REMOVER, workflow("flow", [deploy("all")]));
    await push({ "apps/app.json": following() });
    await upAs(world, await person(world, "ann"), workflow("flow", [deploy("all"), REMOVE]));
    await (way === "re-sync" ? world.resync() : push({ "apps/app.json": following("2") }));
    await world.finish();
    expect(await hasGuardrail(world)).toBe(true);
    expect(await lastMessage(world)).toContain("ann, who wrote Workflow default/flow, has the role developer");
  });

  test("and says who wrote it, as the audit log does", async () => {
    const { world, ann } = await platform();
    await upAs(world, ann, workflow("flow", [REMOVE]), service([{ source: WEBHOOK, action: SET_IMAGE }]));
    const [hook] = await hooksOf(world);
    await world.cli(["delete", "guardrail/platform", "-y"]);
    const events = await world.api("GET", "/apis/skysail.dev/v1alpha1/audit");
    expect(
      (await world.api("GET", "/apis/core.oam.dev/v1alpha1/namespaces/default/workflows/flow")).body,
    ).toMatchObject({ status: { author: "ann" } });
    expect(events.text).not.toContain(hook?.secret);
    const changed = (path: string) => expect.arrayContaining([expect.objectContaining({ path })]);
    expect((events.body as { items: object[] }).items).toEqual(
      expect.arrayContaining(
        [
          {
            kind: "WorkflowStepDefinition",
            action: "create",
            by: "dev",
            changes: changed("spec.schematic.cue.template"),
          },
          { kind: "Workflow", action: "create", by: "ann", detail: "via api" },
          { kind: "TriggerService", action: "create", by: "ann", changes: changed("spec.triggers[0].action.type") },
          { kind: "TriggerService", action: "read-secret", by: "dev" },
          { kind: "Guardrail", action: "delete", by: "dev", changes: changed("spec.cue") },
        ].map((event) => expect.objectContaining(event)),
      ),
    );
  });

  test("until an admin applies it, and so takes it over", async () => {
    const { world, ann } = await platform();
    await upAs(world, ann, workflow("flow", [REMOVE]));
    await world.up(following());
    expect(await hasGuardrail(world)).toBe(true);
    await world.up(workflow("flow", [REMOVE]));
    await world.resync();
    await world.run("workflow", "restart", "app");
    await world.finish();
    expect(await hasGuardrail(world)).toBe(false);
  });

  test("but not when an admin only patches it", async () => {
    const { world, ann } = await platform();
    await upAs(world, ann, workflow("flow", [REMOVE]));
    expect(
      (await patchAs(world, world.token, `${OAM}/workflows/flow`, { metadata: { labels: { a: "b" } } })).code,
    ).toBe(200);
    await world.up(following());
    expect([await hasGuardrail(world), await lastMessage(world)]).toEqual([true, expect.stringContaining("ann, who")]);
  });

  test.each([
    ["a redefined built-in trait", "scaler"],
    ["a pinned revision of a definition that an admin has since replaced", "scaler@v1"],
  ])("%s", async (_name, type) => {
    const { world, ann } = await platform();
    await upAs(world, ann, addingRule("scaler"));
    if (type.includes("@")) await world.up(addingRule("scaler", "// reviewed"));
    await world.up(application("app", { components: [webservice("web", {}, { traits: [{ type }] })] }));
    expect(await hasGuardrail(world, "extra")).toBe(false);
    expect(await lastMessage(world)).toContain("ann, who wrote TraitDefinition default/scaler,");
  });

  test("a redefined action of an admin's trigger", async () => {
    const { world, ann } = await platform();
    await world.up(
      application("app", { components: [webservice("web")] }),
      service([{ source: WEBHOOK, action: SET_IMAGE }]),
    );
    const template = `import "vela/kube"\nparameter: {...}\nput: kube.#Apply & {$params: resource: ${JSON.stringify(EXTRA_RULE)}}`;
    await upAs(world, ann, actionDefinition("set-image", template));
    await call((await hooksOf(world))[0], NEW_IMAGE);
    await world.finish();
    expect(await hasGuardrail(world, "extra")).toBe(false);
    expect((await triggersOf(world))[0]?.message).toContain(
      "ann, who wrote Definition default/trigger-action-set-image,",
    );
  });

  test("through a child Application, also when re-sync puts the child back", async () => {
    const { world, ann } = await platform();
    const child = application("child", { steps: [REMOVE] });
    await upAs(world, ann, workflow("flow", [step("nest", "apply-object", { value: child })]));
    await world.up(following());
    expect(await lastMessage(world, "child")).toContain("ann, who wrote Workflow default/flow,");
    await world.delete("child");
    await world.resync();
    await world.finish();
    expect([await hasGuardrail(world), await lastMessage(world, "child")]).toEqual([
      true,
      expect.stringContaining("ann"),
    ]);
  });
});

describe("a developer's Application does not gain the rights", () => {
  const waiting = (metadata?: object) =>
    application("app", { components: [webservice("web")], steps: [step("wait", "suspend"), REMOVE], metadata });
  const pinned = { annotations: { "app.oam.dev/publishVersion": "one" } };

  test.each<[string, (world: World) => Promise<unknown>]>([
    [
      "of an admin who labels it",
      (world) => patchAs(world, world.token, `${OAM}/applications/app`, { metadata: { labels: { a: "b" } } }),
    ],
    [
      "of an admin who submits another spec under the same pinned version",
      (world) => world.up(holding("1", undefined, pinned)),
    ],
    [
      "of an admin's trigger that sets its image",
      async (world) => {
        await world.up(service([{ source: WEBHOOK, action: SET_IMAGE }]));
        await call((await hooksOf(world))[0], NEW_IMAGE);
      },
    ],
    [
      "of an admin who rolls back to it, although it never ran",
      async (world) => {
        await world.up(holding("1"));
        await world.run("workflow", "rollback", "app", "--revision", "1");
      },
    ],
  ])("%s", async (_name, act) => {
    const { world, ann } = await platform();
    await upAs(world, ann, waiting(pinned));
    await act(world);
    await world.finish();
    await world.approve("app");
    expect([await hasGuardrail(world), await lastMessage(world)]).toEqual([true, expect.stringContaining("ann")]);
  });

  test("but `kubectl apply` of a whole file takes it over", async () => {
    const { world, ann } = await platform();
    await upAs(world, ann, waiting());
    const annotations = { "kubectl.kubernetes.io/last-applied-configuration": JSON.stringify(waiting()) };
    await patchAs(world, world.token, `${OAM}/applications/app`, { metadata: { annotations } });
    await world.approve("app");
    expect(await hasGuardrail(world)).toBe(false);
  });
});

describe("what a developer asks of an admin's Application runs with the developer's rights", () => {
  test("a deletion, until an admin asks too", async () => {
    const { world, ann } = await platform();
    await world.up(application("app", { components: [objects("rules", EXTRA_RULE)] }));
    await world.cli(["delete", "app", "-y"], ann);
    await world.pass(10_000);
    expect(await hasGuardrail(world, "extra")).toBe(true);
    expect((await world.status("app")).skysail.problems.join()).toContain("ann, who asked for the deletion,");
    await world.delete("app");
    expect([await hasGuardrail(world, "extra"), await world.exists("app")]).toEqual([false, false]);
  });

  test("a deletion that the submitter's own rights block, until an admin asks again", async () => {
    const { world, ann } = await platform();
    await world.up(application("app", { components: [objects("rules", EXTRA_RULE)] }));
    await world.tryUp([application("app", { steps: [step("wait", "suspend")] })], ann);
    await world.run("delete", "app", "-y");
    await world.pass(10_000);
    expect(await hasGuardrail(world, "extra")).toBe(true);
    await world.delete("app");
    expect([await hasGuardrail(world, "extra"), await world.exists("app")]).toEqual([false, false]);
  });

  test.each(["a restart", "a trigger's bump"])("%s", async (way) => {
    const { world, ann } = await platform();
    await world.up(application("app", { steps: [REMOVE] }));
    await world.up(PLATFORM_RULE);
    if (way === "a restart") await world.cli(["workflow", "restart", "app"], ann);
    else {
      await upAs(
        world,
        ann,
        service([{ source: WEBHOOK, action: { type: "bump-application-revision", properties: { name: "app" } } }]),
      );
      await call((await hooksOf(world))[0], NEW_IMAGE);
    }
    await world.finish();
    expect([await hasGuardrail(world), await lastMessage(world)]).toEqual([true, expect.stringContaining("ann")]);
  });
});

test("a patch cannot change what a stored object is", async () => {
  const { world } = await platform();
  const data = {
    ...guardrail("platform", "object: overwritten: true", { kinds: ["Nothing"] }),
    type: null,
    properties: null,
  };
  const resource = { apiVersion: "core.oam.dev/v1alpha1", kind: "Policy", name: "mine" };
  const action = { type: "patch-resource", properties: { resource, patch: { data } } };
  await world.up(
    storedPolicy("mine", "override", {}),
    service([{ source: WEBHOOK, action }], { workerConfig: { maxRetry: 0 } }),
  );
  await call((await hooksOf(world))[0], NEW_IMAGE);
  await world.finish();
  expect(await world.run("ls", "guardrails", "-A", "-o", "json")).not.toContain("overwritten");
  expect((await triggersOf(world))[0]?.message).toContain(
    "a patch cannot change the apiVersion of Policy default/mine",
  );
});

test("a trigger ends with its submitter's token, and goes on once it is submitted again", async () => {
  const world = await startWorld();
  const { token, id } = await world.json<{ token: string; id: string }>(
    "token",
    "create",
    "ann",
    "--role",
    "developer",
  );
  const hooks = service([{ source: WEBHOOK, action: SET_IMAGE }]);
  await upAs(world, token, application("app", { components: [webservice("web")] }), hooks);
  const [hook] = await hooksOf(world);
  await world.cli(["token", "revoke", id]);
  await call(hook, NEW_IMAGE);
  await world.finish();
  expect(await imageOf(world, "web")).toBe("nginx:1.27");
  expect((await triggersOf(world))[0]?.message).toContain("the token with which ann submitted it is revoked");
  await upAs(world, await person(world, "ann"), hooks);
  await call(hook, NEW_IMAGE);
  await world.finish();
  expect(await imageOf(world, "web")).toBe("nginx:2");
});

test("an object with no author on record delivers as before, and reaches no further than a developer of its namespace", async () => {
  const { world } = await platform();
  const applying = step("put", "apply-object", { value: configMap("app", { value: "1" }) });
  await world.up(workflow("flow", [applying, REMOVE]), inSystem(addingRule("shared")));
  for (const [kind, id] of [
    ["Workflow", "default/flow"],
    ["TraitDefinition", "vela-system/shared"],
  ] as const)
    await world.services.store.records.update(
      objectsOf(kind),
      id,
      (stored) => stored && { ...stored, author: undefined, edits: undefined },
    );
  await world.up({ ...workflowRun("run", []), spec: { workflowRef: "flow" } });
  expect([await valueIn(world, "app"), await hasGuardrail(world)]).toEqual(["1", true]);
  expect(await lastMessage(world, "run")).toContain(
    "an unrecorded author, who wrote Workflow default/flow (apply it again",
  );
  await world.up(application("app", { components: [webservice("web", {}, { traits: [{ type: "shared" }] })] }));
  expect(await hasGuardrail(world, "extra")).toBe(true);
});
