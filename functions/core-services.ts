import { Logger } from "@aws-lambda-powertools/logger";
import { Metrics, MetricUnit } from "@aws-lambda-powertools/metrics";
import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { SQSClient } from "@aws-sdk/client-sqs";
import type { Context } from "aws-lambda";
import type { CoreServices } from "../shared/delivery/state/services.ts";
import { readSettings } from "../shared/delivery/state/settings.ts";
import type { Clock } from "../shared/model/clock.ts";
import type { Log } from "../shared/model/log.ts";
import { DeadLetters } from "../shared/queue/dead-letters.ts";
import { queueDepth } from "../shared/queue/depth.ts";
import { openQueue } from "../shared/queue/queue.ts";
import { openStore } from "../shared/store/store.ts";
import { Vault } from "../shared/store/vault.ts";
import { openHeartbeats } from "../shared/telemetry/heartbeats.ts";
import { contextualLog, withLogFields } from "../shared/telemetry/log-context.ts";
import { METRIC_NAMESPACE, type Meter } from "../shared/telemetry/metrics.ts";

/** The SDK has no limit of its own, and a worker must not hang past its lease. */
const AWS_TIMEOUTS = { connectionTimeout: 3_000, requestTimeout: 8_000, throwOnRequestTimeout: true };

/** Where a function runs. On Lambda all of it comes from the process; the local runtime passes its own. */
export interface Host {
  environment?: Readonly<Record<string, string | undefined>>;
  aws?: { region: string; credentials: { accessKeyId: string; secretAccessKey: string } };
  endpoints?: { table: string; queue: string; secrets: string };
  log?: Log;
  now?: Clock;
}

export function coreServices({
  environment = process.env,
  aws,
  endpoints,
  log,
  now = Date.now,
}: Host = {}): CoreServices {
  const settings = readSettings(environment);
  const client = (endpoint: string | undefined) => ({ ...aws, endpoint, requestHandler: AWS_TIMEOUTS });
  const vault = new Vault(new SecretsManagerClient(client(endpoints?.secrets)));
  const table = { aws: client(endpoints?.table), table: settings.table, now };
  const sqs = new SQSClient({ ...client(endpoints?.queue), useQueueUrlAsEndpoint: false });
  return {
    settings,
    vault,
    now,
    log: contextualLog(log ?? new Logger({ serviceName: "skysail" })),
    store: openStore({ ...table, dataKey: () => vault.read(settings.dataKeySecret) }),
    queue: openQueue(client(endpoints?.queue), settings.queueUrl),
    operations: {
      version: environment.SKYSAIL_VERSION ?? "unknown",
      meter: embeddedMeter(environment.SKYSAIL_INSTALLATION),
      heartbeats: openHeartbeats(table),
      deadLetters: new DeadLetters(sqs, environment.SKYSAIL_DEAD_LETTER_URL ?? ""),
      backlog: () => queueDepth(sqs, settings.queueUrl),
    },
  };
}

/** Writes CloudWatch's embedded format to stdout. Only the construct names an installation, so elsewhere it is silent. */
function embeddedMeter(installation: string | undefined): Meter {
  if (!installation) return () => undefined;
  const metrics = new Metrics({ namespace: METRIC_NAMESPACE, serviceName: installation, singleMetric: true });
  return (metric) => metrics.addMetric(metric, MetricUnit.Count, 1);
}

export type Handler<Event, Result> = (event: Event, context: Context) => Promise<Result>;

/** Builds a function's handler on its first invocation, so that importing the module needs no environment. */
export function onLambda<Services, Event, Result>(
  services: () => Services,
  create: (services: Services) => Handler<Event, Result>,
): Handler<Event, Result> {
  let handler: Handler<Event, Result> | undefined;
  return async (event, context) => {
    handler ??= create(services());
    const handle = handler;
    // API Gateway has an id of its own, which is the one in the access log.
    const gateway = (event as { requestContext?: { requestId?: string } }).requestContext;
    return withLogFields(
      () => ({ requestId: context.awsRequestId, gatewayRequestId: gateway?.requestId }),
      () => handle(event, context),
    );
  };
}
