import { timestamp } from "../../model/clock.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { idOf, livesInTable } from "../../model/kinds.ts";
import type { KubeObject, ObjectRef } from "../../model/object.ts";
import { formatProblem } from "../../model/problem.ts";
import { type CatalogLayer, rulesOn } from "../../render/catalog-layer.ts";
import { type FreezeWindow, FrozenError, freezeOf, parseFreezeWindow } from "../../rules/freeze-window.ts";
import { guardSpec, judgesSpecs, type Spec } from "../../rules/guard-spec.ts";
import { type Guarded, type Guardrail, guard, parseGuardrail } from "../../rules/guardrail.ts";
import type { AdmissionServices } from "../state/services.ts";
import { tableLayer } from "../state/stored-objects.ts";

/** A freeze that is lifted at the very moment that it holds something is noticed this late at most. */
const FREEZE_RECHECK_MS = 3_600_000;

/** Which rules bind a write, by why it is made. This is the whole list of exemptions. */
const BOUND_BY = {
  /** Anything new: by a step, a template or a trigger. */
  deliver: { guardrails: true, freezes: true },
  /** A rollback, which puts back manifests that guardrails have passed. */
  restore: { guardrails: false, freezes: true },
  /** Pruning and deletion, which leave nothing for a guardrail to judge. */
  remove: { guardrails: false, freezes: true },
  /** Re-sync, and the withdrawal of a rollout. They only return to what was there, which a freeze is meant to keep. */
  repair: { guardrails: false, freezes: false },
} as const;

/** Why something is written. */
export type Intent = { warn?(message: string): void } & (
  | { purpose: "deliver"; spec: Spec }
  | { purpose: Exclude<keyof typeof BOUND_BY, "deliver"> }
);

/** What is about to write. */
export type Writer = Intent & {
  namespace: string;
  name: string;
  /** Until then, an admin has lifted freezes for it. */
  bypassUntil?: number;
};

/** The guardrails that bind a namespace. Earlier layers win. */
export async function guardrailsOn(layers: readonly CatalogLayer[], namespace: string): Promise<Guardrail[]> {
  return (await rulesOn(layers, "Guardrail", namespace)).map(parseGuardrail);
}

/** The rules as they stand now, which no revision freezes: a new one binds a run that is already under way. */
export class Rulebook {
  readonly #services: AdmissionServices;
  readonly #writer: Writer;
  readonly #admitted = new WeakSet<KubeObject>();
  readonly #specVerdicts = new Map<string, Promise<void>>();
  #guardrails: Promise<Guardrail[]> | undefined;
  #freezes: Promise<FreezeWindow[]> | undefined;

  constructor(services: AdmissionServices, writer: Writer) {
    this.#services = services;
    this.#writer = writer;
  }

  async guardrails(): Promise<Guardrail[]> {
    if (!BOUND_BY[this.#writer.purpose].guardrails) return [];
    this.#guardrails ??= guardrailsOn([tableLayer(this.#services.store)], this.#writer.namespace);
    return this.#guardrails;
  }

  /** Starts the reads that a delivery will need, so that steps which begin together share them. */
  readAhead({ freezes }: { freezes: boolean }): void {
    // A failure is thrown when the rule is needed.
    this.guardrails().catch(() => undefined);
    if (freezes) this.#freezeWindows().catch(() => undefined);
  }

  /** The object with what guardrails fill in. Throws ForbiddenError if one denies it. */
  async admit(cluster: string, given: KubeObject): Promise<KubeObject> {
    if (this.#admitted.has(given)) return given;
    const target = { cluster, namespace: given.metadata.namespace, application: idOf(this.#writer) };
    // The admission judges a child's spec, with its workflow and its placements known.
    const guardrails = (await this.guardrails()).filter((one) => !(livesInTable(given) && judgesSpecs(one)));
    const { object, ...findings } = await guard(this.#services.cue, guardrails, given, target);
    this.#enforce(findings);
    this.#admitted.add(object);
    return object;
  }

  /**
   * Throws unless this writer may change an object in this place now: ForbiddenError if a guardrail denies its spec
   * there, or FrozenError. A child Application is held by its own changes.
   */
  async permit(cluster: string, ref: ObjectRef): Promise<void> {
    if (livesInTable(ref)) return;
    await this.#judgeSpec(cluster, ref.namespace);
    const { now } = this.#services;
    if (now() < (this.#writer.bypassUntil ?? 0)) return;
    const target = { cluster, namespace: ref.namespace, application: idOf(this.#writer) };
    const freeze = freezeOf(await this.#freezeWindows(), target, now());
    if (!freeze) return;
    const { rule, until } = freeze;
    const message = `cluster ${cluster} is frozen by ${rule.name} until ${timestamp(until)}${rule.reason ? `: ${rule.reason}` : ""}`;
    throw new FrozenError(message, Math.min(until, now() + FREEZE_RECHECK_MS));
  }

  #judgeSpec(cluster: string, namespace: string | undefined): Promise<void> | undefined {
    const writer = this.#writer;
    if (writer.purpose !== "deliver") return undefined;
    const key = `${cluster}/${namespace}`;
    const verdict =
      this.#specVerdicts.get(key) ??
      this.guardrails()
        .then((guardrails) => guardSpec(this.#services.cue, guardrails, writer.spec, [{ cluster, namespace }]))
        .then((findings) => this.#enforce(findings));
    this.#specVerdicts.set(key, verdict);
    return verdict;
  }

  #enforce({ errors, warnings }: Omit<Guarded, "object">): void {
    if (errors.length > 0) throw new ForbiddenError(errors.map(formatProblem).join("; "));
    for (const warning of warnings) this.#writer.warn?.(`warning: ${formatProblem(warning)}`);
  }

  async #freezeWindows(): Promise<FreezeWindow[]> {
    if (!BOUND_BY[this.#writer.purpose].freezes) return [];
    this.#freezes ??= rulesOn([tableLayer(this.#services.store)], "FreezeWindow", this.#writer.namespace).then(
      (rules) => rules.map(parseFreezeWindow),
    );
    return this.#freezes;
  }
}
