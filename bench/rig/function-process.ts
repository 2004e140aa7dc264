// One warm instance of one function. It has a process to itself, as on Lambda, so its memory and caches are its own.
import { existsSync, readFileSync } from "node:fs";
import type { Emulators } from "../../cli/local/emulators.ts";
import { lambdaContext } from "../../cli/local/lambda-context.ts";
import { admissionServices } from "../../functions/admission-services.ts";
import * as api from "../../functions/api.ts";
import { coreServices, type Handler } from "../../functions/core-services.ts";
import * as step from "../../functions/step.ts";
import * as sweep from "../../functions/sweep.ts";
import { workerServices } from "../../functions/worker-services.ts";
import { createCue } from "../../shared/cue/evaluator.ts";
import type { Delivery } from "../../shared/queue/queue.ts";
import { openStore } from "../../shared/store/store.ts";
import { openHeartbeats } from "../../shared/telemetry/heartbeats.ts";
import { meterClusters, meteredCue, meteredTable } from "./meters.ts";
import { NO_USAGE, type Usage } from "./usage.ts";

export interface Setup {
  name: "api" | "step" | "sweep";
  host: Emulators["host"];
}

export interface Invocation {
  event: object;
  /** How far the clock has been put forward. */
  skippedMs: number;
}

export interface Outcome {
  result: unknown;
  usage: Usage;
  sent: Delivery[];
  /** The lines that were logged as errors. */
  errors: string[];
  peakMb: number;
}

const SQS_BATCH_SIZE = 10;

const { name, host }: Setup = JSON.parse(process.argv[2] ?? "");
const usage = { ...NO_USAGE };
const sent: Delivery[] = [];
const errors: string[] = [];
let skippedMs = 0;
const now = () => Date.now() + skippedMs;

const logger = (level: string) => (message: string, fields: object) => {
  const entry = { level, message, ...fields };
  const line = JSON.stringify(entry, (_key, value) => (value instanceof Error ? value.stack : value));
  usage.logBytes += line.length;
  if (level === "ERROR") errors.push(line);
};

const core = coreServices({
  ...host,
  now,
  log: { info: logger("INFO"), warn: logger("WARN"), error: logger("ERROR") },
});
const aws = meteredTable({ ...host.aws, endpoint: host.endpoints.table }, usage);
const table = { aws, table: core.settings.table, now };
meterClusters(usage);
const services = admissionServices(
  {
    ...core,
    store: openStore({ ...table, dataKey: () => core.vault.read(core.settings.dataKeySecret) }),
    operations: { ...core.operations, heartbeats: openHeartbeats(table) },
    queue: {
      async send(deliveries) {
        sent.push(...deliveries);
        usage.messages += deliveries.length;
        usage.delayedMessages += deliveries.filter(({ delayMs = 0 }) => delayMs > 0).length;
        usage.queueRequests += Math.ceil(deliveries.length / SQS_BATCH_SIZE);
      },
    },
  },
  meteredCue(createCue(), usage),
);
const handler = { api, step, sweep }[name].createHandler(workerServices(services)) as Handler<object, unknown>;

/** On Linux `maxRSS` starts at the size of the parent process. */
function peakKb(): number {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}

process.on("disconnect", () => process.exit());
process.on("message", async (invocation: Invocation) => {
  skippedMs = invocation.skippedMs;
  Object.assign(usage, NO_USAGE, { invocations: 1 });
  const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
  const result = await handler(invocation.event, lambdaContext(name));
  usage.milliseconds = performance.now() - start;
  const { user, system } = process.cpuUsage(cpuAtStart);
  usage.cpuMilliseconds = (user + system) / 1000;
  const peakMb = peakKb() / 1024;
  process.send?.({ result, usage, sent: sent.splice(0), errors: errors.splice(0), peakMb } satisfies Outcome);
});
