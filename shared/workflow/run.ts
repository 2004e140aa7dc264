import type { Mode } from "../model/application.ts";
import { contentHash, type Json, type JsonObject } from "../model/json.ts";
import type { Packed } from "../model/packed.ts";

export type FailureReason =
  "FailedAfterRetries" | "Timeout" | "Action" | "Terminate" | "Input" | "Output" | "Rendering";

/** What a suspended step waits for. `call` is the path of the provider call that suspended it. */
export type Hold =
  | { type: "gate"; call: string; gate: string; until?: number }
  | { type: "timer"; call: string; until: number }
  | { type: "failure" };

export type Progress =
  | { phase: "pending" }
  /** To be attempted at `wakeAt`. It stays so during the attempt, so a dead worker's step is simply overdue. */
  | { phase: "running"; wakeAt: number; after?: "wait" | "error" | "freeze" }
  /** A group whose sub-steps are under way. */
  | { phase: "entered" }
  | { phase: "suspending"; hold: Hold }
  | { phase: "succeeded"; reason?: "Terminate" }
  | { phase: "skipped" }
  | { phase: "failed"; reason: FailureReason };

export interface RetryRule {
  /** Errors that are tried again. The next one fails the step. */
  limit: number;
  /** Replaces KubeVela's sequence of delays with one that doubles from here. */
  initialDelayMs?: number;
  maxErrorDelayMs: number;
  maxWaitDelayMs: number;
  suspendOnFailure: boolean;
  /** How long a step with no timeout of its own waits for health or for a cluster. */
  progressDeadlineMs: number;
}

/** What the scheduler needs to know of a step, so that it never has to load the revision. */
export interface StepPlan {
  name: string;
  type: string;
  dependsOn: string[];
  /** The steps that produce its inputs. */
  inputs: { from: string; step: string }[];
  /** It has an `if`. A `handler` is `always` or looks at `status`, and may run after the run is stopped. */
  condition?: "handler" | "plain";
  timeoutMs?: number;
  retry?: Partial<RetryRule>;
}

export interface StepState extends StepPlan {
  id: string;
  progress: Progress;
  message?: string;
  startedAt?: number;
  updatedAt?: number;
  errors: number;
  /** Attempts in a row that ended with the same message. */
  repeats: number;
  /** When a bounded wait began, or last saw progress. */
  waitingSince?: number;
  /** Why an object that it applied keeps the run from succeeding. */
  unsettled?: string;
  /** It had succeeded, with this message, and has been opened again to wait for its objects. */
  settling?: { since: number; graceUntil?: number; message?: string };
  /** What calls returned that must not be made again, by the path of the call. */
  journal: Record<string, Packed<JsonObject>>;
  /** Set once the step's outputs have been evaluated. */
  reported?: boolean;
  log?: Packed<string[]>;
  debug?: Packed<Json>;
  group?: { mode: Mode; steps: StepState[] };
}

export interface Decision {
  verdict: "approve" | "reject";
  by: string;
  at: number;
  comment?: string;
}

/** Who may decide a gate. One without a rule takes any one approver, or a resume. */
export interface GateRule {
  /** Subjects and groups. Anyone with the role, if empty. */
  approvers: string[];
  quorum: number;
  excludeSubmitter: boolean;
}

/** What passing a gate would change, with secrets masked. */
export interface Release {
  summary: string;
  diff: string;
  notes: string[];
}

/** A personal link to a gate. Revoking it removes this. */
export interface GateLink {
  id: string;
  /** Whom it decides as. */
  subject: string;
  issuedBy: string;
  /** The hash of the token that made it, and that it ends with. */
  tokenKey: string;
  expiresAt: number;
}

/** A point at which a run waits for people. Its id is unguessable and belongs to one step of one run. */
export interface Gate {
  id: string;
  step: string;
  message?: string;
  openedAt: number;
  expiresAt?: number;
  rule?: GateRule;
  release?: Packed<Release>;
  /** Set once decisions have settled it. */
  verdict?: Decision["verdict"];
  decisions: Decision[];
  links?: GateLink[];
}

export interface Variable {
  name: string;
  /** The step that set it. */
  step: string;
  value: Packed<Json>;
}

/** One execution of a revision's workflow. */
export interface Run {
  id: string;
  revision: number;
  mode: { steps: Mode; subSteps: Mode };
  steps: StepState[];
  retry: RetryRule;
  startedAt: number;
  endedAt?: number;
  /** Suspended by a person: no step is attempted. */
  paused?: boolean;
  /** Terminated, rejected or broken off: only handlers still run. */
  stopped?: { message: string };
  gates: Gate[];
  variables: Variable[];
}

export type RunPhase = "executing" | "suspending" | "succeeded" | "failed" | "terminated";

export function isFinished({ progress }: StepState): boolean {
  return progress.phase === "succeeded" || progress.phase === "skipped" || progress.phase === "failed";
}

/** Steps and sub-steps, each group before its members. */
export function allSteps({ steps }: { steps: StepState[] }): StepState[] {
  return steps.flatMap((step) => [step, ...(step.group?.steps ?? [])]);
}

export function findStep(run: Run, name: string): StepState | undefined {
  return allSteps(run).find((step) => step.name === name);
}

export function runPhase(run: Run): RunPhase {
  const progress = allSteps(run).map((step) => step.progress);
  if (run.endedAt === undefined) {
    return run.paused || progress.some(({ phase }) => phase === "suspending") ? "suspending" : "executing";
  }
  if (progress.some((step) => step.phase === "failed" && step.reason !== "Terminate")) return "failed";
  return run.stopped || progress.some(({ phase }) => phase === "failed") ? "terminated" : "succeeded";
}

/** The gates at which the run is waiting now. */
export function openGates(run: Run): Gate[] {
  const open = allSteps(run).flatMap(({ progress }) =>
    progress.phase === "suspending" && progress.hold.type === "gate" ? [progress.hold.gate] : [],
  );
  return run.gates.filter(({ id }) => open.includes(id));
}

/** The id of the next gate that a step opens, known beforehand so that a message can link to it. */
export function nextGateId(run: Run, step: StepState): string {
  return contentHash([run.id, step.id, run.gates.filter((gate) => gate.step === step.name).length]).slice(0, 32);
}
