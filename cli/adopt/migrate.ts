import { setTimeout as sleep } from "node:timers/promises";
import type { Cluster } from "../../shared/cluster/cluster.ts";
import { ownerOf } from "../../shared/delivery/apply/ownership.ts";
import type { HeadRef } from "../../shared/delivery/state/head.ts";
import type { Receipt } from "../../shared/delivery/submit/verdict.ts";
import { canonicalJson } from "../../shared/model/json.ts";
import { idOf, livesInTable } from "../../shared/model/kinds.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { errorMessage } from "../../shared/model/problem.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { builtinDefinitions } from "../../shared/render/builtins.ts";
import { type Client, connect } from "../client.ts";
import { withCue } from "../files.ts";
import { print } from "../output.ts";
import { gatesOf, pathOf, type Runnable, waitForSuccess } from "../runnable.ts";
import { describeReceipt, submitDocuments } from "../submit.ts";
import { confirm, type Terminal } from "../terminal.ts";
import { refusal } from "./disruptions.ts";
import { forget, HUB_VERSION, type HubApplication, isMigrating, pause, readHubApplication } from "./hub.ts";
import { HubLibrary, sameContent } from "./hub-library.ts";
import { withOwnClusters } from "./kubeconfig.ts";
import { type Plan, planMigration, storedInSkysail, unmanaged } from "./migration-plan.ts";
import type { AdoptOptions } from "./options.ts";

const APPLICATION = { apiVersion: HUB_VERSION, kind: "Application" } as const;
const POLL_MS = 400;

interface Scene {
  terminal: Terminal;
  client: Client;
  hub: Cluster;
  options: AdoptOptions;
}

/** `skysail adopt --type kubevela`. It keeps no state of its own: each stage finds out whether it has been done. */
export function migrate(terminal: Terminal, names: readonly string[], options: AdoptOptions): Promise<void> {
  return withOwnClusters(terminal, options, async (clusters) => {
    const scene = { terminal, options, client: await connect(terminal), hub: await clusters.open(clusters.home) };
    const batch = await gather(scene, names);
    if (batch.size === 0) return terminal.err("The hub has no Application left to take over");
    const plans = await planAll(scene, batch);
    if (options.apply) await carryOut(scene, plans);
    const all = [...plans.flatMap(({ frozen }) => frozen), ...plans.map(({ application }) => application)];
    const objects = [...new Map(all.map((object) => [canonicalJson(object), object])).values()];
    if (options.output === "json") await print(terminal, options, objects);
    else if (options.output || !options.apply) terminal.out(objects.map(writeYaml).join("---\n").trimEnd());
  });
}

/** The chosen Applications and those that they render, each parent after its children. */
async function gather({ terminal, client, hub, options }: Scene, names: readonly string[]) {
  const { namespace, allNamespaces } = options;
  const chosen =
    names.length > 0 ? [] : await hub.list({ ...APPLICATION, namespace: allNamespaces ? undefined : namespace });
  for (const name of names) {
    const object = await hub.get({ ...APPLICATION, namespace, name });
    if (object) chosen.push(object);
    else if (await storedInSkysail(client, { ...APPLICATION, metadata: { namespace, name } }))
      terminal.err(`${name} is in Skysail already, and gone from the hub`);
    else throw new Error(`the hub has no Application "${name}" in namespace ${namespace}`);
  }
  const batch = new Map<string, HubApplication>();
  const seen = new Set<unknown>();
  const visit = async (object: KubeObject | undefined) => {
    if (!object || seen.has(object.metadata.uid)) return;
    seen.add(object.metadata.uid);
    const source = await readHubApplication(hub, object);
    for (const ref of source.tracked)
      if (ref.kind === "Application" && livesInTable(ref)) await visit(await hub.get(ref));
    batch.set(idOf(source), source);
  };
  for (const object of chosen) await visit(object);
  for (const [id, { object }] of batch) {
    const parent = ownerOf(object);
    const [namespace, name = ""] = parent?.split("/") ?? [];
    if (parent && !batch.has(parent) && (await hub.get({ ...APPLICATION, namespace, name })))
      throw new Error(`${id} is rendered by the Application ${parent}; take that over, and its children come with it`);
  }
  return batch;
}

