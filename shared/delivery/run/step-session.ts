import { authorize, type Identity } from "../../auth/identity.ts";
import { timestamp } from "../../model/clock.ts";
import { gatePath } from "../../model/gate-path.ts";
import { type Json, jsonEqual, parsePath, valueAt } from "../../model/json.ts";
import type { Packed } from "../../model/packed.ts";
import { InvalidInputError } from "../../model/problem.ts";
import type { Journal } from "../../providers/calls.ts";
import type { AppliedResource, Outside, StepScope } from "../../providers/scope.ts";
import { variableOf } from "../../workflow/dependencies.ts";
import { type Outcome, recordOutcome } from "../../workflow/outcome.ts";
import { allSteps, nextGateId, type StepState } from "../../workflow/run.ts";
import type { WritableClusters } from "../access/guarded-cluster.ts";
import type { DeliveryContext, Watcher } from "../apply/delivery-context.ts";
import { contains } from "../apply/fields.ts";
import { stagingFor } from "../apply/staging.ts";
import type { Turn } from "../apply/turn.ts";
import { audit, SKYSAIL } from "../state/audit.ts";
import { actorOf } from "../state/authors.ts";
import { type Head, requireHead, revisionName } from "../state/head.ts";
import type { Execution } from "./execution.ts";
import { LiveDelivery } from "./live-delivery.ts";
import { describeRelease } from "./release.ts";
import { markUnsettled, watcherFor, withObjects } from "./waiting.ts";

const INLINE_CHARACTERS = 500;
const MAX_MESSAGE_CHARACTERS = 2_000;
const MAX_LOG_LINES = 500;
const MAX_LOG_LINE_CHARACTERS = 16_000;

/** Connects one attempt at a step to the head: its journal, variables, messages and outcome. */
export class StepSession {
  readonly scope: StepScope;
  readonly journal: Journal;
  reported = false;
  debug: Json | undefined;
  /** What the attempt delivers with. */
  readonly context: DeliveryContext & { watcher: Watcher };
  readonly #execution: Execution;
  readonly #state: StepState;
  readonly #clusters: WritableClusters;
  readonly #lines: string[] = [];
  #message: string | undefined;

  constructor(execution: Execution, state: StepState, signal: AbortSignal) {
    const { turn, revision, redactor } = execution;
    const { cue, now } = turn.services;
    this.#execution = execution;
    this.#state = state;
    const isWanted = (head: Head) =>
      !head.deletion && !head.run.paused && this.#stateIn(head)?.progress.phase === "running";
    const checkpoint = (justWritten?: boolean) => turn.checkpoint(isWanted, justWritten);
    const warn = (line: string) => this.#lines.push(line);
    const clusters = turn.clustersTo(
      turn.head.restoring ? { purpose: "restore" } : { purpose: "deliver", spec: revision, warn },
    );
    this.#clusters = clusters;
    this.context = {
      ...execution,
      step: state.name,
      warn,
      clusters,
      checkpoint,
      watcher: watcherFor(turn.head.run, state),
    };
    this.journal = {
      read: async (path) => {
        const kept = Object.hasOwn(state.journal, path) ? state.journal[path] : undefined;
        return kept && this.#unpack(kept);
      },
      write: async (path, returns) => {
        const packed = await this.#pack(returns);
        await this.#edit((step) => Object.assign(step.journal, { [path]: packed }));
      },
    };
    this.scope = {
      revision,
      step: { name: state.name, id: state.id },
      cue,
      now,
      previewing: false,
      redactor,
      delivery: new LiveDelivery(this.context),
      variables: {
        get: (path) => readVariable(turn, path),
        set: (name, value, options) => this.#setVariable(name, value, options?.overwrite),
      },
      say: (message) => {
        this.#message = message;
      },
      log: (line) => this.#lines.push(line),
      outside: this.#outside(signal, checkpoint),
    };
  }

