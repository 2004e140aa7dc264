import { createHash } from "node:crypto";
import { canonicalJson, isJsonObject, parseJson, stringifyJson } from "../model/json.ts";
import { type Bridge, BridgeThread, type Limits, type TimeLimit } from "../wasm/thread.ts";
import {
  type Answer,
  type Cue,
  CueError,
  CueLimitError,
  type Program,
  type ProviderCall,
  type Query,
  type Read,
  type Values,
} from "./cue.ts";
import { importedPackages } from "./imports.ts";
import type { CueIssue } from "./issue.ts";
import { ReplyCache } from "./reply-cache.ts";
import { errorFrom, withShorthands } from "./shorthands.ts";
import type { SyntaxNode } from "./syntax.ts";
import { exportTree, type Tree } from "./tree.ts";

type Reply<T> = { result: T } | { issues: CueIssue[] };

const BRIDGE: Bridge = {
  build: "shared/cue/wasm/bridge.wasm.br",
  name: "the CUE evaluator",
  work: "evaluation",
  endless: "a value that refers to itself",
  error: (cause, isLimit) => new (isLimit ? CueLimitError : CueError)(cause),
};

const MISSING_TEMPLATE = '{"missing":true}';

interface BridgeAnswer {
  call?: Omit<ProviderCall, "fields" | "incomplete"> & { fields: Tree };
  conflicts: CueIssue[];
  values: unknown[];
}

export interface CueOptions extends Partial<Limits> {
  /** How much to keep of past replies, which answer a repeated request without evaluation. */
  cacheMb?: number;
}

/** A CUE evaluator. Nothing is loaded until it is first used. */
export function createCue({ timeLimitMs = 20_000, memoryLimitMb = 512, cacheMb = 4 }: CueOptions = {}): Cue {
  const thread = new BridgeThread(BRIDGE, { timeLimitMs, memoryLimitMb });
  const cache = new ReplyCache(cacheMb * 2 ** 20);

  /** `inFull` is the request again, with the template that the bridge may lack. */
  async function send<T>(request: string, inFull?: () => string, limit?: TimeLimit): Promise<Reply<T>> {
    const text = await cache.answer(request, async () => {
      const reply = await thread.send({ body: request }, limit);
      return reply === MISSING_TEMPLATE && inFull ? thread.send({ body: inFull() }, limit) : reply;
    });
    return parseJson(text) as unknown as Reply<T>;
  }

  async function query<const Reads extends readonly Read[]>(
    { filename, source, packages = {}, fills }: Program,
    { timeLimit, ...question }: Query<Reads>,
  ): Promise<Answer<Reads>> {
    const template = { filename, source, packages: importedPackages(source, packages) };
    const request = { id: templateId(template), fills, ...question };
    // Templates see the keys of data in sorted order, as they do in KubeVela, so comprehensions yield the same lists.
    const reply = await send<BridgeAnswer>(
      canonicalJson({ query: request }),
      () => canonicalJson({ query: { ...request, template } }),
      timeLimit,
    );
    const { call, conflicts, values } = resultOf(reply);
    return {
      call: call && { ...call, ...callFields(call.fields) },
      conflicts,
      values: values.map((value) => value ?? undefined) as Values<Reads>,
    };
  }

  return {
    ...withShorthands(query),
    unify: async (left, right) => resultOf(await send<Tree>(stringifyJson({ unify: [left, right] }))),
    parse: async (source, filename, depth) =>
      resultOf(await send<SyntaxNode>(JSON.stringify({ parse: { source, filename, depth } }))),
    format: async (source, filename) => resultOf(await send<string>(JSON.stringify({ format: { source, filename } }))),
    close: () => thread.close(),
  };
}

function templateId({ filename, source, packages = {} }: Program): string {
  const hash = createHash("sha256");
  for (const part of [filename, source, ...Object.entries(packages).flat()]) hash.update(`${part.length}:${part}`);
  return hash.digest("base64");
}

function resultOf<T>(reply: Reply<T>): T {
  if ("result" in reply) return reply.result;
  throw errorFrom(reply.issues);
}

function callFields(tree: Tree): Pick<ProviderCall, "fields" | "incomplete"> {
  const { value, incomplete } = exportTree(tree);
  return { fields: isJsonObject(value) ? value : {}, incomplete };
}
