import { type HealthRule, parseHealthRule, ruleFor } from "../../health/health-rule.ts";
import { contentHash } from "../../model/json.ts";
import { groupOf, type ObjectRef, SYSTEM_NAMESPACE } from "../../model/object.ts";
import type { Store } from "../../store/store.ts";
import { tableLayer } from "../state/stored-objects.ts";

/** The stored HealthRules, read once and only if something is judged. One serves a turn, a survey or a tree. */
export class HealthRules {
  readonly #store: Store;
  #all: Promise<HealthRule[]> | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  /** Those that serve the Applications of a namespace. */
  async serving(namespace: string): Promise<HealthRule[]> {
    this.#all ??= tableLayer(this.#store)
      .all("HealthRule")
      .then((objects) => objects.map(parseHealthRule));
    return (await this.#all).filter((rule) => rule.namespace === namespace || rule.namespace === SYSTEM_NAMESPACE);
  }

  /** Tells one version of the rule for a kind from another. Undefined where the kind has none. */
  async digest(namespace: string, { apiVersion, kind }: ObjectRef): Promise<string | undefined> {
    const rule = ruleFor(await this.serving(namespace), { group: groupOf(apiVersion), kind });
    return rule && contentHash(rule).slice(0, 12);
  }
}
