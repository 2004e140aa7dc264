import type { EventBridgeClientConfig } from "@aws-sdk/client-eventbridge";
import * as z from "zod";
import { loginsSchema } from "../../auth/login.ts";
import { parseDuration } from "../../model/duration.ts";
import { closedObject, durationSchema, parseWith } from "../../model/schema.ts";
import type { RetryRule } from "../../workflow/run.ts";

const cidrSchema = z.union([z.cidrv4(), z.cidrv6()], "expected a range, like 10.0.0.0/8");

/** What an operator can tune. The construct passes it to the functions as JSON in SKYSAIL_OPTIONS. */
export const optionsSchema = closedObject({
  logins: loginsSchema.default([]),
  allowedNetworks: z.array(cidrSchema).default([]),
  allowLoopback: z.boolean().default(false),
  retryLimit: z.int().min(0).default(10),
  maxErrorDelay: durationSchema.default("5m"),
  maxWaitDelay: durationSchema.default("1m"),
  suspendOnFailure: z.boolean().default(false),
  progressDeadline: durationSchema.default("15m"),
  revisionLimit: z.int().min(0).default(10),
  /** The limit on one request to a cluster. A worker keeps 40 seconds in reserve, so it must stay below that. */
  clusterTimeout: durationSchema.refine((text) => (parseDuration(text) ?? 0) <= 30_000, "at most 30s").default("20s"),
  /** A gate's URL shows nothing without a token that may view its namespace, or a personal link. */
  privateGatePages: z.boolean().default(false),
  impersonation: closedObject({
    /** Act as the submitter's own user name, and not as `defaultUser` with the submitter's groups. */
    withUser: z.boolean().default(true),
    defaultUser: z.string().min(1).default("skysail:anonymous"),
    /** Only groups that match one of these are passed on. `*` stands for any text. */
    groupPatterns: z.array(z.string()).default(["skysail:*", "kubevela:*"]),
  }).optional(),
});
export type Options = z.input<typeof optionsSchema>;

export interface Settings extends z.output<typeof optionsSchema> {
  table: string;
  queueUrl: string;
  /** The secret that holds the table's data key. */
  dataKeySecret: string;
  /** The start of the name of each secret that holds a cluster's credentials. */
  clusterSecretPrefix: string;
  /** The API's address, for the links that the worker sends out. The HTTP functions take it from each request. */
  publicUrl?: string;
  /** Where lifecycle events go. Without `aws`, the client is set up from the process. */
  eventBus?: { name: string; aws?: EventBridgeClientConfig };
}

export function readSettings(environment: Readonly<Record<string, string | undefined>>): Settings {
  const required = (name: string) => {
    const value = environment[name];
    if (!value) throw new Error(`the environment variable ${name} is not set`);
    return value;
  };
  return {
    ...parseWith(optionsSchema, JSON.parse(environment.SKYSAIL_OPTIONS ?? "{}"), ["SKYSAIL_OPTIONS"]),
    publicUrl: environment.SKYSAIL_URL,
    eventBus: environment.SKYSAIL_EVENT_BUS ? { name: environment.SKYSAIL_EVENT_BUS } : undefined,
    table: required("SKYSAIL_TABLE"),
    queueUrl: required("SKYSAIL_QUEUE_URL"),
    dataKeySecret: required("SKYSAIL_DATA_KEY_SECRET"),
    clusterSecretPrefix: required("SKYSAIL_CLUSTER_SECRET_PREFIX"),
  };
}

export function defaultRetryRule(settings: Settings): RetryRule {
  const milliseconds = (text: string) => parseDuration(text) ?? 0;
  return {
    limit: settings.retryLimit,
    maxErrorDelayMs: milliseconds(settings.maxErrorDelay),
    maxWaitDelayMs: milliseconds(settings.maxWaitDelay),
    suspendOnFailure: settings.suspendOnFailure,
    progressDeadlineMs: milliseconds(settings.progressDeadline),
  };
}
