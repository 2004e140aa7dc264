import { readFileSync } from "node:fs";
import { AwsSolutionsChecks } from "cdk-nag";
import { expect, test } from "vitest";
import { assetPath } from "../../shared/model/assets.ts";
import { METRIC_OF_ACTION } from "../../shared/telemetry/metrics.ts";
import { appWith, synthesize } from "../infra/synthesize.ts";

const manual = readFileSync(assetPath("docs/operations.md"), "utf8");
const METRICS = Object.values(METRIC_OF_ACTION);

test("each alarm names a runbook of its own, and each runbook has an alarm", () => {
  const runbooks = manual.split(/^## /m).find((section) => section.startsWith("Runbooks")) ?? "";
  const withSteps = runbooks.split(/^### /m).filter((section) => /^1\. /m.test(section));
  const named = synthesize()
    .all<{ AlarmDescription?: string }>("CloudWatch::Alarm")
    .map(({ id, AlarmDescription = "" }) => /docs\/operations\.md#(\w+)/.exec(AlarmDescription)?.[1] ?? id);
  expect(named).toEqual(withSteps.map((section) => section.split("\n")[0]?.toLowerCase()));
});

test("the manual has every metric, and the alarms cost what it says", () => {
  for (const metric of METRICS) expect(manual).toContain(`| \`${metric}\` |`);
  const { all } = synthesize();
  const billed = all<{ Metrics?: { MetricStat?: object }[] }>("CloudWatch::Alarm").flatMap(
    ({ Metrics }) => Metrics?.filter(({ MetricStat }) => MetricStat) ?? [{}],
  ).length;
  expect(manual).toContain(`| Alarms | ${billed} metrics at $0.10 | $${(billed / 10).toFixed(2)} |`);
  expect(all("CloudWatch::Dashboard")).toEqual([]);
});

test("the dashboard shows every alarm and the metrics that the worker emits, within the free tier's size", () => {
  const { all, functionAt } = synthesize({ dashboard: "true" });
  type Widget = { properties: { alarms?: string[]; metrics?: unknown[][] } };
  const [dashboard] = all<{ DashboardBody: string }>("CloudWatch::Dashboard");
  const { widgets } = JSON.parse(dashboard?.DashboardBody ?? "") as { widgets: Widget[] };
  const metrics = widgets.flatMap(({ properties }) => properties.metrics ?? []);
  const installation = functionAt("step").environment.SKYSAIL_INSTALLATION;
  expect(metrics.filter(([namespace]) => namespace === "Skysail").map((metric) => metric.slice(1, 4))).toEqual(
    METRICS.map((name) => [name, "service", installation]),
  );
  expect(widgets.flatMap(({ properties }) => properties.alarms ?? [])).toHaveLength(all("CloudWatch::Alarm").length);
  expect(metrics.length).toBeLessThanOrEqual(50);
  const { app } = appWith({ dashboard: true });
  expect(new AwsSolutionsChecks(app).validateScope(app).violations).toEqual([]);
});
