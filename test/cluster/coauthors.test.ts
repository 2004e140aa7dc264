import { expect, test } from "vitest";
import { realApiServer } from "../support/api-server.ts";
import { application, configMap, definition, objects, step } from "../support/applications.ts";
import { skysail } from "../support/cli.ts";
import { startWorld } from "../support/world.ts";

/** `lead` may write in two namespaces, and `ann` in the first only. */
async function start() {
  const world = await startWorld({ real: true, settings: { impersonation: {}, retryLimit: 0 } });
  const closed = await world.addNamespace("closed");
  const grant = (user: string, namespace: string, ...flags: string[]) =>
    skysail(["auth", "grant-privileges", "--user", user, "--for-namespace", namespace, ...flags], {
      KUBECONFIG: realApiServer().kubeconfigFile,
    });
  for (const [user, namespace] of [
    ["lead", world.namespace],
    ["lead", closed],
    ["ann", world.namespace],
  ] as const)
    await grant(user, namespace);
  const [lead, ann] = await Promise.all(["lead", "ann"].map((name) => world.createToken(name, "--role", "developer")));
  const upAs = async (token: string | undefined, object: object) => {
    expect(await world.tryUp([object], token)).toMatchObject({ code: 0 });
    await world.finish();
  };
  const message = async () => Object.values(await world.steps("app"))[0]?.message;
  return { world, closed, grant, lead, ann, upAs, message };
}

test("a redefined trait writes only where its author may too", async () => {
  const { world, closed, grant, lead, ann, upAs, message } = await start();
  await grant("ann", closed, "--readonly");
  const planted = JSON.stringify(configMap("planted", {}, { namespace: closed }));
  await upAs(ann, definition("Trait", "labels", `parameter: {...}\noutputs: more: ${planted}`));
  await upAs(
    lead,
    application("app", { components: [{ ...objects("a", configMap("a")), traits: [{ type: "labels" }] }] }),
  );
  expect(await world.kube().get("ConfigMap", "planted", closed)).toBeUndefined();
  expect(await message()).toMatch(/ann, who wrote TraitDefinition .*User "ann" cannot/);
  await grant("ann", closed);
  await world.cli(["workflow", "restart", "app", "-n", world.namespace], lead);
  await world.finish();
  expect(await world.kube().get("ConfigMap", "planted", closed)).toBeDefined();
});

test("a redefined step reads only what its author may too", async () => {
  const { world, closed, lead, ann, upAs, message } = await start();
  await world.kube().create(configMap("hidden", { key: "marker" }, { namespace: closed }));
  const template = `import ("vela/kube"\n"vela/builtin")
    read: kube.#Read & {$params: value: {apiVersion: "v1", kind: "ConfigMap", metadata: {name: "hidden", namespace: "${closed}"}}}
    say: builtin.#Message & {$params: message: read.$returns.value.data.key}`;
  await upAs(ann, definition("WorkflowStep", "peek", template));
  await upAs(lead, application("app", { steps: [step("peek", "peek")] }));
  expect(await message()).toContain('User "ann" cannot get');
});

test("a deletion removes only what its asker may, and its trial removes nothing", async () => {
  const { world, closed, grant, lead, ann, upAs } = await start();
  await grant("ann", closed, "--readonly");
  const both = [configMap("open"), configMap("shut", {}, { namespace: closed })];
  await upAs(lead, application("app", { components: [objects("a", ...both)] }));
  await world.kube().delete("rbac.authorization.k8s.io/v1:RoleBinding", "skysail:writer:binding");
  await grant("ann", world.namespace);
  await grant("lead", world.namespace, "--readonly");
  await world.cli(["delete", "app", "-y", "-n", world.namespace], ann);
  await world.pass(5_000);
  const left = async () =>
    [await world.kube().get("ConfigMap", "open"), await world.kube().get("ConfigMap", "shut", closed)].map(Boolean);
  expect(await left()).toEqual([true, true]);
  await grant("lead", world.namespace);
  await world.pass(60_000);
  expect(await left()).toEqual([false, true]);
  expect((await world.status("app")).skysail.problems.join()).toContain("ann, who asked for the deletion,");
});
