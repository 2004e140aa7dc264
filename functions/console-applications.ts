import pLimit from "p-limit";
import { checkApprover, findGate, type GateView, waitingGates } from "../shared/approvals/gates.ts";
import { authorize, canReach, hasRole, type Identity } from "../shared/auth/identity.ts";
import { type ApplicationStatus, applicationPhase, viewOf } from "../shared/delivery/inspect/view.ts";
import { currentRevision, HEADS, type Head, type HeadRef, requireHead } from "../shared/delivery/state/head.ts";
import type { CoreServices } from "../shared/delivery/state/services.ts";
import type { OperationRequest } from "../shared/delivery/submit/operations.ts";
import { timestamp } from "../shared/model/clock.ts";
import { ForbiddenError } from "../shared/model/errors.ts";
import { idOf } from "../shared/model/kinds.ts";
import { writeYaml } from "../shared/model/yaml.ts";
import { allSteps, type Gate, openGates, type Run, runPhase, type StepState } from "../shared/workflow/run.ts";
import { runStatus, type StepStatus, stepStatus } from "../shared/workflow/status.ts";

const PARALLEL_READS = 32;

/** What a list shows. It reads no spec, and an inventory only if that has outgrown its head. */
async function summarize({ store }: CoreServices, head: Head) {
  const { namespace, name, run } = head;
  const inventory = await store.blobs.unpack(head.uid, head.inventory);
  const { from } = currentRevision(head);
  return {
    namespace,
    name,
    phase: applicationPhase(head, inventory),
    message: runStatus(run).message?.slice(0, 200),
    revision: run.revision,
    source: from?.source,
    commit: from?.commit,
    clusters: [...new Set(inventory.entries.map(({ cluster }) => cluster))].sort(),
    healthy: inventory.units.filter(({ health }) => health.healthy).length,
    components: inventory.units.length,
    gates: head.deletion ? 0 : openGates(run).length,
    updatedAt: timestamp(run.endedAt ?? run.startedAt),
  };
}
export type ApplicationSummary = Awaited<ReturnType<typeof summarize>>;

export async function listSummaries(services: CoreServices, by: Identity): Promise<ApplicationSummary[]> {
  const prefixes = by.namespaces ? [...new Set(by.namespaces)].sort().map((namespace) => `${namespace}/`) : [""];
  const lists = await Promise.all(prefixes.map((prefix) => services.store.records.list(HEADS.Application, { prefix })));
  const heads = lists.flat().filter(({ value }) => canReach(by, value.namespace));
  return pLimit(PARALLEL_READS).map(heads, ({ value }) => summarize(services, value));
}

/** A step of the graph. Unlike `status.workflow`, that has the steps whose turn has not come. */
export interface GraphStep extends Omit<StepStatus, "subSteps"> {
  /** The steps that it waits for: by order, by `dependsOn` and for inputs. */
  after: string[];
  hasLog: boolean;
  restartable: boolean;
  members?: GraphStep[];
}

function graphOf(steps: readonly StepState[], mode: Run["mode"]["steps"], run: Run): GraphStep[] {
  return steps.map((step, index) => {
    const { subSteps: _begun, ...status } = stepStatus(step, run);
    const { progress, group } = step;
    const previous = mode === "StepByStep" ? steps.slice(Math.max(index - 1, 0), index).map(({ name }) => name) : [];
    return {
      ...status,
      after: [...new Set([...previous, ...step.dependsOn, ...step.inputs.map((input) => input.step)])],
      hasLog: step.log !== undefined,
      restartable: progress.phase === "failed" || (progress.phase === "suspending" && progress.hold.type === "failure"),
      members: group && graphOf(group.steps, group.mode, run),
    };
  });
}

/** The operations that both the caller's role and the state of the run allow. */
function operationsFor({ run, deletion, closed }: Head, by: Identity): OperationRequest["operation"][] {
  if (deletion) return [];
  const phase = runPhase(run);
  const active = run.endedAt === undefined;
  const needsApproval = ({ name }: StepState) => openGates(run).some(({ step, rule }) => step === name && rule);
  const held = allSteps(run).some((step) => step.progress.phase === "suspending" && !needsApproval(step));
  const develops = hasRole(by, "developer");
  const allowed = [
    ["suspend", develops && phase === "executing"],
    ["resume", hasRole(by, "approver") && active && (run.paused || held)],
    ["terminate", develops && active],
    ["restart", develops],
    ["rollback", develops && phase !== "executing"],
    ["confirm-prune", develops && closed && phase === "succeeded"],
  ] as const;
  return allowed.flatMap(([operation, offered]) => (offered ? [operation] : []));
}

/** A gate, with what the caller may do at it. `refusal` says why that does not include approving. */
export type OfferedGate = Omit<GateView, "release"> & { mayReject: boolean; refusal?: string };

function offer({ release: _release, ...view }: GateView, head: Head, gate: Gate, by: Identity): OfferedGate {
  const refusalOf = (verdict: "approve" | "reject") => {
    try {
      checkApprover(head, gate, by, verdict);
      return undefined;
    } catch (error) {
      if (!(error instanceof ForbiddenError)) throw error;
      return error.message;
    }
  };
  const repeated = gate.decisions.some((decision) => decision.by === by.subject);
  return {
    ...view,
    mayReject: refusalOf("reject") === undefined,
    refusal: repeated ? "you have approved, and others have yet to" : refusalOf("approve"),
  };
}

/** The waiting gates, longest wait first. */
export async function listInbox(services: CoreServices, by: Identity, origin: string): Promise<OfferedGate[]> {
  const offers = await pLimit(PARALLEL_READS).map(await waitingGates(services, by, origin), async (view) => {
    const head = await services.store.records.get(HEADS[view.kind], idOf({ ...view, name: view.application }));
    const gate = head && openGates(head.run).find(({ id }) => view.url.endsWith(`/${id}`));
    return head && gate ? [offer(view, head, gate, by)] : [];
  });
  return offers.flat().sort((left, right) => left.since.localeCompare(right.since));
}

/** All that an application's page polls for, so that it takes one request. */
export async function describeApplication(services: CoreServices, by: Identity, ref: HeadRef, origin: string) {
  authorize(by, "viewer", ref.namespace);
  const head = await requireHead(services, ref);
  const { status, ...object } = await viewOf(services.store, head);
  const gates = await Promise.all(
    (head.deletion ? [] : openGates(head.run)).map(async (gate) => {
      const view = await findGate(services, { ...ref, gate: gate.id }, origin);
      return view ? [offer(view, head, gate, by)] : [];
    }),
  );
  return {
    summary: await summarize(services, head),
    status: status as unknown as ApplicationStatus,
    manifest: writeYaml(object),
    steps: graphOf(head.run.steps, head.run.mode.steps, head.run),
    gates: gates.flat(),
    operations: operationsFor(head, by),
    /** The revisions that a rollback restores without running their workflow. */
    delivered: head.revisions.flatMap(({ number, delivered }) => (delivered ? [number] : [])),
  };
}
export type ApplicationDetail = Awaited<ReturnType<typeof describeApplication>>;
