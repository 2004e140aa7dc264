import { authorize, type Identity } from "../../auth/identity.ts";
import { AlreadyExistsError } from "../../model/errors.ts";
import type { Json } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { InvalidInputError } from "../../model/problem.ts";
import { allSteps, runPhase } from "../../workflow/run.ts";
import { advance, finish } from "../../workflow/schedule.ts";
import { audit } from "../state/audit.ts";
import { command, type Edit, HEADS, type HeadRef } from "../state/head.ts";
import type { AdmissionServices } from "../state/services.ts";
import { check, commitAll } from "./admit.ts";
import { restart } from "./operations.ts";
import type { Receipt } from "./verdict.ts";

export interface Handover {
  application: Json;
  /** Definitions, policies and workflows to store with it. */
  library?: Json[];
  /** The steps that ended under the other controller, and are not to run again. */
  ended: Record<string, "succeeded" | "skipped">;
}

/**
 * Creates an Application whose first run begins with some steps ended, or begins a first run that has failed anew.
 * Any step may be a gate, so ending one takes an admin of every namespace, who can approve as anyone.
 */
export async function handOver(
  services: AdmissionServices,
  by: Identity,
  ref: HeadRef,
  { application, library = [], ended }: Handover,
): Promise<Receipt[]> {
  authorize(by, "admin", Object.keys(ended).length > 0 ? undefined : ref.namespace);
  const begin: Edit = (head, now) => {
    if (head.lastRevision !== 1) throw new AlreadyExistsError(`Application ${idOf(ref)} already exists`);
    const steps = allSteps(head.run).filter(({ name }) => Object.hasOwn(ended, name));
    for (const step of steps) finish(step, { phase: ended[step.name] ?? "skipped" }, now, "ended before the handover");
    advance(head.run, now);
    audit(head, by.subject, now, "handover", `not run again: ${steps.map(({ name }) => name).join(", ") || "no step"}`);
  };
  const existing = await services.store.records.get(HEADS.Application, idOf(ref));
  if (existing) {
    const again = await restart(services, existing, by);
    await command(services, ref, (head) => {
      if (runPhase(head.run) !== "failed") throw new AlreadyExistsError(`Application ${idOf(ref)} already exists`);
      again(head, services.now());
      begin(head, services.now());
    });
    return [];
  }
  const verdicts = await check(
    services,
    [...library, application].map((object) => ({ object })),
    { by, via: "handover", namespace: ref.namespace, begin },
  );
  const errors = verdicts.flatMap((verdict) => verdict.errors);
  if (errors.length > 0) throw new InvalidInputError(errors);
  return commitAll(verdicts);
}
