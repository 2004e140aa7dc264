import { locateSteps } from "../../model/application.ts";
import type { Path } from "../../model/json.ts";
import { type KubeObject, refOf } from "../../model/object.ts";
import type { Problem } from "../../model/problem.ts";
import type { Revision } from "../../model/revision.ts";
import type { RenderedObject } from "../../render/rendered.ts";
import { describeOrigin, inWritingOrder, isSameContributor, mergeWarning } from "../apply/contributors.ts";
import { mergeManifests } from "../apply/merge-manifests.ts";
import { type Contributor, entryKey } from "../state/inventory.ts";

interface Given {
  by: Contributor;
  rendered: RenderedObject;
  /** Where it comes from in the user's document. */
  path: Path;
}

/** The objects of a preview, each with the one manifest that a run would merge for it. */
export class PlannedObjects {
  readonly #revision: Revision;
  readonly #given = new Map<string, Given[]>();

  constructor(revision: Revision) {
    this.#revision = revision;
  }

  get size(): number {
    return this.#given.size;
  }

  add(by: Contributor, objects: readonly RenderedObject[], locate: (rendered: RenderedObject) => Path): void {
    const keyOf = ({ cluster, object }: RenderedObject) => entryKey({ cluster, ref: refOf(object) });
    const isReplaced = (other: Given) => isSameContributor(other.by, by) || this.#areAlternatives(other.by, by);
    for (const key of new Set(objects.map(keyOf)))
      this.#given.set(key, this.#given.get(key)?.filter((other) => !isReplaced(other)) ?? []);
    for (const rendered of objects) this.#given.get(keyOf(rendered))?.push({ by, rendered, path: locate(rendered) });
  }

  get objects(): { cluster: string; object: KubeObject }[] {
    return this.#inOrder().map((given) => ({
      cluster: given[0]?.rendered.cluster ?? "",
      object: mergeManifests(given.map(({ rendered }) => rendered.object)),
    }));
  }

  /** One for each object that has several manifests. */
  get warnings(): Problem[] {
    return this.#inOrder().flatMap((given) => {
      const last = given.at(-1);
      if (!last || given.length === 1) return [];
      const origins = given.map(({ by, rendered }) => describeOrigin(by, rendered));
      return [{ path: last.path, message: mergeWarning(last.rendered.object, origins) }];
    });
  }

  #inOrder(): Given[][] {
    return [...this.#given.values()].map((given) => inWritingOrder(this.#revision, given));
  }

  /** Of two steps that each have a condition, it is likely that only one runs. */
  #areAlternatives(left: Contributor, right: Contributor): boolean {
    if (left.step === right.step) return false;
    const steps = locateSteps(this.#revision.workflow.steps).map(({ step }) => step);
    return [left, right].every((by) => steps.find(({ name }) => name === by.step)?.if);
  }
}