  /** Records the outcome, with whatever the attempt has to show, unless the step has been replaced meanwhile. */
  async conclude(ending: Outcome): Promise<void> {
    const { turn, redactor } = this.#execution;
    const { held } = this.context.watcher;
    const told: Outcome =
      held !== undefined && ending.type === "succeeded"
        ? { type: "waiting", bounded: true, message: held }
        : { ...ending, message: ending.message || this.#message };
    const outcome = await this.#withRelease(withObjects(turn, this.#state, told));
    const { now, log } = turn.services;
    const text = outcome.message;
    const message = text ? redactor.text(text).slice(0, MAX_MESSAGE_CHARACTERS) : undefined;
    if (message && (outcome.type === "error" || outcome.type === "failed")) this.#lines.push(message);
    const lines = await this.#packLog();
    const debug = this.debug === undefined ? undefined : await this.#pack(redactor.data(this.debug));
    await this.#edit((step, head) => {
      Object.assign(step, { reported: this.reported || undefined, log: lines ?? step.log, debug: debug ?? step.debug });
      const gates = head.run.gates.length;
      markUnsettled(turn, head.run);
      recordOutcome(head.run, step, { ...outcome, message, progressed: this.context.watcher.progressed }, now());
      if (head.run.gates.length > gates) audit(head, SKYSAIL, now(), "gate-opened", `step ${step.name}`);
    });
    const { namespace, name } = turn.head;
    log.info("step attempted", {
      application: `${namespace}/${name}`,
      run: this.#execution.run,
      step: this.#state.name,
      outcome: outcome.type,
      detail: message,
    });
  }

  async #withRelease(outcome: Outcome): Promise<Outcome> {
    const opensGate = outcome.type === "suspended" && outcome.durationMs === undefined;
    if (!opensGate || this.#execution.turn.head.kind !== "Application") return outcome;
    const release = await this.#pack(await describeRelease(this.#execution, this.#clusters, this.#state.name));
    return { ...outcome, gate: { ...outcome.gate, release } };
  }

  #outside(signal: AbortSignal, checkpoint: () => Promise<void>): Outside {
    const { turn } = this.#execution;
    const [clusters, actor] = [this.#clusters, actorOf(turn.head)];
    return {
      signal,
      checkpoint,
      outbound: turn.services.outbound,
      cluster: clusters.open,
      permit: (cluster, ref) => clusters.rules.permit(cluster, ref),
      staging: (span) =>
        stagingFor({ ...this.context, rollout: span === "run" ? this.#execution.run : this.#state.id }),
      nextGate: () => {
        const ref = gatePath({ ...turn.head, gate: nextGateId(turn.head.run, this.#state) });
        return { ref, url: `${turn.services.settings.publicUrl ?? ""}/approvals/${ref}` };
      },
      appliedResources: (application) => appliedResources(turn, actor, application),
      scheduleRestart: (restart) => this.#edit((_step, head) => Object.assign(head, { restart })),
    };
  }

  #stateIn({ run }: Head): StepState | undefined {
    return run.id === this.#execution.run ? allSteps(run).find(({ id }) => id === this.#state.id) : undefined;
  }

  /**
   * Every write also saves the inventory, so that no step gets ahead of the record of what it applied, and the
   * secrets met so far, since a later worker must mask them too.
   */
  async #edit(edit: (step: StepState, head: Head) => void): Promise<void> {
    const { turn, redactor } = this.#execution;
    const { entries } = redactor;
    const saved = turn.head.secrets ? await this.#unpack(turn.head.secrets) : [];
    const secrets = entries.length > saved.length ? await this.#pack(entries) : undefined;
    await turn.saveInventory((head) => {
      const step = this.#stateIn(head);
      if (!step) return;
      head.secrets = secrets ?? head.secrets;
      edit(step, head);
    });
  }

  async #setVariable(name: string, value: Json, overwrite = false): Promise<void> {
    const earlier = this.#execution.turn.head.run.variables.find((variable) => variable.name === name);
    const old = earlier && (await this.#unpack(earlier.value));
    if (earlier && jsonEqual(old, value)) return;
    if (earlier && !overwrite && earlier.step !== this.#state.name && !contains(value, old)) {
      throw new InvalidInputError(`step ${earlier.step} has already given the variable "${name}" another value`);
    }
    const variable = { name, step: this.#state.name, value: await this.#pack(value) };
    await this.#edit((_step, { run }) => {
      run.variables = [...run.variables.filter((other) => other.name !== name), variable];
    });
  }

  /** Each attempt repeats the lines of the one before, so only new ones are added. */
  async #packLog() {
    const { turn, redactor } = this.#execution;
    if (this.#lines.length === 0) return undefined;
    const earlier = this.#state.log ? await this.#unpack(this.#state.log) : [];
    const known = new Set(earlier.map((line) => line.slice(line.indexOf(" ") + 1)));
    const added = this.#lines
      .map((line) => redactor.text(line).slice(0, MAX_LOG_LINE_CHARACTERS))
      .filter((line) => !known.has(line));
    const time = timestamp(turn.services.now());
    return added.length > 0
      ? this.#pack([...earlier, ...added.map((line) => `${time} ${line}`)].slice(-MAX_LOG_LINES))
      : undefined;
  }

  #pack<T>(value: T) {
    const { turn } = this.#execution;
    return turn.services.store.blobs.pack(turn.head.uid, value, INLINE_CHARACTERS);
  }

  #unpack<T>(packed: Packed<T>): Promise<T> {
    const { turn } = this.#execution;
    return turn.services.store.blobs.unpack(turn.head.uid, packed);
  }
}

/** The value at a path that starts with the name of one of the run's variables. */
export async function readVariable({ head, services }: Turn, path: string): Promise<Json | undefined> {
  const { variables } = head.run;
  const name = variableOf(
    path,
    variables.map((variable) => variable.name),
  );
  const variable = variables.find((candidate) => candidate.name === name);
  return (
    variable &&
    valueAt(await services.store.blobs.unpack(head.uid, variable.value), parsePath(path.slice(variable.name.length)))
  );
}

async function appliedResources(
  turn: Turn,
  by: Identity,
  { namespace, name }: { namespace: string; name: string },
): Promise<AppliedResource[]> {
  authorize(by, "viewer", namespace);
  const own = turn.head.kind === "Application" && turn.head.namespace === namespace && turn.head.name === name;
  const head = own ? turn.head : await requireHead(turn.services, { kind: "Application", namespace, name });
  const { entries } = own ? turn.inventory : await turn.services.store.blobs.unpack(head.uid, head.inventory);
  return entries
    .filter(({ manifest }) => manifest)
    .map(({ cluster, ref, component, trait, revision, run, uid }) => ({
      cluster,
      ref,
      component,
      trait,
      uid,
      revision: revisionName(head, revision),
      latest: run === head.run.id,
    }));
}
