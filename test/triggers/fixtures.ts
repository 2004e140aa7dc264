import { createHmac } from "node:crypto";
import type { TriggerServiceStatus } from "../../shared/delivery/inspect/trigger-status.ts";
import { type JsonObject, stringifyJson, valueAt } from "../../shared/model/json.ts";
import type { WebhookView } from "../../shared/triggers/operations.ts";
import type { World } from "../support/world.ts";

export const WEBHOOK = { type: "webhook" };

/** A TriggerService named `hooks`. */
export function service(triggers: object[], spec: object = {}) {
  const metadata = { name: "hooks" };
  return { apiVersion: "standard.oam.dev/v1alpha1", kind: "TriggerService", metadata, spec: { triggers, ...spec } };
}

export function watcher(properties: object = {}) {
  return {
    type: "resource-watcher",
    properties: { apiVersion: "v1", kind: "ConfigMap", namespace: "default", ...properties },
  };
}

export function actionDefinition(name: string, template: string) {
  const spec = { type: "trigger-action", templates: { "main.cue": template } };
  return {
    apiVersion: "core.oam.dev/v1alpha1",
    kind: "Definition",
    metadata: { name: `trigger-action-${name}` },
    spec,
  };
}

/** An action that posts its `context` to a URL. */
export const POST_EVENT = actionDefinition(
  "post",
  `import ("encoding/json"\n"vela/http")
  parameter: url: string
  post: http.#Post & {$params: {url: parameter.url, request: body: json.Marshal(context)}}`,
);

export function post(url: string) {
  return { type: "post", properties: { url } };
}

export function contextsIn({ requests }: { requests: { body: string }[] }): JsonObject[] {
  return requests.map(({ body }) => JSON.parse(body));
}

export async function triggersOf(world: World, name = "hooks") {
  return (await world.json<{ status: TriggerServiceStatus }>("trigger", "status", name)).status.triggers;
}

export function hooksOf(world: World, name = "hooks") {
  return world.json<WebhookView[]>("trigger", "webhook", name);
}

/** Calls a webhook with the proof that it asks for, and returns the status code. */
export async function call(hook: WebhookView | undefined, payload: unknown, headers: Record<string, string> = {}) {
  if (!hook) throw new Error("there is no such webhook");
  const body = typeof payload === "string" ? payload : stringifyJson(payload);
  const proof: Record<string, string> =
    hook.auth === "bearer"
      ? { authorization: `Bearer ${hook.secret}` }
      : { "x-hub-signature-256": `sha256=${createHmac("sha256", hook.secret).update(body).digest("hex")}` };
  const response = await fetch(hook.url, { method: "POST", body, headers: { ...proof, ...headers } });
  await response.text();
  return response.status;
}

export async function imageOf(world: World, name: string, namespace?: string) {
  const deployment = await world.kube().get("Deployment", name, namespace);
  return valueAt(deployment, ["spec", "template", "spec", "containers", 0, "image"]);
}
