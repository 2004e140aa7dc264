import type { Identity } from "../auth/identity.ts";
import type { ProviderCall } from "../cue/cue.ts";
import { clustersToWrite } from "../delivery/access/guarded-cluster.ts";
import type { WorkerServices } from "../delivery/access/services.ts";
import { authorsOfObject } from "../delivery/state/authors.ts";
import { secretsOfStored } from "../delivery/state/secrets.ts";
import type { Authorship } from "../delivery/state/stored-object.ts";
import { tableLayer } from "../delivery/state/stored-objects.ts";
import {
  type EventContext,
  type Outcome,
  TRIGGER_EVENTS,
  type TriggerRecord,
  type TriggerState,
} from "../delivery/state/trigger-record.ts";
import { ForbiddenError } from "../model/errors.ts";
import { isJsonObject, type Json, type JsonObject, valueAt } from "../model/json.ts";
import type { KubeObject } from "../model/object.ts";
import { errorMessage, InvalidInputError } from "../model/problem.ts";
import { Redactor, type SecretEntry, secretsIn } from "../model/secrets.ts";
import { findObject } from "../providers/objects.ts";
import { makeTemplateCall } from "../providers/template-calls.ts";
import { evaluateTemplate } from "../render/evaluation.ts";
import type { RenderWorld } from "../render/rendered.ts";
import { withoutLiterals } from "../render/template-faults.ts";
import { FrozenError } from "../rules/freeze-window.ts";
import { type Lease, LeaseLostError } from "../store/lease.ts";
import { aboutAction, findAction, loadAction } from "../trigger-spec/action-definition.ts";
import type { ActionScope } from "./action-scope.ts";
import { actorOfAction, specOfTrigger } from "./actor.ts";
import { makeTriggerCall } from "./calls.ts";

const MAX_MESSAGE = 600;

export type Attempt = Pick<Outcome, "result" | "message"> & {
  /** A freeze holds the action, which is to be tried again then. */
  frozenUntil?: number;
};

type Occasion = Omit<ActionScope, "by" | "clusters">;

interface WaitingEvent {
  id: string;
  context: EventContext;
  journal: Record<string, JsonObject>;
  senders?: Identity[];
}

/** Runs a trigger's action for one event, within the time limit. The message holds nothing confidential. */
export async function attemptAction(
  services: WorkerServices,
  lease: Lease<TriggerRecord>,
  trigger: TriggerState,
  event: WaitingEvent,
): Promise<Attempt> {
  const { timeout } = lease.record.limits;
  const confidential = confidentialIn(trigger, event.context);
  const redactor = new Redactor([
    ...confidential,
    ...secretsOfStored(lease.record),
    ...secretsIn(Object.values(event.journal)),
  ]);
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(new Error(`the action took over ${timeout}s`)), timeout * 1000);
  const timedOut = new Promise<never>((_resolve, reject) =>
    limit.signal.addEventListener("abort", () => reject(limit.signal.reason)),
  );
  const occasion: Occasion = {
    services,
    record: lease.record,
    trigger,
    eventId: event.id,
    async checkpoint() {
      await lease.refresh();
      limit.signal.throwIfAborted();
    },
  };
  try {
    await Promise.race([evaluate(occasion, event, redactor), timedOut]);
    return { result: "succeeded" };
  } catch (error) {
    if (error instanceof LeaseLostError) throw error;
    if (error instanceof FrozenError) return { result: "retrying", message: error.message, frozenUntil: error.retryAt };
    const isInvalid = error instanceof InvalidInputError;
    const { message } = aboutAction({ message: errorMessage(error) });
    // A template can cut a value up before CUE quotes it, and the parts would not be recognised.
    const text = redactor.text(isInvalid && confidential.length > 0 ? withoutLiterals(message) : message);
    return {
      result: isInvalid || error instanceof ForbiddenError ? "failed" : "retrying",
      message: text.slice(0, MAX_MESSAGE),
    };
  } finally {
    clearTimeout(timer);
  }
}

async function evaluate(occasion: Occasion, event: WaitingEvent, redactor: Redactor): Promise<void> {
  const { services, record, trigger, checkpoint } = occasion;
  const { cue, store, outbound } = services;
  const { type, properties = {} } = trigger.action;
  const authorships = new Map<KubeObject, Authorship>();
  const definition = await findAction([tableLayer(store, authorships)], record.namespace, type);
  if (!definition) throw new Error(`the Definition of the action ${type} does not exist`);
  const { object } = definition;
  const actionAuthors = object ? authorsOfObject(object, authorships.get(object) ?? {}) : [];
  const by = await actorOfAction(store, record, { actionAuthors, senders: event.senders });
  const { namespace, name } = record;
  const clusters = clustersToWrite(services, { namespace, name, by, purpose: "deliver", spec: specOfTrigger(record) });
  const scope: ActionScope = { ...occasion, by, clusters };

  async function call(request: ProviderCall): Promise<JsonObject> {
    const kept = valueAt(event.journal, [request.path]);
    if (isJsonObject(kept)) return kept;
    const returned =
      request.provider === "trigger"
        ? await makeTriggerCall(request, scope)
        : await makeTemplateCall(request, { cluster: clusters.open, outbound, checkpoint, redactor });
    const status = Number(valueAt(returned, ["$returns", "statusCode"]));
    if (request.provider === "http" && (status >= 500 || status === 429))
      throw new Error(`${request.path}: the server answered ${status}`);
    if (!hasEffect(request)) return returned;
    await store.records
      .update(TRIGGER_EVENTS, event.id, (stored) =>
        stored?.state === "waiting"
          ? { ...stored, journal: { ...stored.journal, [request.path]: returned } }
          : undefined,
      )
      .catch((error) => {
        // An answer that is too large to keep must not fail an action that has worked.
        if (!(error instanceof InvalidInputError)) throw error;
      });
    return returned;
  }

  const world: RenderWorld = {
    call,
    clusterVersion: (cluster) => clusters.open(cluster).version(),
    read: (cluster, ref) => findObject(clusters.open(cluster), ref),
  };
  const usage = { ...(await loadAction(cue, definition)), at: [], properties, context: event.context, pending: [] };
  await evaluateTemplate({ cue, world }, usage, []);
}

function hasEffect({ provider, operation, fields }: ProviderCall): boolean {
  if (provider === "http") return valueAt(fields, ["$params", "method"]) !== "GET";
  return !["get", "list"].includes(operation);
}

/** Of a listed object, a Secret's values. Of what others send, all text, since nothing says which part is secret. */
function confidentialIn({ source }: TriggerState, { data }: EventContext): SecretEntry[] {
  const textsIn = (value: Json | undefined): SecretEntry[] => {
    if (typeof value === "string") return [["", value]];
    return typeof value === "object" && value !== null ? Object.values(value).flatMap(textsIn) : [];
  };
  return source.type === "webhook" || source.type === "eventbridge" ? textsIn(data) : secretsIn(data);
}
