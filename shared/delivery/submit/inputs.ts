import { distinct, namesOf } from "../../auth/coauthors.ts";
import type { Coauthor } from "../../auth/identity.ts";
import { contentHash } from "../../model/json.ts";
import type { KubeObject } from "../../model/object.ts";
import type { Problem } from "../../model/problem.ts";
import type { CatalogWitness } from "../../render/catalog.ts";
import { type CatalogLayer, layerOf } from "../../render/catalog-layer.ts";
import type { Store } from "../../store/store.ts";
import { authorsOfObject, editorsSince } from "../state/authors.ts";
import type { Authorship, CatalogEdit } from "../state/stored-object.ts";
import { tableLayer } from "../state/stored-objects.ts";
import type { Change } from "./change.ts";

type Digests = Readonly<Record<string, string>>;

const BUILT_IN = "built-in";

export function digestOf({ metadata: { namespace }, apiVersion: _apiVersion, ...content }: KubeObject): string {
  return contentHash([namespace, content]).slice(0, 12);
}

/** Everyone who causes a change, by the names that a gate knows them by. */
export function causesOfChange({ by, from }: Change): string[] {
  return [...new Set([...namesOf(by), ...(from?.authors ?? [])])];
}

export function editOf(object: KubeObject, change: Change): CatalogEdit {
  return { digest: digestOf(object), by: causesOfChange(change) };
}

/** The catalog as one submission sees it, and what it turns out to draw on, with who wrote that. */
export class Inputs implements CatalogWitness {
  readonly layers: readonly CatalogLayer[];
  readonly warnings: Problem[] = [];
  readonly #authorships = new Map<KubeObject, Authorship>();
  readonly #used = new Map<string, KubeObject | undefined>();

  /** `accompanying` are stored by the same change, and win over what is in the table. */
  constructor(store: Store, accompanying: readonly KubeObject[], change: Change) {
    this.layers = [layerOf(accompanying), tableLayer(store, this.#authorships)];
    for (const object of accompanying) this.#authorships.set(object, { author: change.by });
  }

  used(key: string, object: KubeObject | undefined): void {
    // Two revisions of one definition may have different authors.
    const other = this.#used.get(key);
    const isSecond = object && other && digestOf(object) !== digestOf(other);
    this.#used.set(isSecond ? `${key}@${digestOf(object)}` : key, object ?? other);
  }

  ignored({ kind, metadata }: KubeObject, reason: string): void {
    this.warnings.push({ message: `${kind} ${metadata.namespace}/${metadata.name} is not used: ${reason}` });
  }

  get digests(): Record<string, string> {
    return Object.fromEntries([...this.#used].map(([key, object]) => [key, object ? digestOf(object) : BUILT_IN]));
  }

  /** Whose rights narrow a run of what was frozen from these. */
  get authors(): Coauthor[] | undefined {
    const authors = this.#stored().flatMap(([, object]) =>
      authorsOfObject(object, this.#authorships.get(object) ?? {}),
    );
    return distinct(authors).length > 0 ? distinct(authors) : undefined;
  }

  /** What has been edited since an earlier revision drew on it, and by whom. A revision from before inputs were stored has none. */
  editedSince(earlier: Digests | undefined): { key: string; editors: string[] }[] {
    return this.#stored().flatMap(([key, object]) => {
      const digest = digestIn(earlier, key);
      if (earlier && (digest === undefined || digest === digestOf(object))) return [];
      const editors = editorsSince(this.#authorships.get(object) ?? {}, digest);
      return editors.length > 0 ? [{ key, editors }] : [];
    });
  }

  /**
   * Who wrote what an earlier revision did not draw on, and so has passed none of its gates. What an admin of every
   * namespace offers is the choice of whoever names it, or the platform team could approve nothing new.
   */
  writersOfNew(earlier: Digests | undefined): string[] {
    return this.#stored().flatMap(([key, object]) => {
      const authorship = this.#authorships.get(object) ?? {};
      const authors = distinct(authorsOfObject(object, authorship)).filter(({ unrecorded }) => !unrecorded);
      if (digestIn(earlier, key) !== undefined || authors.length === 0) return [];
      return [...authors.map(({ subject }) => subject), ...(authorship.edits?.at(-1)?.by ?? [])];
    });
  }

  #stored(): [string, KubeObject][] {
    return [...this.#used]
      .flatMap(([key, object]): [string, KubeObject][] => (object ? [[key, object]] : []))
      .sort(([left], [right]) => left.localeCompare(right));
  }
}

function digestIn(digests: Digests | undefined, key: string): string | undefined {
  return digests?.[key] ?? digests?.[key.split("@")[0] ?? key];
}
