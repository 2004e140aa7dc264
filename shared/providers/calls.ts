import type { Program, ProviderCall } from "../cue/cue.ts";
import { declaredSecrets } from "../model/declared-secrets.ts";
import { contentHash, formatPath, isJsonObject, type Json, type JsonObject, valueAt } from "../model/json.ts";
import { formatProblem, InvalidInputError, problemsOf } from "../model/problem.ts";
import { parseWith } from "../model/schema.ts";
import type { Outcome } from "../workflow/outcome.ts";
import { secretsOfCall } from "./confidential.ts";
import type { CallResult, Operation } from "./operation.ts";
import { findOperation } from "./registry.ts";
import type { StepScope } from "./scope.ts";
import { unreachedCalls } from "./unreached.ts";

/** Far above any real step, and ends one whose calls keep revealing more. */
const MAX_CALLS = 2_000;

/** Thrown when a call's argument cannot be evaluated yet. What it depends on may still appear. */
export class IncompleteArgumentError extends Error {
  override name = "IncompleteArgumentError";
}

/** What earlier attempts at the step have kept, by the path of the call. */
export interface Journal {
  read(path: string): Promise<JsonObject | undefined>;
  write(path: string, returns: JsonObject): Promise<void>;
}

/** One pass through a step's template: each call is made in turn, and its result unified back in. */
export class StepEvaluation {
  /** With the results so far. */
  program: Program;
  readonly #scope: StepScope;
  readonly #journal: Journal;
  readonly #onlyCall: ProviderCall | undefined;
  readonly #done: string[] = [];
  readonly #keptOnSuspend = new Map<string, JsonObject>();

  /** `onlyCall` is the template's one call, where that is known without evaluating it. */
  constructor(program: Program, scope: StepScope, journal: Journal, onlyCall?: ProviderCall) {
    this.#onlyCall = onlyCall;
    this.program = program;
    this.#scope = scope;
    this.#journal = journal;
  }

  /** Whether anything has come in from outside. Until then, an error is the template's own and will not pass. */
  get begun(): boolean {
    return this.#done.length > 0;
  }

  /** `passes` says which halts to carry on after, as a preview does with waits. */
  async run(passes: (halt: Outcome) => boolean = () => false): Promise<Outcome> {
    let unready: string | undefined;
    while (this.#done.length < MAX_CALLS) {
      const call = await this.#nextCall();
      if (!call)
        return unready === undefined ? this.#completed() : { type: "waiting", bounded: true, message: unready };
      const result = await this.#make(call);
      unready ??= result.unready;
      const { halt } = result;
      if (!halt || passes(halt)) continue;
      // People are asked to approve, and a step may end the run, only once what came before is healthy.
      if (unready !== undefined && halt.type !== "failed") return { type: "waiting", bounded: true, message: unready };
      if (halt.type === "suspended")
        for (const [path, returns] of this.#keptOnSuspend) await this.#journal.write(path, returns);
      return halt;
    }
    throw new InvalidInputError(`the step makes more than ${MAX_CALLS} provider calls`);
  }

  async #nextCall(): Promise<ProviderCall | undefined> {
    if (this.#onlyCall) return this.begun ? undefined : this.#onlyCall;
    return this.#scope.cue.nextCall(this.program, this.#done);
  }

  async #completed(): Promise<Outcome> {
    const issue = this.#onlyCall ? undefined : await unreachedCalls(this.#scope.cue, this.program);
    if (!issue) return { type: "succeeded" };
    throw new IncompleteArgumentError(
      `${issue.filename}:${issue.line}: the calls under this clause cannot be reached: ${issue.message}`,
    );
  }

  async #make(call: ProviderCall): Promise<CallResult> {
    const { redactor } = this.#scope;
    const operation = findOperation(call, this.#scope.revision);
    const nested = call.fields.$params !== undefined || call.incomplete.some(({ path }) => path[0] === "$params");
    redactor.add(secretsOfCall(call));
    const kept = await this.#journal.read(call.path);
    const result = kept ? { returns: kept } : await this.#perform(call, operation, nested);
    this.#done.push(call.path);
    const { returns = {}, journal } = result as CallResult;
    redactor.add(declaredSecrets(returns));
    if (journal === "always") await this.#journal.write(call.path, returns);
    if (journal === "on-suspend") this.#keptOnSuspend.set(call.path, returns);
    if (Object.keys(returns).length > 0) {
      const value = nested
        ? { $returns: returns }
        : withoutConflicts(operation.flatten?.(returns) ?? returns, call.fields);
      this.program = {
        ...this.program,
        fills: [...(this.program.fills ?? []), { path: call.path, value: value ?? {} }],
      };
    }
    return result;
  }

  async #perform(call: ProviderCall, operation: Operation, nested: boolean): Promise<CallResult> {
    const { cue, step } = this.#scope;
    const { path } = call;
    for (const issue of call.incomplete) {
      const [first, name = ""] = nested ? issue.path : ["$params", ...issue.path];
      const needed =
        name === "" || (Object.hasOwn(operation.params.shape, name) && !operation.lenient?.includes(String(name)));
      if (first === "$params" && needed)
        throw new IncompleteArgumentError(`${path}.${formatPath(issue.path)}: ${issue.message}`);
    }
    const params = parseArguments(call, operation, nested);
    const tree = async (argument: string) => {
      const reads = [{ path: `${path}${nested ? ".$params" : ""}.${argument}`, as: "tree" }] as const;
      return (await cue.query(this.program, { reads })).values[0];
    };
    return operation.run(params, this.#scope, {
      path,
      tree,
      idempotencyKey: contentHash([step.id, path]).slice(0, 32),
    });
  }
}

function parseArguments({ path, fields }: ProviderCall, operation: Operation, nested: boolean) {
  try {
    return parseWith(operation.params, nested ? fields.$params : fields);
  } catch (error) {
    throw new InvalidInputError(
      problemsOf(error).map((problem) => ({ message: `${path}: ${formatProblem(problem)}` })),
    );
  }
}

/**
 * In the older style a result lands on top of the argument that it came from, as when `value` goes in as a manifest
 * and comes back live. Where the two differ, the argument stands, since unifying them would be an error.
 */
function withoutConflicts(result: Json | undefined, given: Json | undefined): Json | undefined {
  if (given === undefined) return result;
  if (Array.isArray(result) && Array.isArray(given) && result.length === given.length) {
    return result.map((item, index) => withoutConflicts(item, given[index]) ?? given[index] ?? null);
  }
  if (!isJsonObject(result) || !isJsonObject(given)) return undefined;
  return Object.fromEntries(
    Object.entries(result).map(([key, value]) => [key, withoutConflicts(value, valueAt(given, [key]))]),
  );
}
