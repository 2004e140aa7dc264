import { setTimeout as sleep } from "node:timers/promises";
import type { GateView } from "../shared/approvals/gates.ts";
import type { ApplicationStatus } from "../shared/delivery/inspect/view.ts";
import type { HeadRef } from "../shared/delivery/state/head.ts";
import type { RunStatus, StepStatus } from "../shared/workflow/status.ts";
import { type Client, isNotFound, oamPath, skysailPath } from "./client.ts";
import { table } from "./output.ts";
import type { Terminal } from "./terminal.ts";

const POLL_MS = 400;

/** An Application or WorkflowRun as the API shows it. */
export type Runnable = { metadata: { name: string; namespace: string; creationTimestamp: string } } & (
  | { kind: "Application"; status: ApplicationStatus }
  | { kind: "WorkflowRun"; status: RunStatus }
);

export function pathOf({ kind, namespace, name }: HeadRef, ...rest: string[]): string {
  return oamPath(kind, namespace, name, ...rest);
}

export function refOf({ kind, metadata: { namespace, name } }: Runnable): HeadRef {
  return { kind, namespace, name };
}

/** As in `vela`, a name is an Application's, or else a WorkflowRun's. */
export async function findRunnable(client: Client, namespace: string, name: string): Promise<Runnable> {
  try {
    return await client.get<Runnable>(oamPath("Application", namespace, name));
  } catch (error) {
    if (!isNotFound(error)) throw error;
    return client.get<Runnable>(oamPath("WorkflowRun", namespace, name)).catch(() => Promise.reject(error));
  }
}

export function workflowOf(runnable: Runnable): RunStatus {
  return runnable.kind === "Application" ? runnable.status.workflow : runnable.status;
}

export function flatSteps({ steps }: RunStatus): (StepStatus & { nested?: boolean })[] {
  return steps.flatMap((step) => [step, ...(step.subSteps ?? []).map((member) => ({ ...member, nested: true }))]);
}

export function describeSteps(workflow: RunStatus): string {
  return table(flatSteps(workflow), {
    STEP: (step) => `${step.nested ? "  " : ""}${step.name}`,
    TYPE: (step) => step.type,
    PHASE: (step) => (step.phase === "failed" ? `failed (${step.reason})` : step.phase),
    MESSAGE: (step) => step.message,
  });
}

export async function gatesOf(client: Client, { kind, namespace, name }: HeadRef): Promise<GateView[]> {
  const gates = await client.list<GateView>(skysailPath("approvals"), { namespace });
  return gates.filter((gate) => gate.kind === kind && gate.application === name);
}

/**
 * Follows a run until it has succeeded: as a table that is redrawn, on a terminal, and else as a line for each
 * change. Throws if it ends otherwise, or is replaced.
 */
export async function waitForSuccess(
  terminal: Terminal,
  client: Client,
  ref: HeadRef,
  timeoutMs: number,
  revision?: string,
): Promise<void> {
  const shown = new Map<string, string>();
  for (const startedAt = Date.now(); ; await sleep(POLL_MS)) {
    const runnable = await client.get<Runnable>(pathOf(ref));
    const workflow = workflowOf(runnable);
    const phase = runnable.status.status;
    if (runnable.kind === "Application" && revision && runnable.status.latestRevision.name !== revision) {
      const { rolledBack } = runnable.status.skysail;
      if (rolledBack) throw new Error(`${rolledBack.from} failed and is rolled back: ${rolledBack.cause}`);
      throw new Error(`${revision} has been replaced by ${runnable.status.latestRevision.name}`);
    }
    for (const step of flatSteps(workflow)) {
      const line = `${ref.name}: step ${step.name} ${step.phase}${step.message ? `: ${step.message}` : ""}`;
      if (shown.get(step.id) === line) continue;
      shown.set(step.id, line);
      if (!terminal.live) terminal.err(line);
      const gate = step.phase === "suspending" && (await gatesOf(client, ref)).find((open) => open.step === step.name);
      if (!gate) continue;
      const flags = ref.namespace === "default" ? "" : ` -n ${ref.namespace}`;
      terminal.err(`${ref.name}: approve or reject at ${gate.url}`);
      terminal.err(`${ref.name}: or run \`skysail approval approve ${ref.name}${flags}\``);
    }
    const elapsed = Date.now() - startedAt;
    const succeeded = phase === "running" || phase === "succeeded";
    const ended = phase !== "runningWorkflow" && (workflow.finished || phase === "deleting");
    if (terminal.live && (succeeded || ended || elapsed > timeoutMs)) terminal.err(describeSteps(workflow));
    else terminal.live?.(`${describeSteps(workflow)}\n${ref.name}: ${phase} (${Math.floor(elapsed / 1000)}s)`);
    if (succeeded) return terminal.err(`${ref.name}: ${phase}`);
    if (ended) {
      throw new Error(`${ref.name} is ${phase}: ${workflow.message ?? `see \`skysail status ${ref.name}\``}`);
    }
    if (elapsed > timeoutMs)
      throw new Error(`${ref.name} is still ${phase} after ${timeoutMs / 1000}s; it carries on without this command`);
  }
}

export async function waitForDeletion(
  terminal: Terminal,
  client: Client,
  ref: HeadRef,
  timeoutMs: number,
): Promise<void> {
  let shown = "";
  for (const deadline = Date.now() + timeoutMs; ; await sleep(POLL_MS)) {
    const runnable = await client
      .get<Runnable>(pathOf(ref))
      .catch((error) => (isNotFound(error) ? undefined : Promise.reject(error)));
    if (!runnable) return;
    const problems = runnable.kind === "Application" ? runnable.status.skysail.problems.join("; ") : "";
    if (problems && problems !== shown) terminal.err(`${ref.name}: ${problems}`);
    shown = problems;
    if (Date.now() > deadline)
      throw new Error(`${ref.name} is still being deleted; to give up on what remains, delete it with --abandon`);
  }
}
