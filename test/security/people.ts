import { application, configMap, definition, deploy, objects, step } from "../support/applications.ts";
import type { World } from "../support/world.ts";

export const OAM = "/apis/core.oam.dev/v1beta1/namespaces/default";
const GUARDRAILS = "/apis/skysail.dev/v1alpha1/namespaces/vela-system/guardrails";

export function person(world: World, subject: string, role = "developer", namespaces = "default") {
  return world.createToken(subject, "--role", role, ...(namespaces ? ["--namespaces", namespaces] : []));
}

/** Submits as a token's subject, which must succeed, and lets the work run its course. */
export async function upAs(world: World, token: string, ...list: object[]): Promise<string> {
  const { code, stderr } = await world.tryUp(list, token);
  if (code !== 0) throw new Error(stderr);
  await world.finish();
  return stderr;
}

export function guardrail(name: string, cue: string, match?: object) {
  const metadata = { name, namespace: "vela-system" };
  return { apiVersion: "skysail.dev/v1alpha1", kind: "Guardrail", metadata, spec: { cue, match } };
}

/** A platform's rule that binds nothing, for others to try to remove. */
export const PLATFORM_RULE = guardrail("platform", "object: _", { kinds: ["Nothing"] });

export async function hasGuardrail(world: World, name = "platform"): Promise<boolean> {
  return (await world.api("GET", `${GUARDRAILS}/${name}`)).code === 200;
}

export function requiringStep(type: string, match: object = {}) {
  const cue = `import "list"\nobject: _\n_types: [for step in object.spec.workflow.steps {step.type}]\n_has: list.Contains(_types, "${type}") & true`;
  return guardrail("gated", cue, { kinds: ["Application"], ...match });
}

/** From an hour ago, for a day. */
export function freezeNow({ clock }: World) {
  const at = (hours: number) => new Date(clock.now + hours * 3_600_000).toISOString().slice(0, 16);
  const spec = { timeZone: "UTC", windows: [{ from: at(-1), until: at(24) }] };
  return {
    apiVersion: "skysail.dev/v1alpha1",
    kind: "FreezeWindow",
    metadata: { name: "freeze", namespace: "vela-system" },
    spec,
  };
}

export function workflow(name: string, steps: object[]) {
  return { apiVersion: "core.oam.dev/v1alpha1", kind: "Workflow", metadata: { name }, steps };
}

export function storedPolicy(name: string, type: string, properties: object) {
  return { apiVersion: "core.oam.dev/v1alpha1", kind: "Policy", metadata: { name }, type, properties };
}

export function inSystem<T extends { metadata: object }>(object: T): T {
  return { ...object, metadata: { ...object.metadata, namespace: "vela-system" } };
}

/** A step that deletes PLATFORM_RULE. */
export const REMOVER = inSystem(
  definition(
    "WorkflowStep",
    "remove-rule",
    `import "vela/kube"
    gone: kube.#Delete & {$params: value: {apiVersion: "skysail.dev/v1alpha1", kind: "Guardrail", metadata: {name: "platform", namespace: "vela-system"}}}`,
  ),
);

export const SIGN_OFF = step("gate", "approval", { excludeSubmitter: true });

/** An Application of one ConfigMap, both named `app`. */
export function holding(value: string, steps: object[] | undefined = [deploy("all")], metadata?: object) {
  return application("app", { components: [objects("app", configMap("app", { value }))], steps, metadata });
}

/** Approves the one gate that waits, and returns the status code. */
export async function approveAs(world: World, token: string): Promise<number> {
  const [gate, ...others] = await world.gates();
  if (!gate || others.length > 0) throw new Error(`${others.length + (gate ? 1 : 0)} gates wait`);
  const { code } = await world.api("POST", gate.url, { decision: "approve" }, { token });
  await world.finish();
  return code;
}

export function patchAs(world: World, token: string, path: string, patch: object) {
  return world.api("PATCH", path, patch, { token, headers: { "content-type": "application/merge-patch+json" } });
}
