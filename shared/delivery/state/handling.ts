import { LABEL } from "../../model/labels.ts";
import type { KubeObject } from "../../model/object.ts";
import { policiesOf, type Selector } from "../../model/policies.ts";
import type { Snapshot } from "../../model/revision.ts";
import { packagesOf } from "../../render/packaged.ts";
import { componentGraph } from "../../workflow/dependencies.ts";

const RESOURCE_POLICY = "helm.sh/resource-policy";
const ADDON_LABEL = "addons.oam.dev/name";

/** What the resource policies say about one object. The defaults are left out. */
export interface Handling {
  retention?: "onAppDelete" | "never";
  /** Collection takes our labels off the object and leaves it. */
  orphan?: true;
  shared?: true;
  readOnly?: true;
  takeOver?: true;
  /** If it exists and is not ours, it is used as it is. */
  yields?: true;
  /** Its namespace is created if that is missing. */
  createsNamespace?: true;
  /** Paths whose live values stand, on a new revision and in re-sync. `*` is the whole object. */
  keepOnUpdate?: string[];
  keepOnResync?: string[];
  reportOnly?: true;
  /** Set for a hook: whose it is, and for which start it stands. Re-sync and rollback leave it alone. */
  hook?: { owner: string; start: string };
  replace?: true;
  recreateFields?: string[];
  recreateVolumes?: true;
  /** With ordered collection: the components that must outlive this object. */
  needs?: string[];
  /**
   * What waits for its health: nothing, the run, or dependent components too. `unless-judged` is the run, unless a
   * health policy answers for the object. That is the default for workloads and for objects that run once.
   */
  wait?: "never" | "unless-judged" | "run" | "dependents";
}

/** An empty selector matches nothing. */
export function selects(selector: Selector | undefined, { kind, metadata }: KubeObject): boolean {
  const label = (key: string) => metadata.labels?.[key];
  const conditions: [string[] | undefined, string | undefined][] = [
    [selector?.componentNames, label(LABEL.component)],
    [selector?.componentTypes, label(LABEL.workloadType)],
    [selector?.oamTypes, label(LABEL.resourceType)],
    [selector?.traitTypes, label(LABEL.traitType)],
    [selector?.resourceTypes, kind],
    [selector?.resourceNames, metadata.name],
  ];
  const given = conditions.filter(([allowed]) => allowed?.length);
  return given.length > 0 && given.every(([allowed, value]) => value !== undefined && allowed?.includes(value));
}

/** The garbage-collect policies' options, merged. */
export function collectionOptions({ policies }: Pick<Snapshot, "policies">) {
  const all = policiesOf(policies, "garbage-collect");
  return {
    keepLegacy: all.some((policy) => policy.keepLegacyResource),
    continueOnFailure: all.some((policy) => policy.continueOnFailure),
    ordered: all.some((policy) => policy.order === "dependency"),
    revisionLimit: all.find((policy) => policy.applicationRevisionLimit !== undefined)?.applicationRevisionLimit,
  };
}

/** Reads a revision's policies once, and gives the handling of any of its objects. */
export function handlingRules(snapshot: Snapshot): (object: KubeObject) => Handling {
  const { policies, application } = snapshot;
  const firstMatch = <Rule extends { selector?: Selector }>(list: { rules?: Rule[] }[]) => {
    const rules = list.flatMap((policy) => policy.rules ?? []);
    return (object: KubeObject) => rules.find(({ selector }) => selects(selector, object));
  };
  const collect = firstMatch(policiesOf(policies, "garbage-collect"));
  const share = firstMatch(policiesOf(policies, "shared-resource"));
  const readOnly = firstMatch(policiesOf(policies, "read-only"));
  const takeOver = firstMatch(policiesOf(policies, "take-over"));
  const update = firstMatch(policiesOf(policies, "resource-update"));
  const waits = policiesOf(policies, "wait-for-health");
  const waitRule = firstMatch(waits);
  const awaited = waits.find(({ objects }) => objects)?.objects;
  const waitByDefault = ({ workloads: undefined, all: "unless-judged", none: "never" } as const)[
    awaited ?? "workloads"
  ];
  const packageOf = packagesOf(snapshot);
  const kept = keptPaths(snapshot);
  const reportOnly = policiesOf(policies, "drift")[0]?.mode === "report";
  const graph = collectionOptions(snapshot).ordered ? componentGraph(application.spec.components) : undefined;
  const flag = (condition: unknown) => (condition ? true : undefined);
  return (object) => {
    const { strategy: retention, propagation } = collect(object) ?? {};
    const strategy = update(object)?.strategy;
    const { unpacks, isChart } = packageOf(object);
    // Deleting a CRD deletes every object of its kind, whoever made it.
    const isChartCrd = isChart && object.kind === "CustomResourceDefinition";
    const isKept = isChartCrd || (isChart && object.metadata.annotations?.[RESOURCE_POLICY]?.trim() === "keep");
    const waitOfPackage = unpacks && (awaited ?? "all") === "all" && !readOnly(object) ? "dependents" : undefined;
    return {
      retention: retention === "onAppUpdate" ? undefined : (retention ?? (isKept ? "never" : undefined)),
      yields: flag(isChartCrd && !share(object)),
      orphan: flag(propagation === "orphan"),
      shared: flag(share(object)),
      readOnly: flag(readOnly(object)),
      takeOver: flag(takeOver(object)),
      ...kept(object),
      reportOnly: flag(reportOnly),
      replace: flag(strategy?.op === "replace"),
      recreateFields: strategy?.recreateFields,
      recreateVolumes: flag(strategy?.recreateVolumes),
      needs: graph?.get(object.metadata.labels?.[LABEL.component] ?? ""),
      wait: waitRule(object)?.wait ?? waitOfPackage ?? waitByDefault ?? (readOnly(object) ? "never" : undefined),
    };
  };
}

function keptPaths({ policies, application }: Snapshot) {
  const declared = policiesOf(policies, "apply-once");
  const enabled =
    declared.length > 0 ? declared.some(({ enable }) => enable) : application.metadata.labels?.[ADDON_LABEL];
  const rules = declared.flatMap((policy) => policy.rules ?? []);
  return (object: KubeObject): Pick<Handling, "keepOnUpdate" | "keepOnResync"> => {
    if (!enabled) return {};
    if (rules.length === 0) return { keepOnResync: ["*"] };
    const strategy = rules.find(({ selector }) => selects(selector, object))?.strategy;
    return {
      keepOnUpdate: strategy?.affect === "onStateKeep" ? undefined : strategy?.path,
      keepOnResync: strategy?.affect === "onUpdate" ? undefined : strategy?.path,
    };
  };
}
