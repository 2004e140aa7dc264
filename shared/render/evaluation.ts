import type { Cue, Fill, Program, ProviderCall, Read, Values } from "../cue/cue.ts";
import { exportTree, type Tree } from "../cue/tree.ts";
import { formatPath, isJsonObject, type Json, type JsonObject, parseJson, valueAt } from "../model/json.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import { propertyFaults } from "./parameters.ts";
import { PatchError, strategicMerge } from "./patch.ts";
import type { RenderEnvironment } from "./rendered.ts";
import { describeDefinition, filledProgram, type Usage } from "./template.ts";
import { blamingTemplate, templateFaults } from "./template-faults.ts";
import { renderForTemplate } from "./unpack.ts";

const MAX_CALLS = 500;
const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;

export interface Evaluation<Reads extends readonly Read[]> {
  values: Values<Reads>;
  /** Calls that a preview could not make. */
  skipped: Problem[];
  /** The namespaces that its charts want created. */
  namespaces: string[];
}

/** Runs a template's calls and reads the result. Throws InvalidInputError for a conflict or for `errs`. */
export function evaluateTemplate<const Reads extends readonly Read[]>(
  env: RenderEnvironment,
  usage: Usage,
  reads: Reads,
): Promise<Evaluation<Reads>> {
  return blamingTemplate(usage, async () => {
    const run = new CallRun(env, usage);
    for (;;) {
      const { call, conflicts, values } = await env.cue.query(run.program, {
        done: /#do\b|"vela\//.test(usage.code) ? run.done : undefined,
        check: true,
        reads: [{ path: "errs", as: "data" }, { path: "processing.http", as: "data" }, ...reads],
      });
      if (call) {
        await run.make(call);
        continue;
      }
      const [errs, request, ...rest] = values;
      const refusals = refusalsIn(usage, errs);
      if (conflicts.length > 0) {
        throw new InvalidInputError([
          ...refusals,
          ...(await explain(env.cue, usage, templateFaults(usage, conflicts))),
        ]);
      }
      if (refusals.length > 0) throw new InvalidInputError(refusals);
      if (!request || !(await run.process(request)))
        return { values: rest as Values<Reads>, skipped: run.skipped, namespaces: run.namespaces };
    }
  });
}

/** The properties at fault, and the template's own faults unless an invalid property accounts for them. */
async function explain(cue: Cue, usage: Usage, faults: Problem[]): Promise<Problem[]> {
  const { invalid, missing } = await propertyFaults(cue, usage);
  return [...invalid, ...missing, ...(invalid.length > 0 ? [] : faults)];
}

function refusalsIn({ at, definition }: Usage, errs: Tree | undefined): Problem[] {
  const { value } = errs ? exportTree(errs) : {};
  if (!Array.isArray(value) || !value.every((item) => typeof item === "string")) return [];
  return value.map((text) => ({ path: at, message: `${describeDefinition(definition)} refuses this: ${text}` }));
}

/** The calls of one evaluation, and what they have returned so far. */
class CallRun {
  readonly done: string[] = [];
  readonly skipped: Problem[] = [];
  readonly namespaces: string[] = [];
  readonly #env: RenderEnvironment;
  readonly #usage: Usage;
  program: Program;
  #isProcessed = false;

  constructor(env: RenderEnvironment, usage: Usage) {
    this.#env = env;
    this.#usage = usage;
    this.program = filledProgram(usage);
  }

  async make(call: ProviderCall): Promise<void> {
    if (this.done.push(call.path) > MAX_CALLS)
      throw this.#fault(call, `a template may make at most ${MAX_CALLS} calls`);
    const value = await this.#resultOf(call);
    if (value) this.#fill({ path: call.path, value });
  }

  /** Makes a trait's `processing.http` request, once. True if the template must be read again. */
  async process(request: Tree): Promise<boolean> {
    if (this.#isProcessed || this.#usage.definition.kind !== "TraitDefinition") return false;
    this.#isProcessed = true;
    const { value, incomplete } = exportTree(request);
    const call: ProviderCall = {
      path: "processing.http",
      provider: "http",
      operation: "do",
      fields: { $params: { method: "GET", ...(isJsonObject(value) ? value : {}) } },
      incomplete: incomplete.map((issue) => ({ ...issue, path: ["$params", ...issue.path] })),
    };
    const result = await this.#resultOf(call);
    if (!result) return false;
    const output = jsonIn(valueAt(result, ["$returns", "body"]));
    if (!isJsonObject(output)) throw this.#fault(call, "the response is not a JSON object");
    this.#fill({ path: "processing.output", value: output });
    return true;
  }

  #fill(fill: Fill): void {
    this.program = { ...this.program, fills: [...(this.program.fills ?? []), fill] };
  }

  /** Undefined for a call that a preview leaves out. */
  async #resultOf(call: ProviderCall): Promise<JsonObject | undefined> {
    const { cue, world } = this.#env;
    if (call.provider === "cue" && call.operation === "strategyUnify") return this.#strategyUnify(call);
    const unknown = call.incomplete.filter(({ path }) => path[0] === "$params");
    const mayBeKnownLater = this.skipped.length > 0 || this.#usage.pending.length > 0;
    if (unknown.length > 0 && !mayBeKnownLater) {
      const issues = unknown.map((issue) => ({
        ...issue,
        path: [],
        message: `${call.path}.${formatPath(issue.path)}: ${issue.message}`,
      }));
      throw new InvalidInputError(await explain(cue, this.#usage, templateFaults(this.#usage, issues)));
    }
    if (unknown.length === 0 && call.provider === "base64") return { $returns: this.#base64(call) };
    if (unknown.length === 0 && call.provider === "helm") return this.#renderChart(call);
    if (unknown.length === 0 && world) return world.call(call);
    const message = `${describeDefinition(this.#usage.definition)} makes a ${call.provider} call (${call.path}) at run time`;
    this.skipped.push({ path: this.#usage.at, message });
    return undefined;
  }

  async #renderChart(call: ProviderCall): Promise<JsonObject | undefined> {
    const { returns, gaps, created } = await renderForTemplate(this.#env, this.#usage, call);
    this.skipped.push(...gaps.map((message) => ({ path: this.#usage.at, message })));
    if (created) this.namespaces.push(created);
    return returns && { $returns: returns };
  }

  #base64(call: ProviderCall): string {
    const text = String(call.fields.$params);
    if (call.operation === "encode") return Buffer.from(text).toString("base64");
    if (!BASE64.test(text.replace(/[\r\n]/g, ""))) throw this.#fault(call, "the text is not base64");
    return Buffer.from(text, "base64").toString();
  }

  async #strategyUnify(call: ProviderCall): Promise<JsonObject> {
    const { cue } = this.#env;
    const reads = ["value", "patch"].map((name) => ({ path: `${call.path}.$params.${name}`, as: "tree" as const }));
    const [base, patch] = (await cue.query(this.program, { reads })).values;
    if (!base || !patch) throw this.#fault(call, "$params needs both value and patch");
    try {
      return { $returns: exportTree(await strategicMerge(cue, base, patch)).value };
    } catch (error) {
      if (error instanceof PatchError) throw this.#fault(call, `${formatPath(error.path)}: ${error.message}`);
      throw error;
    }
  }

  #fault({ path }: ProviderCall, cause: string): InvalidInputError {
    return new InvalidInputError(templateFaults(this.#usage, [{ path: [], message: `${path}: ${cause}` }]));
  }
}

function jsonIn(body: Json | undefined): Json | undefined {
  try {
    return parseJson(String(body));
  } catch {
    return undefined;
  }
}
