import { about, type Check, decidedBy, type Judge, rule, suspendedBy, verdictOf, when, worstOf } from "../checks.ts";
import { conditionsOf } from "../conditions.ts";
import { EXISTS } from "../verdict.ts";
import type { Project } from "./project.ts";

/** Available has a fourth value, Degraded, for some pods ready. It reads as Unknown, and so as progressing. */
const available: Check = decidedBy("Available");

/** The operator reports on configuration only behind a feature gate, so silence is no fault. */
const byBindings: Judge = (object) =>
  worstOf(
    object.list("status.bindings").flatMap((binding) =>
      conditionsOf(object, "conditions", binding)
        .filter(({ type }) => type === "Accepted")
        .map((one) => about(`${binding.text("resource")} ${binding.text("name")}`, verdictOf(one))),
    ),
  ) ?? EXISTS;

export const PROMETHEUS: Project = {
  groups: /^monitoring\.coreos\.com$/,
  kinds: {
    "Prometheus(Agent)?|Alertmanager|ThanosRuler": rule(
      suspendedBy("spec.paused"),
      when("Reconciled", false, "degraded"),
      available,
    ),
    "(Service|Pod)Monitor|Probe|PrometheusRule|(Scrape|Alertmanager)Config": byBindings,
  },
};
