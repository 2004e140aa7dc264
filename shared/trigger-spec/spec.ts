import * as z from "zod";
import type { JsonObject, Path } from "../model/json.ts";
import { apiVersionOf } from "../model/kinds.ts";
import { dnsLabelSchema, metadataSchema, stringMapSchema } from "../model/object.ts";
import { didYouMean, InvalidInputError, type Problem, problemsOf } from "../model/problem.ts";
import { closedObject, jsonObjectSchema, optional, parseWith } from "../model/schema.ts";
import { patternProblems } from "./pattern.ts";
import { nextTick } from "./schedule.ts";

export const CHANGE_TYPES = ["create", "update", "delete"] as const;
export type ChangeType = (typeof CHANGE_TYPES)[number];

const watcherSchema = closedObject({
  apiVersion: z.string().min(1),
  kind: z.string().min(1),
  namespace: optional(z.string()),
  events: optional(z.array(z.enum(CHANGE_TYPES))),
  matchingLabels: optional(stringMapSchema),
  clusters: optional(z.array(z.string().min(1))),
});
const cronSchema = closedObject({ schedule: z.string(), timeZone: optional(z.string()) });
const webhookSchema = closedObject({ auth: z.enum(["hmac", "bearer"]).default("hmac") });
const busSchema = closedObject({
  source: z.union([z.string(), z.array(z.string())], 'expected a name like "aws.ecr", or a list of names'),
  "detail-type": optional(z.union([z.string(), z.array(z.string())], "expected a name, or a list of names")),
  detail: optional(jsonObjectSchema),
});

export type WatcherSource = { type: "resource-watcher" } & z.output<typeof watcherSchema>;
export type TriggerSource =
  | WatcherSource
  | ({ type: "cron" } & z.output<typeof cronSchema>)
  | ({ type: "webhook" } & z.output<typeof webhookSchema>)
  | { type: "eventbridge"; pattern: JsonObject };

export interface Trigger {
  name: string;
  source: TriggerSource;
  /** The source's type as it was written, which is what `context.sourceType` holds. */
  sourceType: string;
  filter?: string;
  action: { type: string; properties?: JsonObject };
}

const limitFields = {
  maxRetry: z.int().min(0).max(20).default(5),
  retryDelay: z.number().min(1).max(900).default(2),
  perWorkerQPS: z.number().positive().default(2),
  workerCount: z.int().min(1).default(4),
  queueSize: z.int().min(1).max(200).default(50),
  timeout: z.number().positive().max(30, "at most 30 seconds; run longer work as a workflow").default(10),
  loopLimit: z.int().min(1).default(100),
};
export type Limits = z.output<z.ZodObject<typeof limitFields>>;

const typed = closedObject({ type: z.string().min(1), properties: optional(jsonObjectSchema) });
const serviceSchema = closedObject({
  apiVersion: z.literal(apiVersionOf("TriggerService")),
  kind: z.literal("TriggerService"),
  metadata: metadataSchema,
  spec: closedObject({
    triggers: z
      .array(
        closedObject({ name: optional(dnsLabelSchema), source: typed, filter: optional(z.string()), action: typed }),
      )
      .min(1, "give at least one trigger")
      .max(30, "at most 30 triggers; split the TriggerService"),
    workerConfig: optional(closedObject(limitFields)),
    // These describe kube-trigger's pod. Only the limits under `worker.properties.config` mean anything here.
    worker: optional(z.looseObject({ properties: optional(z.looseObject({ config: optional(jsonObjectSchema) })) })),
    selector: z.unknown().optional(),
    registrySize: z.unknown().optional(),
  }),
});

/** Reads a TriggerService. Throws InvalidInputError. */
export function parseTriggerService(object: unknown): { triggers: Trigger[]; limits: Limits } {
  const { spec } = parseWith(serviceSchema, object);
  const problems: Problem[] = [];
  const triggers: Trigger[] = [];
  for (const [index, { name, source, filter, action }] of spec.triggers.entries()) {
    const at = ["spec", "triggers", index];
    try {
      const parsed = parseSource(source, [...at, "source"]);
      const position = triggers.filter((earlier) => earlier.source.type === parsed.type).length + 1;
      const trigger = { name: name ?? `${parsed.type}-${position}`, source: parsed, sourceType: source.type, action };
      if (triggers.some((earlier) => earlier.name === trigger.name))
        problems.push({ path: [...at, "name"], message: `another trigger is named "${trigger.name}"` });
      triggers.push({ ...trigger, filter: filter?.trim() ? filter : undefined });
    } catch (error) {
      problems.push(...problemsOf(error));
    }
  }
  if (problems.length > 0) throw new InvalidInputError(problems);
  const { workers, ...config } = spec.worker?.properties?.config ?? {};
  const at = ["spec", "worker", "properties", "config"];
  return {
    triggers,
    limits: spec.workerConfig ?? parseWith(z.object(limitFields), { workerCount: workers, ...config }, at),
  };
}

function parseSource({ type, properties = {} }: z.output<typeof typed>, source: Path): TriggerSource {
  const at = [...source, "properties"];
  switch (type) {
    case "resource-watcher":
      return { type, ...parseWith(watcherSchema, properties, at) };
    case "cron":
    case "cronjob": {
      const schedule = parseWith(cronSchema, properties, at);
      nextTick(schedule, 0, at);
      return { type: "cron", ...schedule };
    }
    case "webhook":
      return { type, ...parseWith(webhookSchema, properties, at) };
    case "eventbridge": {
      const pattern = parseWith(busSchema, properties, at);
      const problems = patternProblems(pattern, at);
      if (problems.length > 0) throw new InvalidInputError(problems);
      return { type, pattern };
    }
  }
  const known = ["resource-watcher", "cron", "webhook", "eventbridge"];
  const message = `there is no source type "${type}"${didYouMean(type, known) || `; use one of ${known.join(", ")}`}`;
  throw new InvalidInputError([{ path: [...source, "type"], message }]);
}