/** Throws, with every reason, unless all of them can move. */
async function planAll({ terminal, client, hub, options }: Scene, batch: ReadonlyMap<string, HubApplication>) {
  const plans: Plan[] = [];
  const refusals: string[] = [];
  await withCue(async (cue) => {
    const library = new HubLibrary(hub, builtinDefinitions(cue), options.hubDefinitions);
    for (const [id, source] of batch) {
      try {
        const plan = await planMigration({ client, library, batch, options }, source);
        for (const note of plan.notes) terminal.err(`note: ${id}: ${note}`);
        if (plan.obstacles.length > 0) refusals.push(refusal(id, plan.obstacles, false));
        else if (plan.risks.length > 0 && !options.force) refusals.push(refusal(id, plan.risks));
        else for (const risk of plan.risks) terminal.err(`warning: ${id}: ${risk}`);
        plans.push(plan);
      } catch (error) {
        refusals.push(refusal(id, errorMessage(error).split("\n"), false));
      }
    }
  });
  if (refusals.length > 0) throw new Error(refusals.join("\n"));
  return plans;
}

async function carryOut(scene: Scene, plans: readonly Plan[]): Promise<void> {
  const { terminal, hub, options } = scene;
  const ids = plans.map(({ source }) => idOf(source)).join(", ");
  await confirm(
    terminal,
    `${options.recycle ? "Remove" : "Pause"} ${ids} on the hub, and deliver from Skysail?`,
    options.yes,
  );
  try {
    // A parent that is not paused would put its children back as they were.
    for (const { source } of plans.toReversed()) if (!isMigrating(source)) await pause(hub, source);
    for (const plan of plans) await takeOver(scene, plan);
    // Children go first, since a second attempt finds them through their parent.
    for (const { source } of options.recycle ? plans : []) {
      await forget(hub, source);
      terminal.err(`${idOf(source)} and its trackers are removed from the hub`);
    }
  } catch (error) {
    throw new Error(
      `${errorMessage(error)}\n  No object was deleted, and what was paused stays paused. Run the same command again to go on.`,
    );
  }
}

async function takeOver({ terminal, client, options }: Scene, plan: Plan): Promise<void> {
  const { source, application, frozen, current, ended } = plan;
  const ref: HeadRef = { kind: "Application", namespace: source.namespace, name: source.name };
  if (!plan.submitted) {
    const body = { application, library: frozen, ended };
    const { receipts } = await client.send<{ receipts: Receipt[] }>("POST", pathOf(ref, "handover"), body);
    for (const receipt of receipts) terminal.err(describeReceipt(receipt));
  }
  // The revision has its own copies now. A second attempt leaves alone whatever someone has stored since.
  for (const value of current) {
    const stored = plan.submitted ? await storedInSkysail(client, value) : undefined;
    if (stored && !frozen.some((version) => sameContent(version, stored))) continue;
    await submitDocuments(terminal, client, [{ file: "the hub", value, warnings: [], lineOf: () => undefined }], {});
  }
  if (plan.submitted) await retryFirstRun(client, ref, plan);
  await passGates(client, ref, plan, Date.now() + options.timeout);
  await waitForSuccess(terminal, client, ref, options.timeout);
  const { status } = await client.get<Runnable & { kind: "Application" }>(pathOf(ref));
  const missed = status.latestRevision.revision === 1 ? unmanaged(source, status.appliedResources) : [];
  if (missed.length > 0 && !options.force) throw new Error(refusal(idOf(source), missed));
}

/** Restarting would run the steps that follow a failed one, gates and all, so the run is handed over anew. */
async function retryFirstRun(client: Client, ref: HeadRef, { application, ended }: Plan): Promise<void> {
  const { status } = await client.get<Runnable & { kind: "Application" }>(pathOf(ref));
  if (status.latestRevision.revision === 1 && status.status === "workflowFailed")
    await client.send("POST", pathOf(ref, "handover"), { application, ended });
}

/** A step such as `deploy` with `auto: false` has a gate inside it. What the hub let through, the first run does too. */
async function passGates(client: Client, ref: HeadRef, { passed }: Plan, deadline: number): Promise<void> {
  for (; ; await sleep(POLL_MS)) {
    const { status } = await client.get<Runnable & { kind: "Application" }>(pathOf(ref));
    if (status.latestRevision.revision !== 1 || status.workflow.finished) return;
    if (Date.now() > deadline)
      throw new Error(`${ref.name} is still ${status.status}; see \`skysail status ${ref.name}\``);
    const gates = status.workflow.suspend ? await gatesOf(client, ref) : [];
    for (const { step } of gates) if (passed.includes(step)) await client.send("POST", pathOf(ref, "resume"), { step });
  }
}
