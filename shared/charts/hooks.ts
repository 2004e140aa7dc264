// Reads the annotations with which Helm and Argo CD say when an object is applied.
import { type JsonObject, valueAt } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";

const HELM_HOOK = "helm.sh/hook";
const ARGO_HOOK = "argocd.argoproj.io/hook";
const SYNC_WAVE = "argocd.argoproj.io/sync-wave";

export type HookPhase = "pre" | "sync" | "post";
export type HookOccasion = "install" | "upgrade";
export type DeletePolicy = "before-creation" | "succeeded" | "failed";

/** An object that is applied once for each change of its component, and not kept in repair. */
export interface Hook {
  events: `${HookPhase}-${HookOccasion}`[];
  weight: number;
  deletes: DeletePolicy[];
  /** Argo CD waits for a hook of any kind, and Helm only for a Job or a Pod. */
  awaitsHealth?: true;
}

/** When an object of a chart or an overlay is applied. Empty for an ordinary one in wave 0. */
export interface Timing {
  hook?: Hook;
  wave?: number;
}

const EVENTS = new Map<string, Hook["events"]>([
  ["pre-install", ["pre-install"]],
  ["pre-upgrade", ["pre-upgrade"]],
  ["post-install", ["post-install"]],
  ["post-upgrade", ["post-upgrade"]],
  ["PreSync", ["pre-install", "pre-upgrade"]],
  ["Sync", ["sync-install", "sync-upgrade"]],
  ["PostSync", ["post-install", "post-upgrade"]],
]);
const NEVER_RUN = /^((pre|post)-(rollback|delete)|SyncFail|PreDelete|PostDelete)$/;
const LEFT_OUT = /^(test(-success|-failure)?|Skip)$/;
const DELETE_POLICIES = new Map<string, DeletePolicy>([
  ["before-hook-creation", "before-creation"],
  ["hook-succeeded", "succeeded"],
  ["hook-failed", "failed"],
  ["BeforeHookCreation", "before-creation"],
  ["HookSucceeded", "succeeded"],
  ["HookFailed", "failed"],
]);

/** The events at which Helm or Argo CD would run an object. Empty for an ordinary one. */
export function hookEvents(object: JsonObject): string[] {
  return [...listed(object, HELM_HOOK), ...listed(object, ARGO_HOOK)];
}

/** The events that an object asks for, and at which Skysail runs nothing. */
export function eventsNotRun(object: JsonObject): string[] {
  return hookEvents(object).filter((event) => NEVER_RUN.test(event));
}

/** Undefined for an object that is never applied. `title` names it in errors. Throws InvalidInputError. */
export function timingOf(object: JsonObject, title: string): Timing | undefined {
  const refuse = (cause: string): never => {
    throw new InvalidInputError([{ path: ["properties"], message: `${title}: ${cause}` }]);
  };
  const integer = (key: string) => {
    const text = annotation(object, key);
    if (!/^([+-]?\d+)?$/.test(text)) refuse(`${key} must be a whole number, and is "${text}"`);
    return text ? Number(text) : undefined;
  };
  const named = hookEvents(object);
  if (named.length === 0) {
    const wave = integer(SYNC_WAVE);
    return wave ? { wave } : {};
  }
  if (named.includes("Skip")) return undefined;
  const events = named
    .filter((event) => !NEVER_RUN.test(event) && !LEFT_OUT.test(event))
    .flatMap((event) => EVENTS.get(event) ?? refuse(`the hook "${event}" is not supported; use ${namesIn(EVENTS)}`));
  if (events.length === 0) return undefined;
  const deletes = [HELM_HOOK, ARGO_HOOK]
    .flatMap((key) => listed(object, `${key}-delete-policy`))
    .map(
      (name) =>
        DELETE_POLICIES.get(name) ??
        refuse(`the delete policy "${name}" is not supported; use ${namesIn(DELETE_POLICIES)}`),
    );
  const isArgos = listed(object, ARGO_HOOK).length > 0;
  const [wave, weight] = [integer(SYNC_WAVE), integer(`${HELM_HOOK}-weight`)];
  return {
    hook: {
      events,
      weight: (isArgos ? (wave ?? weight) : (weight ?? wave)) ?? 0,
      deletes: deletes.length > 0 ? deletes : ["before-creation"],
      ...(isArgos && { awaitsHealth: true }),
    },
  };
}

function annotation(object: JsonObject, key: string): string {
  return String(valueAt(object, ["metadata", "annotations", key]) ?? "").trim();
}

/** Helm takes its own words in any case. */
function listed(object: JsonObject, key: string): string[] {
  const text = annotation(object, key);
  return (key.startsWith(HELM_HOOK) ? text.toLowerCase() : text).split(/[\s,]+/).filter(Boolean);
}

function namesIn(known: ReadonlyMap<string, unknown>): string {
  return [...known.keys()].join(", ");
}
