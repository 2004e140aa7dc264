import { isJsonObject } from "../model/json.ts";
import { about, worstOf } from "./checks.ts";
import { judgeConditions } from "./condition-polarity.ts";
import { behind, conditionsOf, joined, UNREPORTED } from "./conditions.ts";
import type { Fields } from "./fields.ts";
import { degraded, healthy, progressing, suspended, unknown, type Verdict } from "./verdict.ts";
import { meaningOf } from "./words.ts";

/**
 * Judges a kind that has no rule of its own. Each convention that the object follows gives a verdict, and the worst
 * counts. So it takes a sign of being ready, and no sign against, to be healthy.
 */
export function judgeByConventions(object: Fields): Verdict {
  const pause = ["spec.suspend", "spec.suspended", "spec.paused", "spec.pause"].find((path) => object.flag(path));
  if (pause) return suspended(`${pause} is set`);
  if (object.entries("status").length === 0) return progressing(UNREPORTED);
  const status = object.at("status");
  const whole = behind(object) ?? judgeStatus(object, status, object.number("spec.replicas"));
  if (whole && whole.health !== "healthy") return whole;
  const parts = worstOf(partsOf(status).map(([name, part]) => about(name, judgeStatus(object, part))));
  // The whole knows best which of its parts it waits for, but a part that has failed is not to be hidden.
  if (whole) return parts?.health === "degraded" ? parts : whole;
  return parts ?? unknown("its status does not say whether it is ready");
}

function judgeStatus(object: Fields, status: Fields, wanted?: number): Verdict | undefined {
  return worstOf([
    judgeConditions(conditionsOf(object, "conditions", status)),
    judgePhases(object, status),
    judgeFlags(status),
    judgeCounts(status, wanted),
  ]);
}

/** Fields that tell of another time than now. */
const NOT_NOW = /^(last|prev|desired|target|next)|history/i;

/** The maps in a status, alone, listed or keyed: one for each parent, controller, cluster or member. */
function partsOf(status: Fields): [string, Fields][] {
  return status
    .entries()
    .filter(([key]) => key !== "conditions" && !NOT_NOW.test(key))
    .flatMap(([key, field]): [string, Fields][] => [
      [key, field],
      ...field.list().map((item, index): [string, Fields] => [`${key}[${index}]`, item]),
      ...field.entries().map(([name, item]): [string, Fields] => [`${key}.${name}`, item]),
    ])
    .filter(([, { value }]) => isJsonObject(value));
}

const PHASE = /^(phase|state|status|health|compliant)$|[a-z](Phase|State|Status|Health)$/;
/** Kinds that are meant to end, so that Running is not yet success. */
const RUNS_ONCE = /(Job|Run|Workflow|Backup|Restore|Migration|Experiment|Test)$/;

function judgePhases(object: Fields, status: Fields): Verdict | undefined {
  const detail = status.text("message") || status.text("reason");
  return worstOf(
    status
      .entries()
      .filter(([key]) => PHASE.test(key) && !NOT_NOW.test(key))
      .map(([, field]) => {
        const phase = field.text();
        const health =
          RUNS_ONCE.test(object.kind) && /^(running|active)$/i.test(phase) ? "progressing" : meaningOf(phase);
        return health && { health, message: joined(phase, detail) };
      }),
  );
}

function judgeFlags(status: Fields): Verdict | undefined {
  const failure = ["failureMessage", "failureReason", "errorMessage", "error", "error.message"]
    .map((field) => status.text(field))
    .find((text) => !/^(false|0|none)?$/i.test(text));
  if (failure) return degraded(failure);
  return worstOf(
    ["ready", "readyToUse", "available", "healthy"].map((field) => {
      const flag = status.flag(field);
      return flag === undefined ? undefined : (flag ? healthy : progressing)(`${field} is ${flag}`);
    }),
  );
}

/** The counts of Kubernetes' own workloads, which their imitations keep. */
function judgeCounts(status: Fields, specified: number | undefined): Verdict | undefined {
  const first = (...fields: string[]) => fields.map((field) => status.number(field)).find((one) => one !== undefined);
  const ready = first("availableReplicas", "readyReplicas", "numberAvailable", "numberReady");
  const wanted = first("desiredNumberScheduled") ?? specified ?? first("desiredReplicas", "replicas");
  if (ready === undefined || wanted === undefined) return undefined;
  // A status of all zeros may only be new.
  if (ready === 0 && wanted === 0 && specified !== 0) return undefined;
  const updated = first("updatedReplicas", "updatedNumberScheduled") ?? wanted;
  if (updated < wanted) return progressing(`${updated}/${wanted} replicas updated`);
  return (ready < wanted ? progressing : healthy)(`${ready}/${wanted} replicas ready`);
}
