import { LRUCache } from "lru-cache";
import type { Cue, Program } from "../../shared/cue/cue.ts";
import { createCue } from "../../shared/cue/evaluator.ts";
import { importedPackages } from "../../shared/cue/imports.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import type { Scheduler } from "./scheduler.ts";

/** These differ from seed to seed, and would keep an answer from being used again. */
const VOLATILE = {
  context: ["stepSessionID", "spanID", "appRevision", "appRevisionNum", "components"],
  metadata: ["uid", "resourceVersion", "labels"],
};

const real = createCue();
const templates = new Map<string, { id: number; context: JsonObject; metadata: JsonObject }>();
const answers = new LRUCache<string, Promise<string | undefined>>({ max: 20_000 });

/** Blanks for the volatile fields that a program's text never selects. */
function templateOf({ source, packages = {} }: Program) {
  if (!templates.has(source)) {
    const text = [source, ...Object.values(importedPackages(source, packages))].join("\n");
    const blanks = (parent: keyof typeof VOLATILE) => {
      const unread = VOLATILE[parent].filter((field) => !new RegExp(`${parent}\\W+${field}\\b`).test(text));
      return Object.fromEntries(unread.map((field) => [field, undefined]));
    };
    templates.set(source, { id: templates.size, context: blanks("context"), metadata: blanks("metadata") });
  }
  return templates.get(source);
}

/** The program without those fields, in its context and in the live workload there, and a short key for it. */
function reduced(program: Program): [Program, unknown] {
  const { id, context, metadata } = templateOf(program);
  const fills = program.fills?.map(({ path, value }) => {
    if (path !== "context") return { path, value };
    const { output, ...rest } = value as { output?: KubeObject };
    const lean = output && { ...output, metadata: { ...output.metadata, ...metadata } };
    return { path, value: { ...rest, ...context, output: lean } };
  });
  return [{ ...program, fills }, [id, fills]];
}

async function remembered(method: string, [first, ...rest]: unknown[]): Promise<unknown> {
  const [subject, name] = (first as Program)?.source === undefined ? [first, first] : reduced(first as Program);
  const key = JSON.stringify([method, name, rest]);
  if (!answers.has(key)) answers.set(key, real[method](subject, ...rest).then(serialized));
  const answer = await answers.get(key);
  return answer && parsed(answer);
}

const serialized = (answer: unknown) => JSON.stringify(answer);

/** JSON has written the values that a query did not find as null. */
function parsed(text: string): unknown {
  const answer = JSON.parse(text);
  if (Array.isArray(answer.values)) answer.values = answer.values.map((value: unknown) => value ?? undefined);
  return answer;
}

/** The real evaluator, which is asked each question once for all seeds. Its answers arrive through the scheduler. */
export function scheduledCue(scheduler: Scheduler): Cue {
  const methods = Object.keys(real).map((method) => [
    method,
    (...parameters: unknown[]) => scheduler.inTurn(() => remembered(method, parameters)),
  ]);
  return Object.fromEntries(methods);
}
