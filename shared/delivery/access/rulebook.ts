import type { Cluster } from "../../cluster/cluster.ts";
import { timestamp } from "../../model/clock.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { idOf, livesInTable, type RULE_KINDS } from "../../model/kinds.ts";
import { type KubeObject, type ObjectRef, refOf, SYSTEM_NAMESPACE } from "../../model/object.ts";
import { formatProblem } from "../../model/problem.ts";
import type { CatalogLayer } from "../../render/catalog.ts";
import { type FreezeWindow, FrozenError, freezeOf, parseFreezeWindow } from "../../rules/freeze-window.ts";
import { type Guardrail, guard, parseGuardrail } from "../../rules/guardrail.ts";
import type { Head } from "../state/head.ts";
import type { AdmissionServices } from "../state/services.ts";
import { tableLayer } from "../state/stored-objects.ts";

/** A freeze that is lifted at the very moment that it holds something is noticed this late at most. */
const FREEZE_RECHECK_MS = 3_600_000;

async function rulesOn(
  layers: readonly CatalogLayer[],
  kind: (typeof RULE_KINDS)[number],
  namespace: string,
): Promise<KubeObject[]> {
  const all = (await Promise.all(layers.map((layer) => layer.all(kind)))).toReversed().flat();
  const binding = all.filter(
    ({ metadata }) => metadata.namespace === namespace || metadata.namespace === SYSTEM_NAMESPACE,
  );
  return [...new Map(binding.map((rule) => [`${rule.metadata.namespace}/${rule.metadata.name}`, rule])).values()];
}

/** The guardrails that bind a namespace. Earlier layers win. */
export async function guardrailsOn(layers: readonly CatalogLayer[], namespace: string): Promise<Guardrail[]> {
  return (await rulesOn(layers, "Guardrail", namespace)).map(parseGuardrail);
}

/** The rules as they stand now, which no revision freezes: a new one binds a run that is already under way. */
export class Rulebook {
  readonly #services: AdmissionServices;
  readonly #actor: Pick<Head, "namespace" | "name" | "bypassUntil">;
  readonly #warn: (message: string) => void;
  #guardrails: Promise<Guardrail[]> | undefined;
  #freezes: Promise<FreezeWindow[]> | undefined;

  constructor(
    services: AdmissionServices,
    actor: Pick<Head, "namespace" | "name" | "bypassUntil">,
    warn = (_message: string) => {},
  ) {
    this.#services = services;
    this.#actor = actor;
    this.#warn = warn;
  }

  guardrails(): Promise<Guardrail[]> {
    this.#guardrails ??= guardrailsOn([tableLayer(this.#services.store)], this.#actor.namespace);
    return this.#guardrails;
  }

  /** Starts the reads that a delivery will need, so that steps which begin together share them. */
  readAhead({ freezes }: { freezes: boolean }): void {
    // A failure is thrown when the rule is needed.
    this.guardrails().catch(() => undefined);
    if (freezes) this.#freezeWindows().catch(() => undefined);
  }

  #freezeWindows(): Promise<FreezeWindow[]> {
    this.#freezes ??= rulesOn([tableLayer(this.#services.store)], "FreezeWindow", this.#actor.namespace).then((rules) =>
      rules.map(parseFreezeWindow),
    );
    return this.#freezes;
  }

  /** The object with what guardrails fill in. Throws ForbiddenError if one denies it. */
  async admit(cluster: string, given: KubeObject): Promise<KubeObject> {
    const target = { cluster, namespace: given.metadata.namespace, application: idOf(this.#actor) };
    const { object, errors, warnings } = await guard(this.#services.cue, await this.guardrails(), given, target);
    if (errors.length > 0) throw new ForbiddenError(errors.map(formatProblem).join("; "));
    for (const warning of warnings) this.#warn(`warning: ${formatProblem(warning)}`);
    return object;
  }

  /** Throws FrozenError unless the object may be changed now. A child Application is held by its own changes. */
  async permit(cluster: string, ref: ObjectRef): Promise<void> {
    const { now } = this.#services;
    if (livesInTable(ref) || now() < (this.#actor.bypassUntil ?? 0)) return;
    const freeze = freezeOf(
      await this.#freezeWindows(),
      { cluster, namespace: ref.namespace, application: idOf(this.#actor) },
      now(),
    );
    if (!freeze) return;
    const { rule, until } = freeze;
    const message = `cluster ${cluster} is frozen by ${rule.name} until ${timestamp(until)}${rule.reason ? `: ${rule.reason}` : ""}`;
    throw new FrozenError(message, Math.min(until, now() + FREEZE_RECHECK_MS));
  }

  /** For the calls with which a template writes to a cluster directly, and which the rules bind all the same. */
  binding(cluster: Cluster): Cluster {
    const { name } = cluster;
    return {
      ...cluster,
      apply: async (object, options) => {
        await this.permit(name, refOf(object));
        return cluster.apply(await this.admit(name, object), options);
      },
      patch: async (ref, type, patch, options) => {
        await this.permit(name, ref);
        const guarded = !livesInTable(ref) && (await this.guardrails()).length > 0;
        if (guarded) await this.admit(name, await cluster.patch(ref, type, patch, { ...options, dryRun: true }));
        return cluster.patch(ref, type, patch, options);
      },
      delete: async (ref, precondition) => {
        await this.permit(name, ref);
        return cluster.delete(ref, precondition);
      },
    };
  }
}
