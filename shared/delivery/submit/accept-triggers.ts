import { randomUUID } from "node:crypto";
import { alsoCausedBy, asCoauthors, namesOf, sameRights, together } from "../../auth/coauthors.ts";
import { type Cue, CueError } from "../../cue/cue.ts";
import { randomId } from "../../model/ids.ts";
import { contentHash, jsonEqual, type Path } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import type { KubeObject } from "../../model/object.ts";
import { didYouMean, InvalidInputError, type Problem } from "../../model/problem.ts";
import { wake } from "../../queue/wake.ts";
import type { CatalogLayer } from "../../render/catalog-layer.ts";
import { propertyFaults, undeclaredProperties } from "../../render/parameters.ts";
import { blamingTemplate, describeIssue, issuesOf, tellingIssues } from "../../render/template-faults.ts";
import {
  aboutAction,
  actionNames,
  findAction,
  loadAction,
  parseActionDefinition,
} from "../../trigger-spec/action-definition.ts";
import { filterFaults } from "../../trigger-spec/filter.ts";
import { nextTick } from "../../trigger-spec/schedule.ts";
import { parseTriggerService, type Trigger } from "../../trigger-spec/spec.ts";
import { updateConfiguration } from "../state/audit-configuration.ts";
import { withSecretFields } from "../state/secrets.ts";
import type { AdmissionServices } from "../state/services.ts";
import { TRIGGER_SERVICES, type TriggerRecord, type TriggerState } from "../state/trigger-record.ts";
import type { Change } from "./change.ts";
import { type Action, checkExpectation } from "./expectation.ts";
import type { Inputs } from "./inputs.ts";
import { originOf } from "./store-object.ts";
import type { Verdict } from "./verdict.ts";

interface Submitted {
  object: KubeObject;
  namespace: string;
  name: string;
}

type Context = Change & { inputs: Inputs; secretFields?: string[] };

type Findings = Pick<Verdict, "errors" | "warnings">;

/** Checks a TriggerService's filters and actions. */
export async function prepareTriggerService(
  services: AdmissionServices,
  submitted: Submitted,
  context: Context,
): Promise<Verdict> {
  const { cue, store } = services;
  const { namespace, name, object } = submitted;
  checkAcceptable(submitted, context, await store.records.get(TRIGGER_SERVICES, idOf(submitted)));
  const found: Findings = { errors: [], warnings: [] };
  for (const [index, { filter, action }] of parseTriggerService(object).triggers.entries()) {
    const at = ["spec", "triggers", index];
    const faults = filter === undefined ? [] : await filterFaults(cue, filter);
    const { errors, warnings } = await checkAction(cue, action, {
      layers: context.inputs.layers,
      namespace,
      at: [...at, "action"],
    });
    found.errors.push(...faults.map((message) => ({ path: [...at, "filter"], message })), ...errors.map(aboutAction));
    found.warnings.push(...warnings.map(aboutAction));
  }
  if (found.errors.length > 0) return found;
  return {
    ...found,
    commit: async () => ({
      kind: "TriggerService",
      namespace,
      name,
      action: await write(services, submitted, context),
    }),
  };
}

async function checkAction(
  cue: Cue,
  { type, properties = {} }: Trigger["action"],
  { layers, namespace, at }: { layers: readonly CatalogLayer[]; namespace: string; at: Path },
): Promise<Findings> {
  const definition = await findAction(layers, namespace, type);
  if (!definition) {
    const known = await actionNames(layers, namespace);
    const message = `there is no action "${type}"${didYouMean(type, known) || `; there are ${known.join(", ")}`}`;
    return { errors: [{ path: [...at, "type"], message }], warnings: [] };
  }
  const usage = { ...(await loadAction(cue, definition)), at, properties, context: {}, pending: [] };
  return blamingTemplate(usage, async () => {
    const { invalid, missing, dispensable } = await propertyFaults(cue, usage);
    const doubts = invalid.length > 0 ? [] : [...(await undeclaredProperties(cue, usage)), ...missing, ...dispensable];
    // A user's template may take what is missing from the event, or never read it.
    return definition.builtin
      ? { errors: [...invalid, ...doubts], warnings: [] }
      : { errors: invalid, warnings: doubts };
  });
}

