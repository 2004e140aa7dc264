import type { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import { Alarm, type IMetric, MathExpression, Metric, TreatMissingData } from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import { FilterPattern } from "aws-cdk-lib/aws-logs";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import { Construct } from "constructs";
import { MAX_DELAY_MS } from "../shared/queue/queue.ts";
import { METRIC_NAMESPACE } from "../shared/telemetry/metrics.ts";
import type { Functions, SkysailFunction } from "./functions.ts";
import type { State } from "./state.ts";

/** Five minutes past the longest delay, so that a message that is waiting on purpose never counts. */
const MAX_MESSAGE_AGE_SECONDS = MAX_DELAY_MS / 1000 + 300;

export function createAlarms(parent: Construct, functions: Functions, api: HttpApi, state: State, topic?: ITopic) {
  const scope = new Construct(parent, "Alarms");
  const alarm = (id: string, metric: IMetric, threshold: number, meaning: string) => {
    const created = new Alarm(scope, id, {
      metric,
      threshold,
      alarmDescription: `${meaning} Runbook: docs/operations.md#${id.toLowerCase()} in Skysail's repository.`,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    if (topic) {
      created.addAlarmAction(new SnsAction(topic));
      created.addOkAction(new SnsAction(topic));
    }
    return created;
  };
  // Each metric in an alarm costs $0.10 a month. A function behind the API that fails or is throttled shows as a 5xx.
  const { step, sweep, trigger } = functions;
  const crashes = sumOverFunctions({ step, sweep, trigger }, "Errors");
  const ofWorker = (metric: string) => step.lambda.metric(metric, { statistic: "Sum" });
  const waiting = state.deadLetters.metricApproximateNumberOfMessagesVisible();
  const age = state.queue.metricApproximateAgeOfOldestMessage();
  return [
    alarm("DeadLetters", waiting, 1, "A message kept failing. The worker's log has the cause."),
    alarm("QueueAge", age, MAX_MESSAGE_AGE_SECONDS, "The worker is behind, or is not running."),
    alarm("FunctionErrors", crashes, 1, "A function crashed or ran out of time."),
    alarm(
      "FunctionThrottles",
      ofWorker("Throttles"),
      1,
      "Lambda refused to run the worker. Check the concurrency quota.",
    ),
    alarm("DroppedInvocations", ofWorker("RecursiveInvocationsDropped"), 1, "Lambda cut a chain of invocations."),
    alarm("ApiErrors", api.metricServerError({ statistic: "Sum" }), 1, "The API answered with a 5xx status."),
    alarm("LoggedErrors", countLoggedErrors(functions, state), 1, "A function logged a line with level ERROR."),
  ];
}

function sumOverFunctions(functions: Record<string, SkysailFunction>, metric: string): IMetric {
  const usingMetrics = Object.fromEntries(
    Object.entries(functions).map(([name, { lambda }]) => [name, lambda.metric(metric, { statistic: "Sum" })]),
  );
  return new MathExpression({ expression: `SUM([${Object.keys(usingMetrics)}])`, usingMetrics, label: metric });
}

/** The handlers catch their errors, so most faults show in the log and not in Lambda's own metric. */
function countLoggedErrors(functions: Functions, { installation }: State): IMetric {
  const metricName = `${installation}-LoggedErrors`;
  for (const { logs } of Object.values(functions)) {
    const filterPattern = FilterPattern.stringValue("$.level", "=", "ERROR");
    logs.addMetricFilter("Errors", { filterPattern, metricNamespace: METRIC_NAMESPACE, metricName });
  }
  return new Metric({ namespace: METRIC_NAMESPACE, metricName, statistic: "Sum" });
}
