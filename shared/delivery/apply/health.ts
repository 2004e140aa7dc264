import { locateSteps } from "../../model/application.ts";
import { livesInTable } from "../../model/kinds.ts";
import { describeRef, type KubeObject, refOf } from "../../model/object.ts";
import type { Revision } from "../../model/revision.ts";
import { judgeHealth, type Part, partOf, policyOver } from "../../render/health.ts";
import type { ComponentHealth, RenderedObject } from "../../render/rendered.ts";
import type { ComponentInstance, Entry, ManifestSet } from "../state/inventory.ts";
import { ails, holdsRun } from "../state/standing.ts";
import type { Turn } from "./turn.ts";
import { describeTrouble, entryOf, isAwaited } from "./watch.ts";

export interface ComponentJudgement {
  health: ComponentHealth;
  /** The parts for which dependent components and later stages wait. As in KubeVela, health policies decide that. */
  blocking: Set<Part>;
  /** Why they wait, naming the object and the cause. */
  unready?: string;
  /** Why the component keeps a deploy from finishing, although its dependents may go on. */
  unsettled?: string;
}

interface Member {
  entry: Entry;
  part: Part;
}

/**
 * Judges a component by its definitions' health policies, and where they have none by the health that its objects'
 * entries record. One that renders Applications is no healthier than they are.
 */
export async function judgeComponent(
  turn: Turn,
  revision: Revision,
  { component, objects, withoutPostDispatch }: ManifestSet,
  lives: ReadonlyMap<number, KubeObject>,
): Promise<ComponentJudgement> {
  if (!component) throw new Error("only a component's manifest set has health");
  const judged = objects.map(({ origin, object }, index) => ({ origin, ref: refOf(object), live: lives.get(index) }));
  const request = { revision, component, objects: judged, withoutPostDispatch };
  const declared = await judgeHealth(turn.services.cue, request);
  const isMet = (part: Part) => (part === "workload" ? declared.workloadHealthy : declared.traits[part]?.healthy);
  const feedsOutputs = readsTraitObjects(revision, component);
  // KubeVela applies PostDispatch traits after the workflow, unless an output needs their objects.
  const isLate = (part: Part) => policyOver(request, part).postDispatch && !feedsOutputs;

  const members = objects.flatMap((rendered: RenderedObject, index): Member[] => {
    const [entry, part] = [entryOf(turn, rendered), partOf(rendered.origin)];
    if (!entry || !lives.has(index)) return [];
    // A later revision has taken the object over, and decides what it means.
    if (entry.revision !== revision.number) return [{ entry, part }];
    const asked = entry.handling.wait === "run" || entry.handling.wait === "dependents";
    const decides = policyOver(request, part).covers(rendered) && (isMet(part) || !isLate(part));
    if (asked || (!decides && isAwaited(entry, rendered.object))) entry.role = "awaited";
    else entry.role = decides && !isMet(part) && entry.health !== "healthy" ? "blamed" : undefined;
    return [{ entry, part }];
  });

  const child = members.find(({ entry: { ref, health } }) => isApplication(ref) && health !== "healthy");
  const childMessage = child && `${describeRef(child.entry.ref)} is ${child.entry.cause}`;
  const gates = members.filter(({ entry }) => entry.handling.wait === "dependents" && holdsRun(entry));
  const unmet = ["workload" as const, ...declared.traits.keys()].filter(
    (part) => !isMet(part) && (part === "workload" || !(declared.traits[part]?.pending || isLate(part))),
  );
  const [first] = unmet;
  const holding = members.find(({ entry }) => holdsRun(entry));
  const health = withAilments(declared, members);
  return {
    health: childMessage ? { ...health, healthy: false, message: childMessage } : health,
    blocking: new Set([...unmet, ...gates.map(({ part }) => part)]),
    unready:
      childMessage ??
      (first === undefined ? gates[0] && describeTrouble(gates[0].entry) : describePart(first, declared, members)),
    unsettled: holding && describeTrouble(holding.entry),
  };
}

function isApplication(ref: Entry["ref"]): boolean {
  return livesInTable(ref) && ref.kind === "Application";
}

function readsTraitObjects({ workflow }: Revision, { name, outputs = [] }: NonNullable<ManifestSet["component"]>) {
  const ofSteps = locateSteps(workflow.steps).flatMap(({ step }) =>
    step.properties?.component === name ? (step.outputs ?? []) : [],
  );
  return [...outputs, ...ofSteps].some(({ valueFrom }) => /\boutputs\b/.test(valueFrom));
}

/** A definition's own message stands. The objects' causes are in status beside it. */
function withAilments(declared: ComponentHealth, members: readonly Member[]): ComponentHealth {
  const ailing = members.filter(({ entry }) => ails(entry));
  const [first] = ailing;
  if (!first) return declared;
  const summary = ({ entry }: Member) => `${entry.ref.kind} ${entry.ref.name}: ${entry.cause}`;
  return {
    ...declared,
    healthy: false,
    workloadHealthy: declared.workloadHealthy && !ailing.some(({ part }) => part === "workload"),
    message: declared.message ?? summary(first),
    traits: declared.traits.map((trait, index) => {
      const own = ailing.find(({ part }) => part === index);
      return own ? { ...trait, healthy: false, message: trait.message ?? summary(own) } : trait;
    }),
  };
}

function describePart(part: Part, declared: ComponentHealth, members: readonly Member[]): string {
  const own = members.filter((member) => member.part === part).map(({ entry }) => entry);
  const trait = part === "workload" ? undefined : declared.traits[part];
  const told = trait ? trait.message : declared.message;
  const blamed = own.find(({ role, health }) => role && health !== "healthy");
  // A cause begins with counts, which the definition's message has given already.
  const isCounted = told && blamed?.health === "progressing";
  const cause = isCounted ? blamed.cause?.split("; ").slice(1).join("; ") : blamed?.cause;
  const subject = trait ? `trait ${trait.type}` : own[0] && `${own[0].ref.kind} ${own[0].ref.name}`;
  return [subject, [told, cause].filter(Boolean).join("; ")].filter(Boolean).join(": ");
}

/** An observation that is missing never counts as healthy. */
export function unknownHealth(cause: string): ComponentHealth {
  return { healthy: false, workloadHealthy: false, message: `health unknown: ${cause}`, traits: [] };
}

/** What an instance keeps of a judgement. */
export function recordOf({ health, unready }: ComponentJudgement): Pick<ComponentInstance, "health" | "passable"> {
  return { health, passable: !health.healthy && unready === undefined ? true : undefined };
}

/** What a step that waits for an instance says. */
export function waitsOf({ component, cluster, namespace }: ComponentInstance, judgement: ComponentJudgement) {
  const subject = `component ${component} in ${cluster}/${namespace} is not healthy`;
  const worded = (cause: string | undefined) =>
    cause === undefined ? undefined : `${subject}${cause && `: ${cause}`}`;
  return { unready: worded(judgement.unready), unsettled: worded(judgement.unsettled) };
}