/** Checks that the template of a `Definition` compiles. */
export async function vetActionDefinition(cue: Cue, object: KubeObject): Promise<Findings> {
  const definition = parseActionDefinition(object);
  const template = await loadAction(cue, definition);
  const issues = await cue.query(template.program, { check: true, reads: [] }).then(
    ({ conflicts }) => tellingIssues(conflicts).filter(({ message }) => !message.includes("explicit error")),
    (error) => (error instanceof CueError ? issuesOf(error) : Promise.reject(error)),
  );
  const errors = issues.map(
    (issue): Problem => ({
      path: ["spec", "templates", definition.file],
      message: `${issue.line ? `line ${issue.line}: ` : ""}${describeIssue(template, issue)}`,
    }),
  );
  return { errors, warnings: [] };
}

function checkAcceptable(submitted: Submitted, { expect, from }: Context, current: TriggerRecord | undefined): void {
  const subject = `TriggerService ${idOf(submitted)}`;
  checkExpectation(subject, expect, current);
  if (from && current?.source && current.source.source !== from.source)
    throw new InvalidInputError(`${subject} already comes from the source "${current.source.source}"`);
}

async function write(services: AdmissionServices, submitted: Submitted, context: Context): Promise<Action> {
  const { object, namespace, name } = submitted;
  const { from, amends } = context;
  const { triggers, limits } = parseTriggerService(object);
  const [now, newUid] = [services.now(), randomUUID()];
  const id = idOf(submitted);
  let action = "unchanged" as Action;
  const record = {
    kind: "TriggerService" as const,
    namespace,
    name,
    id,
    collection: TRIGGER_SERVICES,
    detail: originOf(context),
  };
  const state = ({ object, submitter }: TriggerRecord) => ({ ...object, author: submitter.subject });
  await updateConfiguration(services, context.by, { ...record, state }, (current) => {
    checkAcceptable(submitted, context, current);
    const earlier = amends ? current?.submitter : undefined;
    const by = alsoCausedBy(
      together(context.by, asCoauthors(earlier, `wrote TriggerService ${id}`)),
      earlier ? namesOf(earlier) : [],
    );
    const isSame = jsonEqual(current?.object, object) && sameRights(current?.submitter, by);
    action = !current ? "created" : isSame ? "unchanged" : "updated";
    // Its token may be a new one, and the old one revoked.
    if (current && isSame) {
      const next = {
        ...current,
        submitter: alsoCausedBy(by, namesOf(current.submitter)),
        source: from && from.file !== current.source?.file ? from : current.source,
      };
      return jsonEqual(next, current) ? undefined : next;
    }
    const { uid = newUid, createdAt = now, edition = 0 } = current ?? {};
    return {
      ...current,
      ...{ object, namespace, name, uid, createdAt, limits },
      edition: edition + 1,
      source: from ?? current?.source,
      submitter: by,
      secretFields: withSecretFields(current, context.secretFields),
      triggers: triggers.map((trigger) => stateOf(trigger, uid, current?.triggers ?? [], now)),
      // A worker takes the watchers' baselines at once, and sends the message for the first tick.
      watchAt: now,
    };
  });
  if (action !== "unchanged") await wake(services, "TriggerService", idOf(submitted));
  return action;
}

/** A trigger keeps its queue, secret and history for as long as its name and source stay the same. */
function stateOf(trigger: Trigger, uid: string, earlier: readonly TriggerState[], now: number): TriggerState {
  const { name, source } = trigger;
  const key = contentHash([uid, name, source]).slice(0, 24);
  const kept = earlier.find((state) => state.key === key);
  if (kept) return { ...kept, ...trigger };
  return {
    ...trigger,
    key,
    secret: source.type === "webhook" ? randomId(32) : undefined,
    tickAt: source.type === "cron" ? nextTick(source, now) : undefined,
    pending: [],
    counts: { succeeded: 0, failed: 0, filtered: 0, overflowed: 0 },
    recent: [],
  };
}
