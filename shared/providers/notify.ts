import * as z from "zod";
import { declaredSecrets } from "../model/declared-secrets.ts";
import { type JsonObject, stringifyJson, valueAt } from "../model/json.ts";
import { OAM_GROUP } from "../model/object.ts";
import { jsonObjectSchema } from "../model/schema.ts";
import { confidentialSchema, reveal } from "./confidential.ts";
import { type Answer, exchange, isTransient, jsonOf } from "./exchange.ts";
import { operation } from "./operation.ts";
import type { StepScope } from "./scope.ts";

/** These services answer 200 to a message that they drop, with a code in this field. */
const CODE_FIELD: Readonly<Record<string, string>> = { DingTalk: "errcode", Lark: "code" };

async function ownObject({ outside, revision, redactor }: StepScope): Promise<JsonObject> {
  const { name, namespace } = revision.application.metadata;
  const [version, kind] = revision.runContext ? ["v1alpha1", "WorkflowRun"] : ["v1beta1", "Application"];
  const object = await outside.cluster("").get({ apiVersion: `${OAM_GROUP}/${version}`, kind, namespace, name });
  if (!object) throw new Error(`${kind} ${namespace}/${name} not found`);
  redactor.add(declaredSecrets(object));
  return redactor.data(object);
}

/** A body may repeat the URL, which is a secret, so only a bare code is quoted from it. */
function refusalIn(answer: Answer, service: string): string | undefined {
  if (answer.statusCode >= 300) {
    return `HTTP ${answer.statusCode}${/^[a-z_]{1,40}$/.test(answer.body) ? ` (${answer.body})` : ""}`;
  }
  const field = CODE_FIELD[service];
  const code = field && valueAt(jsonOf(answer), [field]);
  return typeof code === "number" && code !== 0 ? `${field} ${code}` : undefined;
}

/** Posts JSON to a chat service or a webhook, once. */
export const notify = operation({
  params: z.object({ service: z.string(), url: confidentialSchema, body: jsonObjectSchema.optional() }),
  async run({ service, url: source, body: given }, scope, { idempotencyKey }) {
    const { outbound, signal, checkpoint } = scope.outside;
    const url = await reveal(scope, source);
    // People read a chat message. A webhook's own data is for a program, which may well need a token.
    const payload = given && service !== "webhook" ? scope.redactor.data(given) : (given ?? (await ownObject(scope)));
    await checkpoint();
    const answer = await exchange(outbound, {
      method: "POST",
      url,
      body: stringifyJson(payload),
      signal,
      idempotencyKey,
    });
    const refusal = refusalIn(answer, service);
    if (!refusal) return { returns: answer, journal: "always" };
    const message = `${service} at ${new URL(url).host} answered with ${refusal}`;
    return { halt: isTransient(answer) ? { type: "error", message } : { type: "failed", reason: "Action", message } };
  },
});
