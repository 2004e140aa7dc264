import type { Cue } from "../../shared/cue/cue.ts";
import { ownerOf } from "../../shared/delivery/apply/ownership.ts";
import type { PlacedObject } from "../../shared/delivery/plan/diff.ts";
import type { HeadRef } from "../../shared/delivery/state/head.ts";
import { jsonEqual } from "../../shared/model/json.ts";
import { idOf } from "../../shared/model/kinds.ts";
import { type KubeObject, refOf } from "../../shared/model/object.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { type Client, connect, isNotFound, oamPath } from "../client.ts";
import { requestDiff } from "../commands/live-diff.ts";
import { withCue } from "../files.ts";
import { print } from "../output.ts";
import { pathOf, type Runnable, waitForSuccess } from "../runnable.ts";
import { describeReceipt, submitDocuments } from "../submit.ts";
import { confirm, type Terminal } from "../terminal.ts";
import { applicationFor } from "./application.ts";
import { loadProgram } from "./cue-file.ts";
import { describePlaced, disruptions, findPlaced, type PlacedRef, refusal } from "./disruptions.ts";
import { forgetRelease, releaseObjects, releaseRecords } from "./helm.ts";
import { type OwnClusters, withOwnClusters } from "./kubeconfig.ts";
import { readSubject, resolveType } from "./native.ts";
import type { AdoptOptions } from "./options.ts";
import { peerFinder } from "./peers.ts";

const WORKLOADS = ["deployments.apps", "statefulsets.apps", "daemonsets.apps"];

/** The live objects that become one Application. */
interface Group {
  name: string;
  objects: PlacedObject[];
  /** Helm's records of them. */
  records?: KubeObject[];
}

interface Adoption extends Group {
  application: KubeObject;
}

interface Scene {
  terminal: Terminal;
  clusters: OwnClusters;
  options: AdoptOptions;
}

/** `skysail adopt` for native objects and Helm releases. */
export function adopt(terminal: Terminal, subjects: readonly string[], options: AdoptOptions): Promise<void> {
  return withOwnClusters(terminal, options, async (clusters) => {
    const scene = { terminal, clusters, options };
    const adoptions = await withCue(async (cue) => {
      const template = await loadProgram(options.adoptTemplate, "application");
      const { type, mode = "read-only", namespace: appNamespace } = options;
      const made: Adoption[] = [];
      for (const group of await findGroups(scene, cue, subjects)) {
        const settings = { type, mode, appName: options.appName ?? group.name, appNamespace };
        made.push({ ...group, application: await applicationFor(cue, template, settings, group.objects) });
      }
      return made;
    });
    if (adoptions.length === 0) throw new Error(`there is nothing to adopt in namespace ${options.namespace}`);
    if (options.apply) await apply(scene, await connect(terminal), adoptions);
    const applications = adoptions.map(({ application }) => application);
    if (options.output === "json")
      await print(terminal, options, options.all || applications.length > 1 ? applications : applications[0]);
    else if (options.output || !options.apply) terminal.out(applications.map(writeYaml).join("---\n").trimEnd());
  });
}

async function findGroups(scene: Scene, cue: Cue, subjects: readonly string[]): Promise<Group[]> {
  const { clusters, options } = scene;
  if (options.type === "helm") return releases(scene, subjects);
  if (options.all) return workloads(scene, cue, subjects.length > 0 ? subjects : WORKLOADS);
  const read = await Promise.all(subjects.map((subject) => readSubject(clusters, subject, options.namespace)));
  const objects = [...new Map(read.map((placed) => [placed.object.metadata.uid, placed])).values()];
  const [name = "", ...others] = new Set(objects.map(({ object }) => object.metadata.name));
  if (others.length > 0 && !options.appName) throw new Error("the objects have different names; pass --app-name");
  return [{ name, objects }];
}

async function releases({ terminal, clusters, options }: Scene, names: readonly string[]): Promise<Group[]> {
  const cluster = await clusters.open(clusters.home);
  const all = await releaseRecords(cluster, options);
  const nameOf = ({ metadata }: KubeObject) => metadata.labels?.name ?? "";
  const warn = (text: string) => terminal.err(`warning: ${text}`);
  const groups: Group[] = [];
  for (const name of new Set(options.all ? all.map(nameOf).sort() : names)) {
    const records = all.filter((record) => nameOf(record) === name);
    if (records.length === 0) throw new Error(`there is no Helm release "${name}" in namespace ${options.namespace}`);
    const status = records.at(-1)?.metadata.labels?.status;
    if (options.all && status !== "deployed") warn(`the Helm release ${name} is ${status}, and is left out`);
    else {
      const objects = await releaseObjects(cluster, records, warn);
      groups.push({ name, records, objects: objects.map((object) => ({ cluster: clusters.home, object })) });
    }
  }
  return groups;
}

