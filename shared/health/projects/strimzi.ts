import { type Check, decidedBy, type Judge, rule, when } from "../checks.ts";
import { degraded, healthy, progressing, suspended } from "../verdict.ts";
import type { Project } from "./project.ts";

/** Strimzi names a condition after the state, and sets it True. Conditions of type Warning are only advice. */
function operated(...checks: Check[]): Judge {
  const judge = rule(
    when("NotReady", true, "progressing", /^Creating$/),
    when("NotReady", true, "degraded"),
    ...checks,
    decidedBy("Ready"),
  );
  // A paused operator does not move observedGeneration on.
  return (object) => when("ReconciliationPaused", true, "suspended")(object) ?? judge(object);
}

/** A task's trace is left out: it can quote the connector's configuration. */
const connectors: Check = (object) => {
  const all = [object.at("status.connectorStatus"), ...object.list("status.connectors")];
  const states = all.flatMap((one) => [one.at("connector"), ...one.list("tasks")]).map((one) => one.text("state"));
  if (states.includes("FAILED")) return degraded("a connector or one of its tasks has failed");
  if (states.includes("PAUSED") || states.includes("STOPPED")) return suspended("a connector is paused or stopped");
  return states.includes("UNASSIGNED") || states.includes("RESTARTING")
    ? progressing("a connector is starting")
    : undefined;
};

const podSet: Check = (object) => {
  if (!object.has("status.pods")) return undefined;
  const wanted = Math.max(object.list("spec.pods").length, object.count("status.pods"));
  const [ready, current] = [object.count("status.readyPods"), object.count("status.currentPods")];
  return (Math.min(ready, current) < wanted ? progressing : healthy)(
    `${ready}/${wanted} pods ready, ${current} updated`,
  );
};

/** A pool gets no Ready condition: its Kafka has that. */
const nodePool: Check = (object) => {
  const [have, wanted] = [object.number("status.replicas"), object.count("spec.replicas")];
  return have === undefined ? undefined : (have === wanted ? healthy : progressing)(`${have}/${wanted} nodes assigned`);
};

export const STRIMZI: Project = {
  groups: /^(kafka|core)\.strimzi\.io$/,
  kinds: {
    "KafkaConnector|KafkaMirrorMaker2": operated(connectors),
    KafkaRebalance: operated(
      ...["New", "PendingProposal", "Rebalancing"].map((state) => when(state, true, "progressing")),
      // A proposal waits for a person to approve it.
      ...["ProposalReady", "Stopped"].map((state) => when(state, true, "suspended")),
    ),
    KafkaNodePool: operated(decidedBy("Ready"), nodePool),
    StrimziPodSet: operated(when("Error", true, "degraded"), podSet),
    "Kafka.*": operated(),
  },
};
