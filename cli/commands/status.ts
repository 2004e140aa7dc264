import { type Command, Option } from "commander";
import type { GateView } from "../../shared/approvals/gates.ts";
import type { ApplicationStatus, ResourceHealth, ResourceStatus } from "../../shared/delivery/inspect/view.ts";
import { stringifyJson } from "../../shared/model/json.ts";
import { type Client, connect, isNotFound } from "../client.ts";
import { namespaceOption } from "../options.ts";
import { type OutputOptions, outputOption, print, table } from "../output.ts";
import { describeSteps, findRunnable, gatesOf, type Runnable, refOf, workflowOf } from "../runnable.ts";
import { pauseUnlessInterrupted, type Terminal } from "../terminal.ts";
import { printTree } from "./status/tree.ts";

const DRIFT_EVENTS_SHOWN = 5;
const OBJECTS_SHOWN = 20;
const WATCH_POLL_MS = 1_000;

interface StatusOptions extends OutputOptions {
  namespace: string;
  tree?: boolean;
  watch?: boolean;
}

export function addStatusCommand(program: Command, terminal: Terminal): void {
  program
    .command("status <name>")
    .description("show an Application's workflow, health and drift, or a WorkflowRun")
    .addOption(namespaceOption())
    .option("-t, --tree", "show its live objects and what they own, down to pods")
    .addOption(new Option("-w, --watch", "show it again whenever it changes, until stopped").conflicts("tree"))
    .addOption(outputOption())
    .action(async (name: string, options: StatusOptions) => {
      const client = await connect(terminal);
      if (options.tree) return printTree(terminal, client, name, options);
      if (options.watch) return watch(terminal, client, name, options);
      const runnable = await findRunnable(client, options.namespace, name);
      const gates = !options.output && workflowOf(runnable).suspend ? await gatesOf(client, refOf(runnable)) : [];
      await print(terminal, options, runnable, () => describeRunnable(runnable, gates));
    });
}

async function watch(terminal: Terminal, client: Client, name: string, options: StatusOptions): Promise<void> {
  const { namespace, output } = options;
  const pause = pauseUnlessInterrupted(terminal);
  const live = output ? undefined : terminal.live;
  const announced = new Set<string>();
  let shown: string | undefined;
  let shownStatus: string | undefined;
  do {
    const runnable = await findRunnable(client, namespace, name).catch((error) =>
      shown !== undefined && isNotFound(error) ? undefined : Promise.reject(error),
    );
    if (!runnable) return terminal.err(`${name} is deleted`);
    const gates = !output && workflowOf(runnable).suspend ? await gatesOf(client, refOf(runnable)) : [];
    const text = output ? stringifyJson(runnable) : describeRunnable(runnable, gates);
    const status = output ? text : describeRunnable(runnable, []);
    // A gate that is decided between the two reads is no change of this status, and the next poll shows what follows.
    if (text === shown || (status === shownStatus && gates.length === 0)) continue;
    shownStatus = status;
    if (live) {
      // A live line is cut at the screen's edge, so links go above.
      for (const gate of gates.filter(({ url }) => !announced.has(url))) terminal.err(describeGate(gate));
      for (const { url } of gates) announced.add(url);
      live(describeRunnable(runnable, []));
    } else {
      if (shown !== undefined && output !== "json") terminal.out("---");
      await print(terminal, options, runnable, () => text);
    }
    shown = text;
  } while (await pause(WATCH_POLL_MS));
}

function describeGate({ step, url }: GateView): string {
  return `Step ${step} waits for approval: ${url}`;
}

export function describeResource({ kind, namespace, name, cluster }: ResourceStatus): string {
  return `${kind} ${namespace ? `${namespace}/` : ""}${name} in ${cluster}`;
}

export function describeRunnable(runnable: Runnable, gates: readonly GateView[]): string {
  const { name, namespace } = runnable.metadata;
  const workflow = workflowOf(runnable);
  const steps = describeSteps(workflow);
  const heading = [`${runnable.kind} ${namespace}/${name}: ${runnable.status.status}`, workflow.message];
  const sections =
    runnable.kind === "Application"
      ? [lines(...heading, ...describeOrigin(runnable.status)), steps, ...describeDelivery(name, runnable.status)]
      : [lines(...heading), steps];
  return [...sections, lines(...gates.map(describeGate))].filter(Boolean).join("\n\n");
}

function lines(...texts: (string | false | undefined)[]): string {
  return texts.filter(Boolean).join("\n");
}

function describeOrigin({
  latestRevision,
  workflowRestartScheduledAt,
  skysail: { source, submitter, paused, problems, rolledBack },
}: ApplicationStatus) {
  const origin = source ? `${source.file} at ${source.commit.slice(0, 7)} in source ${source.source}` : submitter;
  return [
    `Revision ${latestRevision.name}, from ${origin}`,
    rolledBack && `Rolled back from ${rolledBack.from}: ${rolledBack.cause}`,
    paused && "Paused by its label: nothing is delivered, repaired or deleted",
    workflowRestartScheduledAt && `Restarts at ${workflowRestartScheduledAt}`,
    ...problems.map((problem) => `Problem: ${problem}`),
  ];
}

/** Those that need attention come first. Past a screenful, the healthy are only counted. */
function describeObjects(resources: readonly ResourceHealth[]): string {
  const unwell = resources.filter(({ health }) => health !== "healthy");
  const well = resources.filter(({ health }) => health === "healthy");
  const listed = resources.length > OBJECTS_SHOWN ? unwell : [...unwell, ...well];
  const rows = table(listed, {
    OBJECT: describeResource,
    HEALTH: (resource) => resource.health,
    CAUSE: (resource) => resource.message,
  });
  const rest = resources.length - listed.length;
  return lines(
    listed.length > 0 && rows,
    rest > 0 && `${rest} healthy ${rest === 1 ? "object is" : "objects are"} not listed; --tree shows all`,
  );
}

function describeDelivery(name: string, { services, skysail }: ApplicationStatus): string[] {
  // A server of an earlier release sends no resources.
  const { drift, heldDeletions, resources = [] } = skysail;
  const health = table(services, {
    COMPONENT: (service) => service.name,
    CLUSTER: (service) => service.cluster,
    NAMESPACE: (service) => service.namespace,
    HEALTHY: (service) => (service.healthy ? "yes" : "no"),
    MESSAGE: (service) => service.message,
  });
  const drifts = table(drift.slice(-DRIFT_EVENTS_SHOWN), {
    DRIFT: (event) => event.time,
    OBJECT: describeResource,
    ACTION: (event) => event.action,
    CHANGE: ({ fields }) =>
      fields.map(({ path, manager }) => (manager ? `${path} by ${manager}` : path)).join(", ") || "deleted",
  });
  const held = [
    `No longer rendered, and kept until \`skysail prune ${name}\`:`,
    ...heldDeletions.map((resource) => `  ${describeResource(resource)}`),
  ];
  return [
    services.length > 0 ? health : "",
    describeObjects(resources),
    drift.length > 0 ? drifts : "",
    heldDeletions.length > 0 ? lines(...held) : "",
  ];
}
