// Who, within a run, gives a manifest for an object, and whose word counts when several do.
import { locateSteps } from "../../model/application.ts";
import { LABEL } from "../../model/labels.ts";
import { describeRef, type KubeObject, refOf } from "../../model/object.ts";
import type { Revision } from "../../model/revision.ts";
import type { RenderedObject } from "../../render/rendered.ts";
import { planSteps } from "../../workflow/dependencies.ts";
import type { Contributor } from "../state/inventory.ts";

/** A component that is applied again replaces its own manifest, whichever step applies it. */
export function isSameContributor(left: Contributor, right: Contributor): boolean {
  if (left.component !== right.component) return false;
  return left.component !== undefined || (left.step === right.step && left.call === right.call);
}

export function isContributorIn({ application, workflow }: Revision, { component, step }: Contributor): boolean {
  return component === undefined
    ? locateSteps(workflow.steps).some((located) => located.step.name === step)
    : application.spec.components.some(({ name }) => name === component);
}

/** In the order of the workflow and then of the components, so that steps which run at once always end the same way. */
export function inWritingOrder<T extends { by: Contributor }>(revision: Revision, parts: readonly T[]): T[] {
  if (parts.length < 2) return [...parts];
  const steps = stepsInOrder(revision);
  const components = revision.application.spec.components.map(({ name }) => name);
  return parts.toSorted(
    ({ by: left }, { by: right }) =>
      steps.indexOf(left.step ?? "") - steps.indexOf(right.step ?? "") ||
      components.indexOf(left.component ?? "") - components.indexOf(right.component ?? ""),
  );
}

/** As written, but each after those that it waits for. */
function stepsInOrder(revision: Revision): string[] {
  const plans = planSteps(revision);
  const steps = new Map(locateSteps(revision.workflow.steps).map(({ step }) => [step.name, step]));
  const order: string[] = [];
  const visit = (name: string) => {
    const step = steps.get(name);
    if (!step) return;
    steps.delete(name);
    const { dependsOn, inputs } = plans.of(step);
    for (const other of [...dependsOn, ...inputs.map((input) => input.step)]) visit(other);
    for (const member of step.subSteps ?? []) visit(member.name);
    order.push(name);
  };
  for (const name of [...steps.keys()]) visit(name);
  return order;
}

/** Such as `trait gateway of component web`. */
export function describeOrigin({ component, step }: Contributor, { origin, object }: RenderedObject): string {
  const key = origin.from === "outputs" ? ` (outputs.${origin.key})` : "";
  if (component === undefined) return `step ${step}${key}`;
  const trait = origin.from === "outputs" && origin.trait !== undefined && object.metadata.labels?.[LABEL.traitType];
  return `${trait ? `trait ${trait} of ` : ""}component ${component}${key}`;
}

export function mergeWarning(object: KubeObject, origins: readonly string[]): string {
  const all = `${origins.slice(0, -1).join(", by ")} and by ${origins.at(-1)}`;
  const advice = "rename one if they are meant to be separate";
  return `${describeRef(refOf(object))} is written by ${all}; they are merged into one manifest, in which the later wins where they disagree; ${advice}`;
}