/** One group for each object of the types, with its peers. What already has an owner or a Helm release is left out. */
async function workloads({ terminal, clusters, options }: Scene, cue: Cue, types: readonly string[]): Promise<Group[]> {
  const { namespace } = options;
  const cluster = await clusters.open(clusters.home);
  const peersOf = peerFinder(cue, await loadProgram(options.resourceTopologyRule, "topology"), cluster);
  const lists = types.map(async (type) => cluster.list({ ...(await resolveType(cluster, type)), namespace }));
  const roots = (await Promise.all(lists)).flat();
  const taken = new Map<unknown, string>();
  const groups: Group[] = [];
  const isFree = (object: KubeObject) => {
    const { uid, ownerReferences, annotations } = object.metadata;
    const release = options.mode === "take-over" && annotations?.["meta.helm.sh/release-name"];
    const application = ownerOf(object) ?? taken.get(uid);
    const holder =
      (application && `application ${application}`) ||
      (release && `the Helm release ${release}`) ||
      (ownerReferences && "another object");
    if (holder)
      terminal.err(
        `note: ${describePlaced({ cluster: clusters.home, ...refOf(object) })} belongs to ${holder}, and is left out`,
      );
    return !holder;
  };
  for (const root of roots.filter(isFree)) {
    const repeated = roots.some((other) => other !== root && other.metadata.name === root.metadata.name);
    const name = repeated ? `${root.metadata.name}-${root.kind.toLowerCase()}` : root.metadata.name;
    const peers = (await peersOf(root)).filter(isFree);
    const objects = [...new Map([root, ...peers].map((object) => [object.metadata.uid, object])).values()];
    // Any number of Applications can watch an object, and one can own it.
    if (options.mode === "take-over")
      for (const { metadata } of objects) taken.set(metadata.uid, idOf({ namespace, name }));
    groups.push({ name, objects: objects.map((object) => ({ cluster: clusters.home, object })) });
  }
  return groups;
}

async function apply({ terminal, clusters, options }: Scene, client: Client, adoptions: readonly Adoption[]) {
  const headOf = ({ metadata: { name, namespace = options.namespace } }: KubeObject) =>
    ({ kind: "Application", namespace, name }) as const;
  const refusals: string[] = [];
  for (const adoption of adoptions) {
    const { application } = adoption;
    const { namespace, name } = headOf(application);
    const report = await requestDiff(client, { namespace, name, to: { application } });
    const elsewhere = adoption.objects.find((placed) => {
      const uid = findPlaced(report.objects, placedRef(placed))?.uid;
      return uid !== undefined && uid !== placed.object.metadata.uid;
    });
    if (elsewhere)
      throw new Error(
        `the cluster that Skysail calls ${elsewhere.cluster} is not the one in your kubeconfig; name that one with --cluster`,
      );
    const reasons = [
      ...disruptions(report),
      ...report.diffs
        .filter(({ change }) => change === "removed")
        .map((diff) => `${describePlaced(diff)} would be deleted`),
      ...(options.recycle ? unmanaged(adoption, report.objects) : []),
    ];
    if (reasons.length > 0 && !options.force) refusals.push(refusal(name, reasons));
    const existing = await client
      .get<KubeObject>(oamPath("Application", namespace, name))
      .catch((error) => (isNotFound(error) ? undefined : Promise.reject(error)));
    if (existing && !jsonEqual(existing.spec, application.spec) && refusals.length === 0)
      await confirm(terminal, `Replace the Application ${idOf({ namespace, name })}, which exists?`, options.yes);
  }
  if (refusals.length > 0) throw new Error(refusals.join("\n"));

  for (const adoption of adoptions) {
    const { application, records = [] } = adoption;
    const head = headOf(application);
    const document = { file: `Application ${head.name}`, value: application, warnings: [], lineOf: () => undefined };
    const [receipt] = await submitDocuments(terminal, client, [document], {});
    if (receipt) terminal.err(describeReceipt(receipt));
    if (receipt?.action === "unchanged") await restartIfFailed(client, head);
    await waitForSuccess(terminal, client, head, options.timeout, receipt?.revision);
    if (!options.recycle) continue;
    const { status } = await client.get<Runnable & { kind: "Application" }>(
      oamPath(head.kind, head.namespace, head.name),
    );
    const missed = unmanaged(adoption, status.appliedResources);
    if (missed.length > 0 && !options.force) throw new Error(refusal(`the Helm release ${adoption.name}`, missed));
    await forgetRelease(await clusters.open(clusters.home), records);
    terminal.err(`Helm's records of the release ${adoption.name} are removed`);
  }
}

/** Submitting the same again starts no run, and a second attempt must. */
async function restartIfFailed(client: Client, head: HeadRef): Promise<void> {
  const { status } = await client.get<Runnable>(pathOf(head));
  if (status.status === "workflowFailed") await client.send("POST", pathOf(head, "restart"), {});
}

function placedRef({ cluster, object }: PlacedObject): PlacedRef {
  return { cluster, ...refOf(object) };
}

function unmanaged({ objects }: Group, managed: readonly PlacedRef[]): string[] {
  const left = objects.map(placedRef).filter((ref) => !findPlaced(managed, ref));
  return left.map((ref) => `${describePlaced(ref)} would be left with nothing to manage it`);
}
