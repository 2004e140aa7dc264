import type { ComparedObject, DiffReport } from "../../shared/delivery/plan/diff-live.ts";
import { entryKey } from "../../shared/delivery/state/inventory.ts";
import { describeRef, type ObjectRef } from "../../shared/model/object.ts";

/** A pod template or a selector, wherever a kind keeps it. */
const DISRUPTIVE_FIELD = /^spec(\.[\w-]+)*?\.(template|selector|podSelector|\w+Templates?)\b/;

export type PlacedRef = ObjectRef & { cluster: string };

export function describePlaced(ref: PlacedRef): string {
  return `${describeRef(ref)} in ${ref.cluster}`;
}

/** Finds an object among others, which have no namespace if their kind has none. */
export function findPlaced<T extends PlacedRef>(among: readonly T[], ref: PlacedRef): T | undefined {
  const key = (one: PlacedRef, namespace?: string) => entryKey({ cluster: one.cluster, ref: { ...one, namespace } });
  return among.find((other) => key(other, other.namespace) === key(ref, other.namespace && ref.namespace));
}

/** The ways in which delivering an Application would do more than take running objects as they are. */
export function disruptions(
  { diffs, objects }: DiffReport,
  mayBeNew: (object: ComparedObject) => boolean = () => false,
) {
  return objects.flatMap((object) => {
    const subject = describePlaced(object);
    if (object.problem) return [`${subject}: ${object.problem}`];
    if (!object.uid) return mayBeNew(object) ? [] : [`${subject} does not exist, and would be created`];
    const fields = findPlaced(diffs, object)?.fields ?? [];
    const disruptive = fields.filter((field) => (object.kind === "Pod" ? /^spec/ : DISRUPTIVE_FIELD).test(field));
    if (disruptive.length > 0) return [`${subject} would change in ${disruptive.join(", ")}`];
    return object.partial ? [`${subject} has fields that are known only at run time, and could change`] : [];
  });
}

/** What else would change, labels and annotations aside. */
export function lesserChanges({ diffs }: DiffReport): string[] {
  return diffs.flatMap((diff) => {
    const fields = diff.fields.filter((field) => !field.startsWith("metadata.") && !DISRUPTIVE_FIELD.test(field));
    return fields.length > 0 ? [`${describePlaced(diff)} changes in ${fields.join(", ")}`] : [];
  });
}

export function refusal(subject: string, reasons: readonly string[], forcible = true): string {
  return [
    `${subject} cannot be taken over as it is:`,
    ...reasons,
    ...(forcible ? ["Pass --force to go on regardless."] : []),
  ].join("\n  ");
}
