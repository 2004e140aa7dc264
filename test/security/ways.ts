import { addonFiles } from "../addons/folders.ts";
import { application, definition, deploy, step, workflowRun } from "../support/applications.ts";
import { startGitHost } from "../support/git-host.ts";
import type { World } from "../support/world.ts";
import { call, hooksOf, service, WEBHOOK } from "../triggers/fixtures.ts";
import { guardrail, inSystem, OAM, patchAs, storedPolicy, upAs } from "./people.ts";

/** A component type whose one property says what it renders, so that every way in can carry the same change. */
export const CARGO = inSystem(
  definition(
    "Component",
    "cargo",
    `import "strings"
    parameter: image: string
    output: {apiVersion: "v1", kind: "ConfigMap", metadata: {name: strings.Split(parameter.image, ":")[0], namespace: "default"}}
    if parameter.image == "rule" {outputs: rule: ${JSON.stringify(guardrail("extra", "object: _", { kinds: ["Nothing"] }))}}
    if strings.HasPrefix(parameter.image, "secret:") {
      outputs: secret: {apiVersion: "v1", kind: "Secret", metadata: {name: "secret", namespace: "default"}, stringData: key: parameter.image}
    }`,
  ),
);

export interface Attempt {
  world: World;
  /** The author's. */
  token: string;
  /** Before the deploy. */
  steps: object[];
}

export interface Way {
  /** The files that call the admission for it. */
  callers: string[];
  /** The least that it takes: a developer of `default`, if left out. */
  role?: { role: string; namespaces: string };
  /** Whom it acts as, and the subject of the person behind that, if not `ann`. */
  actor?: string;
  person?: string;
  /** The Application that it changes, if not `default/app`. */
  target?: { namespace: string; name: string };
  /** Sets the scene before any guard is in place, and returns how the author then brings a cargo in. */
  prepare(attempt: Attempt): Promise<(image: string) => Promise<unknown>>;
}

function carrying(image: string, steps: object[], ...policies: string[]) {
  const components = [{ name: "app", type: "cargo", properties: { image } }];
  return application("app", { components, steps: [...steps, deploy("all", ...policies)] });
}

export const WAYS: Record<string, Way> = {
  api: {
    callers: ["functions/api/objects.ts"],
    prepare:
      async ({ world, token, steps }) =>
      (image) =>
        world.tryUp([carrying(image, steps)], token),
  },
  kubectl: {
    callers: ["functions/api/objects.ts"],
    async prepare({ world, token, steps }) {
      await world.up(carrying("base", steps));
      return (image) => patchAs(world, token, `${OAM}/applications/app`, { spec: carrying(image, steps).spec });
    },
  },
  git: {
    callers: ["shared/gitops/submit-files.ts"],
    actor: "skysail:source:shop",
    person: "test@example.invalid",
    prepare:
      async ({ world, steps }) =>
      async (image) => {
        const host = await startGitHost();
        host.commit({ "app.json": carrying(image, steps) });
        await world.json("source", "add", "shop", "--repo", host.url, "--namespaces", "default");
        await world.settle();
        return world.json("source", "list");
      },
  },
  trigger: {
    callers: ["shared/triggers/revise.ts"],
    async prepare({ world, token, steps }) {
      await world.up(carrying("base", steps));
      await upAs(
        world,
        token,
        service([{ source: WEBHOOK, action: { type: "set-image", properties: { application: "app" } } }]),
      );
      return async (image) => {
        await call((await hooksOf(world))[0], { image });
        await world.settle();
        return world.json("trigger", "status", "hooks");
      };
    },
  },
  addon: {
    callers: ["shared/addons/lifecycle.ts"],
    role: { role: "admin", namespaces: "" },
    target: { namespace: "vela-system", name: "addon-app" },
    prepare:
      async ({ world, token, steps }) =>
      (image) => {
        const files = addonFiles("app", { "template.yaml": carrying(image, steps) });
        return world.api("POST", "/apis/skysail.dev/v1alpha1/addons", { location: "app", files }, { token });
      },
  },
  hub: {
    callers: ["shared/delivery/worker/hub.ts"],
    prepare:
      async ({ world, token, steps }) =>
      async (image) => {
        // The child is put together at run time, so that nothing but its own admission can judge it.
        const template = `import ("encoding/base64"\n"encoding/json"\n"vela/kube")
        parameter: child: string
        here: kube.#List & {$params: {resource: {apiVersion: "core.oam.dev/v1alpha1", kind: "Policy"}, filter: namespace: "default"}}
        if here.$returns.values != _|_ {put: kube.#Apply & {$params: value: json.Unmarshal(base64.Decode(null, parameter.child))}}`;
        const child = Buffer.from(JSON.stringify(carrying(image, steps))).toString("base64");
        await upAs(
          world,
          token,
          definition("WorkflowStep", "nest", template),
          workflowRun("run", [step("nest", "nest", { child })]),
        );
        return world.steps("run");
      },
  },
  "re-sync": {
    callers: ["shared/delivery/drift/resync.ts"],
    async prepare({ world, token, steps }) {
      const override = (image: string) =>
        storedPolicy("cargo", "override", { components: [{ name: "app", properties: { image } }] });
      await world.up(override("base"), carrying("base", steps, "cargo"));
      return async (image) => {
        await upAs(world, token, override(image));
        await world.resync();
      };
    },
  },
  handover: {
    callers: ["shared/delivery/submit/handover.ts"],
    role: { role: "admin", namespaces: "default" },
    prepare:
      async ({ world, token, steps }) =>
      (image) =>
        world.api(
          "POST",
          `${OAM}/applications/app/handover`,
          { application: carrying(image, steps), ended: {} },
          { token },
        ),
  },
};
