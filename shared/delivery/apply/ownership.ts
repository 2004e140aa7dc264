import { idOf } from "../../model/kinds.ts";
import { LABEL } from "../../model/labels.ts";
import { describeRef, type KubeObject, refOf } from "../../model/object.ts";
import type { Handling } from "../state/handling.ts";

/** Lists the Applications that share an object, as `namespace/name`, in the order in which they joined. */
export const SHARED_BY = "app.oam.dev/shared-by";

export interface Owner {
  namespace: string;
  name: string;
}

/** Thrown when an object is in the way that this Application may not change. */
export class OwnershipError extends Error {
  override name = "OwnershipError";
}

/** The owner named by an object's labels, as `namespace/name`. */
export function ownerOf({ metadata: { labels } }: KubeObject): string | undefined {
  const name = labels?.[LABEL.application];
  return name ? idOf({ namespace: labels?.[LABEL.namespace] || "default", name }) : undefined;
}

export function sharersOf({ metadata }: KubeObject): string[] {
  const listed = metadata.annotations?.[SHARED_BY]?.split(",").filter(Boolean) ?? [];
  return listed.map((id) => (id.includes("/") ? id : `default/${id}`));
}

/** The labels that make `namespace/name` the owner, or that take the ownership off in a merge patch. */
export function ownerLabels(owner: string | undefined): Record<string, string | null> {
  const [namespace = null, name = null] = owner?.split("/") ?? [];
  return { [LABEL.application]: name, [LABEL.namespace]: namespace };
}

/**
 * Whether the Application may write a live object, or only share or use it. Throws OwnershipError if none of these.
 * `uid` is the one in its inventory: an object of ours that lost its labels is still ours.
 */
export function claim(
  application: Owner,
  cluster: string,
  live: KubeObject,
  handling: Handling,
  uid?: string,
): "own" | "share" | "use" {
  const owner = ownerOf(live);
  if (owner === idOf(application)) return "own";
  if (handling.yields && !(owner === undefined && handling.takeOver)) return "use";
  if (owner === undefined && (handling.takeOver || uid === live.metadata.uid)) return "own";
  if (owner !== undefined && handling.shared && sharersOf(live).length > 0) return "share";
  const cause =
    owner === undefined
      ? "exists and belongs to no application; add a take-over policy to adopt it"
      : `belongs to application ${owner}${handling.shared ? ", which does not share it" : ""}`;
  throw new OwnershipError(`${describeRef(refOf(live))} in cluster ${cluster} ${cause}`);
}
