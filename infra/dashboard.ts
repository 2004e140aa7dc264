import type { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import {
  type Alarm,
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  type IMetric,
  LogQueryWidget,
  Metric,
} from "aws-cdk-lib/aws-cloudwatch";
import type { Construct } from "constructs";
import { METRIC_DIMENSION, METRIC_NAMESPACE, METRIC_OF_ACTION } from "../shared/telemetry/metrics.ts";
import type { Functions } from "./functions.ts";
import type { State } from "./state.ts";

const SUM = { statistic: "Sum" };

/** It stays within the 50 metrics of a dashboard in CloudWatch's free tier. */
export function createDashboard(
  scope: Construct,
  functions: Functions,
  api: HttpApi,
  { queue, deadLetters, table, installation }: State,
  alarms: readonly Alarm[],
): void {
  const graph = (title: string, left: IMetric[], right?: IMetric[]) =>
    new GraphWidget({ title, left, right, width: 8 });
  const perFunction = (metric: string, statistic: string) =>
    Object.entries(functions).map(([label, { lambda }]) => lambda.metric(metric, { statistic, label }));
  const logGroupNames = Object.values(functions).map(({ logs }) => logs.logGroupName);
  const query = (title: string, ...lines: string[]) =>
    new LogQueryWidget({ title, logGroupNames, width: 24, queryLines: [...lines, "sort @timestamp desc", "limit 50"] });
  const dimensionsMap = { [METRIC_DIMENSION]: installation };
  const runs = Object.values(METRIC_OF_ACTION).map(
    (metricName) => new Metric({ namespace: METRIC_NAMESPACE, metricName, dimensionsMap, ...SUM }),
  );
  new Dashboard(scope, "Dashboard", {
    widgets: [
      [new AlarmStatusWidget({ title: "Alarms", alarms: [...alarms], width: 24, height: 3 })],
      [
        graph("Runs", runs),
        graph(
          "Queue",
          [
            queue.metricApproximateNumberOfMessagesVisible({ label: "waiting" }),
            deadLetters.metricApproximateNumberOfMessagesVisible({ label: "dead letters" }),
          ],
          [queue.metricApproximateAgeOfOldestMessage({ label: "age of the oldest" })],
        ),
        graph(
          "API",
          [api.metricCount(SUM), api.metricClientError(SUM), api.metricServerError(SUM)],
          [api.metricLatency({ statistic: "p99" })],
        ),
      ],
      [
        graph("Invocations", perFunction("Invocations", "Sum")),
        graph("Crashes and timeouts", perFunction("Errors", "Sum")),
        graph("Throttles", perFunction("Throttles", "Sum")),
      ],
      [
        graph("Duration, p99", perFunction("Duration", "p99")),
        graph("Workers at once", [functions.step.lambda.metric("ConcurrentExecutions", { statistic: "Maximum" })]),
        graph("Table", [table.metricConsumedReadCapacityUnits(), table.metricConsumedWriteCapacityUnits()]),
      ],
      [query("Errors", "fields @timestamp, message, application, run, error, requestId", 'filter level = "ERROR"')],
      [
        query(
          "Failed runs, rollbacks and repaired drift",
          "fields @timestamp, application, coalesce(action, message) as what, revision, cluster",
          'filter action in ["run-failed", "auto-rollback"] or message = "drift repaired"',
        ),
      ],
    ],
  });
}
