/** Each costs $0.30 a month, so there are few, and their one dimension is the installation. */
export const METRIC_OF_ACTION = {
  "run-succeeded": "RunsSucceeded",
  "run-failed": "RunsFailed",
  "auto-rollback": "AutoRollbacks",
} as const;
export type MetricName = (typeof METRIC_OF_ACTION)[keyof typeof METRIC_OF_ACTION];

export const METRIC_NAMESPACE = "Skysail";
/** Powertools' name for it. Its value is the installation. */
export const METRIC_DIMENSION = "service";

/** Counts one occurrence. */
export type Meter = (metric: MetricName) => void;
