import type { KubeObject } from "../model/object.ts";
import { judgeBuiltin } from "./builtin.ts";
import { withCause } from "./cause.ts";
import { judgeByConventions } from "./conventions.ts";
import { Fields } from "./fields.ts";
import { projectRuleFor } from "./projects/index.ts";
import { isStatusless } from "./statusless.ts";
import { EXISTS, onOneLine, progressing, unknown, type Verdict } from "./verdict.ts";

/** What a caller knows of the object's kind from discovery. */
export interface KindFacts {
  /** With `false`, an object that has no status is not waiting for one. */
  hasStatusSubresource?: boolean;
}

/**
 * Judges a live object of any shape, and never throws. `related` may hold ReplicaSets, Pods and Events, its own or
 * not. They add the cause to the message, and never change the health.
 */
export function judgeObject(live: KubeObject, related: readonly KubeObject[] = [], facts: KindFacts = {}): Verdict {
  const object = new Fields(live);
  if (!object.kind) return unknown("it has no kind");
  if (object.isBeingDeleted) return onOneLine(beingDeleted(object));
  return onOneLine(withCause(judgeBuiltin(object) ?? judgeCustom(object, facts), object, related));
}

function beingDeleted(object: Fields): Verdict {
  const finalizers = object
    .list("metadata.finalizers")
    .flatMap(({ value }) => (typeof value === "string" ? value : []));
  return progressing(finalizers.length > 0 ? `being deleted; waiting for ${finalizers.join(", ")}` : "being deleted");
}

function judgeCustom(object: Fields, { hasStatusSubresource }: KindFacts): Verdict {
  const silent = object.entries("status").length === 0;
  if (silent && isStatusless(object)) return EXISTS;
  const judge = projectRuleFor(object);
  if (judge) return judge(object);
  return silent && hasStatusSubresource === false ? EXISTS : judgeByConventions(object);
}
